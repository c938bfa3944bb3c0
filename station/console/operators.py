"""The operator's secret, and the sessions of those who have logged in with it.

Sessions are kept in memory, so a logout really ends one, and a restart of the console ends them all.
"""

import hashlib
import hmac
import os
import secrets
import threading
import time
from dataclasses import dataclass, field

from fastapi import Request

from station.console.guesses import GuessLimiter
from station.errors import StationError
from station.settings import Settings

SECRET_VARIABLE = "STATION_CONSOLE_OPERATOR_SECRET"
SHORTEST_SECRET = 16
SESSION_S = 12 * 3600
MOST_SESSIONS = 100


@dataclass(frozen=True)
class Outcome:
    """What became of an operator's form. The page to which the browser is then sent shows it."""

    fields: dict[str, str]  # as they were sent, so that a refused form can be filled in again
    lines: list[str]
    refused: bool = False
    undoable: int | None = None  # the number of the entry, if it can be taken back
    id: str = field(default_factory=lambda: secrets.token_hex(4))  # the link's parameter `done`
    made_s: float = field(default_factory=time.monotonic)


@dataclass
class Session:
    """One browser whose user has logged in."""

    name: str
    key: str = field(default_factory=secrets.token_urlsafe)  # the value of its cookie
    form_token: str = field(default_factory=secrets.token_urlsafe)  # no other site can know it
    began_s: float = field(default_factory=time.monotonic)
    outcome: Outcome | None = None  # the latest
    lock: threading.Lock = field(default_factory=threading.Lock)  # held while one of its forms is served


class Operators:
    """Who may write. With no secret in the environment or the settings, nobody may.

    Raises:
        StationError: If the secret is short, or is the same as the viewers' `token`.
    """

    def __init__(self, settings: Settings, token: str | None) -> None:
        origin = SECRET_VARIABLE if SECRET_VARIABLE in os.environ else "console.operator_secret"
        given = os.environ.get(SECRET_VARIABLE, settings.console.operator_secret)
        self.secret = None if given is None else given.strip()
        remedy = "make one with `openssl rand -hex 16`"
        if self.secret is not None and len(self.secret) < SHORTEST_SECRET:
            raise StationError(f"{origin} must have at least {SHORTEST_SECRET} characters: {remedy}")
        if token and self.secret == token:
            raise StationError(f"{origin} must differ from the viewers' token: {remedy}")
        # Consoles on one host share their cookies, so each needs a name of its own.
        station = hashlib.sha256(os.fsencode(f"{settings.name} {settings.data_dir}")).hexdigest()
        self.cookie_name = f"operator-{station[:6]}"
        self.guesses = GuessLimiter()
        self._sessions: dict[str, Session] = {}

    def log_in(self, name: str) -> Session:
        """Begin a session, and forget the oldest if there are too many."""
        session = Session(name)
        self._sessions = dict([*self._sessions.items(), (session.key, session)][-MOST_SESSIONS:])
        return session

    def log_out(self, session: Session) -> None:
        self._sessions.pop(session.key, None)

    def session_of(self, request: Request) -> Session | None:
        """Return the session that a request's cookie names, unless it has ended."""
        session = self._sessions.get(request.cookies.get(self.cookie_name, ""))
        return session if session and time.monotonic() - session.began_s < SESSION_S else None


def operators_of(request: Request) -> Operators:
    operators: Operators = request.app.state.operators
    return operators


def same_secret(given: str, wanted: str) -> bool:
    """Compare two secrets in a time that tells nothing about them."""
    return hmac.compare_digest(given.encode(errors="replace"), wanted.encode(errors="replace"))
