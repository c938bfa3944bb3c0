"""Alarms by e-mail."""

import contextlib
import logging
import smtplib
import socket
import ssl
import textwrap
from email.message import EmailMessage
from email.utils import formatdate

from station.errors import StationError
from station.monitoring.alarms.state import Notice
from station.settings.model import EmailSection
from station.settings.values import resolve_secret

log = logging.getLogger(__name__)

_PORTS = {"none": 25, "starttls": 587, "tls": 465}


def mail(email: EmailSection, timeout_s: float, notice: Notice) -> None:
    """Errors give the server's status but not its words, which can quote what it was sent."""
    security = email.security or ("tls" if email.port == 465 else "none" if email.is_local else "starttls")
    port = email.port or _PORTS[security]
    server, password = f"{email.host}:{port}", email.password and resolve_secret(email.password)
    try:
        with contextlib.closing(_connect(email.host, port, security, timeout_s)) as smtp:
            if security == "starttls":
                smtp.starttls(context=ssl.create_default_context())
            if email.user and password:
                smtp.login(email.user, password)
            refused = smtp.send_message(_letter(email, notice))
            with contextlib.suppress(OSError):  # it has been taken, whatever happens now
                smtp.quit()
    except smtplib.SMTPAuthenticationError:
        raise StationError(f"{server} refused the user or the password") from None
    except smtplib.SMTPRecipientsRefused:
        raise StationError(f"{server} refused every address in alarms.email.to") from None
    except smtplib.SMTPSenderRefused as error:
        raise StationError(
            f"{server} refused mail from {error.sender} (status {error.smtp_code}): check sender and user"
        ) from None
    except smtplib.SMTPResponseException as error:
        raise StationError(f"{server} answered with status {error.smtp_code}") from None
    except smtplib.SMTPNotSupportedError as error:
        raise StationError(f"{server}: {error} Check security, port and user") from None
    except OSError as error:
        raise StationError(f"{server} cannot be reached ({error.strerror or error})") from None
    if refused:  # another try would only repeat it to the others
        log.warning("%s refused the alarm for %s", server, ", ".join(refused))


def _connect(host: str, port: int, security: str, timeout_s: float) -> smtplib.SMTP:
    name = socket.gethostname()  # left to itself, smtplib would wait for a name server
    if security == "tls":
        return smtplib.SMTP_SSL(host, port, name, timeout=timeout_s, context=ssl.create_default_context())
    return smtplib.SMTP(host, port, name, timeout_s)


def _letter(email: EmailSection, notice: Notice) -> EmailMessage:
    letter = EmailMessage()
    sender = email.sender or (email.user if email.user and "@" in email.user else email.recipients[0])
    letter["From"], letter["To"] = sender, ", ".join(email.recipients)
    # A name that looks like an encoded word would be decoded, line ends and all.
    letter["Subject"] = textwrap.shorten(notice.text.replace("=?", "= ?"), 160, placeholder=" ...")
    letter["Date"] = formatdate(usegmt=True)
    letter["Message-ID"] = f"<{notice.id}@{sender.partition('@')[2]}>"
    letter["Auto-Submitted"] = "auto-generated"
    facts = {"Alarm": notice.code, "Severity": notice.severity, "Time": notice.time, "Began": notice.raised}
    lines = [notice.text, "", *(f"{name}: {value}" for name, value in facts.items() if value)]
    letter.set_content("\n".join(lines), cte="quoted-printable")
    return letter
