"""The `[alarms]` table."""

import os
import re
from typing import Annotated, Literal
from urllib.parse import urlsplit

from msgspec import Meta

from station.errors import StationError
from station.settings.values import Duration, Section
from station.times import MINUTE

Code = Literal[
    "no_signal",
    "poor_link",
    "rejected",
    "storm",
    "disk",
    "backlog",
    "clock",
    "tape_damaged",
    "adrift",
    "low_battery",
    "delivery",
]
WEB_ADDRESS_FORM = 'an address like "https://host/path", in ASCII and with no spaces'
_FROM_ENVIRONMENT = "env:"
_MAIL_ADDRESS = re.compile(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w.-]+", re.ASCII)


def secret(written: str) -> str:
    """The text itself, or for "env:NAME" that environment variable. Only what sends ever asks."""
    if not written.startswith(_FROM_ENVIRONMENT):
        return written
    name = written.removeprefix(_FROM_ENVIRONMENT)
    if not (value := os.environ.get(name, "").strip()):
        raise StationError(f"the environment variable {name} is not set")
    return value


def is_web_address(text: str) -> bool:
    try:
        parts = urlsplit(text)
        named = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
    return named and bool(re.fullmatch(r"[!-~]+", text))


class EmailSettings(Section, frozen=True):
    to: str | list[str]
    host: Annotated[str, Meta(min_length=1)] = "localhost"
    port: Annotated[int, Meta(ge=1, le=65_535)] | None = None  # the usual one for the security
    security: Literal["starttls", "tls", "none"] | None = None  # by the port; none on this machine
    sender: str | None = None
    user: str | None = None
    password: str | None = None

    def __post_init__(self) -> None:
        if not self.recipients or not all(map(_MAIL_ADDRESS.fullmatch, self.recipients)):
            raise ValueError('to must be an address like "waves@example.org", or a list of them')
        if self.sender is not None and not _MAIL_ADDRESS.fullmatch(self.sender):
            raise ValueError('sender must be an address like "station@example.org"')
        if not re.fullmatch(r"[\w.-]+|[0-9a-fA-F]*:[0-9a-fA-F]*:[0-9a-fA-F:.]*", self.host):
            raise ValueError('host must be a name like "mail.example.org"; the port has a key of its own')
        if (self.user is None) != (self.password is None):
            raise ValueError("user and password go together: give both, or neither")
        if self.password is not None and self.security == "none" and not self.local:
            raise ValueError('security "none" would send the password in the clear: use "starttls" or "tls"')

    @property
    def recipients(self) -> list[str]:
        return [each.strip() for each in (self.to.split(",") if isinstance(self.to, str) else self.to)]

    @property
    def local(self) -> bool:
        return self.host in ("localhost", "127.0.0.1", "::1")


class AlarmSettings(Section, frozen=True):
    delay: Duration = Duration(5 * MINUTE)  # outlasts a ship in the radio's path, or a database's restart
    recovery: Duration = Duration(5 * MINUTE)
    remind: Duration | None = None
    off: tuple[Code, ...] = ()
    poor_link_percent: Annotated[float, Meta(ge=0, le=99)] = 90.0
    rejected_records: Annotated[int, Meta(ge=1, le=24)] = 3
    watch_circle_m: Annotated[float, Meta(ge=10, le=1e6)] = 500.0  # a mooring is about twice the depth
    low_battery: Annotated[int, Meta(ge=0, le=6)] = 1  # on the buoy's scale of 0 to 7
    webhook: str | None = None
    webhook_token: str | None = None
    command: str | list[str] | None = None
    email: EmailSettings | None = None

    def __post_init__(self) -> None:
        if self.webhook is not None and not (
            self.webhook.startswith(_FROM_ENVIRONMENT) or is_web_address(self.webhook)
        ):
            raise ValueError(f'webhook must be {WEB_ADDRESS_FORM}, or "env:NAME"')
        if self.webhook_token is not None and self.webhook is None:
            raise ValueError("webhook_token needs a webhook: add one, or leave the token out")
        if self.command is not None and not (self.arguments[:1] != [""] and self.arguments):
            raise ValueError('command must name a program, like ["/usr/local/bin/page", "harbour"]')
        if isinstance(self.command, str) and re.search(r"[\s|;&<>$]", self.command):
            raise ValueError('command goes through no shell: write it as a list, like ["page", "harbour"]')
        if self.remind is not None and self.remind.us < MINUTE:
            raise ValueError("remind must be at least 1m; leave it out for no reminders")

    @property
    def arguments(self) -> list[str]:
        return [self.command] if isinstance(self.command, str) else self.command or []
