"""Delivery. Each channel has a thread of its own, so a dead one holds up nothing else."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial

from station.errors import StationError
from station.monitoring.alarms.state import Keeper, Notice, Parcel
from station.settings import Settings
from station.settings.values import resolve_secret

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

        found["command"] = partial(run, alarms.command_line, settings.path.parent, TIMEOUT_S, heard=trial)
    return found


def missing_secrets(settings: Settings) -> Iterator[str]:
    """Better heard at the start than on the night of the first alarm."""
    alarms = settings.alarms
    for written in (alarms.webhook, alarms.webhook_token, alarms.email and alarms.email.password):
        try:
            resolve_secret(written or "")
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


log = logging.getLogger(__name__)

FIRST_RETRY_S, LONGEST_RETRY_S = 1.0, 300.0
MOST_WAITING = 100


class Outbox:
    """A notice waits in the saved state until every channel has taken it."""

    def __init__(self, keeper: Keeper, channels: Mapping[str, Send]) -> None:
        self.failing: dict[str, str] = {}  # each channel's cause; under the keeper's lock
        self._keeper, self._parcels = keeper, keeper.state.outbox
        self._closing = False
        self._wakes = {name: threading.Event() for name in channels}
        with keeper.lock:
            for parcel in self._parcels:
                parcel.channels = [name for name in parcel.channels if name in channels]
            self._drop_delivered()
        self._threads = [
            threading.Thread(target=self._run, args=(name, send), name=f"alarm {name}", daemon=True)
            for name, send in channels.items()
        ]
        for thread in self._threads:
            thread.start()

    def add(self, notice: Notice) -> None:
        """The caller holds the keeper's lock."""
        behind = {name for p in self._parcels if p.notice.code == notice.code for name in p.channels}
        names = [name for name in self._wakes if notice.event != "reminder" or name not in behind]
        self._parcels += [Parcel(notice, names)] * bool(names)
        if len(self._parcels) > MOST_WAITING:
            # Each alarm's last word is kept, so that a chatty one cannot push out a grave one.
            codes = [parcel.notice.code for parcel in self._parcels]
            del self._parcels[next(i for i, code in enumerate(codes) if code in codes[i + 1 :])]
        self._wake()

    def close(self, wait_s: float) -> None:
        """One more try at what is waiting. The rest goes after the next start."""
        self._closing = True
        self._wake()
        deadline = time.monotonic() + wait_s
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))

    def _wake(self) -> None:
        for wake in self._wakes.values():
            wake.set()

    def _run(self, name: str, send: Send) -> None:
        retry_s, last = 0.0, False
        while not last:
            self._wakes[name].clear()
            last = self._closing
            cause = self._deliver(name, send)
            with self._keeper.lock:
                before = self.failing.pop(name, None)
                self.failing.update({name: cause} if cause else {})
            if cause and not before:
                log.warning("an alarm was not delivered by %s, and will be tried again: %s", name, cause)
            elif before and not cause:
                log.info("alarms are delivered by %s again", name)
            retry_s = min(max(2 * retry_s, FIRST_RETRY_S), LONGEST_RETRY_S) if cause else 0.0
            self._wakes[name].wait(0 if self._closing else retry_s or None)

    def _deliver(self, name: str, send: Send) -> str | None:
        """One alarm's notices keep their order, but one that is refused does not hold up other alarms."""
        with self._keeper.lock:
            parcels = [parcel for parcel in self._parcels if name in parcel.channels]
        causes: dict[str, str] = {}
        for parcel in parcels:
            if parcel.notice.code in causes:
                continue
            if cause := attempt(send, parcel.notice):
                causes[parcel.notice.code] = cause
                continue
            with self._keeper.lock:
                parcel.channels.remove(name)
                self._drop_delivered()
            self._keeper.save_soon()
        return next(iter(causes.values()), None)

    def _drop_delivered(self) -> None:
        self._parcels[:] = [parcel for parcel in self._parcels if parcel.channels]
