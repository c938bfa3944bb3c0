"""The ways out that the settings name."""

from collections.abc import Callable, Iterator
from functools import partial

from station.errors import StationError
from station.monitoring.alarms.notice import Notice
from station.settings import Settings
from station.settings.alarms import secret

TIMEOUT_S = 20.0
Send = Callable[[Notice], None]


def channels(settings: Settings, *, trial: bool = False) -> dict[str, Send]:
    """Each is imported only if it is used: TLS and mail are megabytes that most stations do without."""
    alarms = settings.alarms
    found: dict[str, Send] = {}
    if alarms.webhook:
        from station.monitoring.alarms.webhook import post

        found["webhook"] = partial(post, alarms.webhook, alarms.webhook_token, TIMEOUT_S)
    if alarms.email:
        from station.monitoring.alarms.mail import mail

        found["email"] = partial(mail, alarms.email, TIMEOUT_S)
    if alarms.command:
        from station.monitoring.alarms.command import run

        found["command"] = partial(run, alarms.arguments, settings.path.parent, TIMEOUT_S, heard=trial)
    return found


def missing_secrets(settings: Settings) -> Iterator[str]:
    """Better heard at the start than on the night of the first alarm."""
    alarms = settings.alarms
    for written in (alarms.webhook, alarms.webhook_token, alarms.email and alarms.email.password):
        try:
            secret(written or "")
        except StationError as error:
            yield str(error)


def attempt(send: Send, notice: Notice) -> str | None:
    """None if the notice was taken, or else why not, in words that hold no secret."""
    try:
        send(notice)
    except StationError as error:
        return str(error)
    except Exception as error:
        return f"it failed with {type(error).__name__}"  # the text of a stray error may quote a secret
    return None
