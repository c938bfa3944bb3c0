"""The daemon's alarms."""

import logging
from collections.abc import Iterator

import sqlalchemy as sa

from station.monitoring.alarms.delivery import Outbox, channels, missing_secrets
from station.monitoring.alarms.episodes import Episodes
from station.monitoring.alarms.rules import Calm, Finding, Rules, Trouble, storm_trouble
from station.monitoring.alarms.state import Episode, Keeper, Notice, State
from station.monitoring.health import Alarm, Health
from station.records import Json
from station.settings import Settings
from station.store.alarms import save_alarms
from station.store.storms import storm_json, storm_rows
from station.times import DAY, HOUR, format_duration, format_optional

log = logging.getLogger(__name__)

CLOSE_WAIT_S = 3.0
SAVE_EVERY_US = HOUR  # and at every change; this one keeps the spans through a power cut
_LEVELS = {"critical": logging.CRITICAL, "warning": logging.WARNING}


class Alarms:
    """`review` is for the main loop; `unstored`, `store` and `stored` are for the recorder's thread."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        for cause in missing_secrets(settings):
            log.warning("alarms cannot be sent: %s", cause)
        self._keeper = keeper = Keeper(settings.data_dir)
        self._state = keeper.state
        self._outbox = Outbox(keeper, channels(settings))
        self._rules = Rules(settings, self._state, self._outbox.failing)
        self._missed = MissedStorms(settings.name, self._state)
        remind = settings.alarms.remind
        self._episodes = Episodes(self._state, remind.us if remind else None, self._announce)
        self._now_us: int | None = None
        self._uptime_us: int | None = None
        self._unsaved_us = 0
        self._storing: list[tuple[Episode, int]] = []
        self._broken: set[str] = set()

    def review(self, health: Health) -> list[Alarm]:
        """The active alarms. It waits for neither disk nor network, and never raises."""
        if health.clock is None and health.driver not in ("", "simulator"):
            return []  # a replay at its own pace: its storms and silences are history
        step_us = 0 if self._uptime_us is None else max(health.uptime_us - self._uptime_us, 0)
        self._now_us, self._uptime_us = health.now_us, health.uptime_us
        with self._keeper.lock:
            known, active = self._firsts(), []
            self._episodes.advance(health.now_us, step_us)
            for code in self._rules.by_code:
                if code in self._settings.alarms.off:
                    self._episodes.switch_off(code)
                elif alarm := self._episodes.follow(
                    code, self._find(code, health), self._rules.hold_us(code)
                ):
                    active.append(alarm)
            for storm in self._missed.take(health):
                if "storm" not in self._settings.alarms.off:
                    self._episodes.recount("storm", *storm)
            self._unsaved_us += step_us if self._state.open else 0
            if self._unsaved_us >= SAVE_EVERY_US or known != self._firsts():
                self._unsaved_us = 0
                self._keeper.save_soon()
        return active

    @property
    def unstored(self) -> bool:
        """Whether there are changes for the database."""
        with self._keeper.lock:
            return self._keeper.lost or any(e.revision > e.stored_revision for e in self._storable())

    def store(self, connection: sa.Connection) -> None:
        """Write in a transaction that may yet fail; `stored` says that it did not."""
        with self._keeper.lock:
            self._storing = [(episode, episode.revision) for episode in self._storable()]
            rows = [episode.row() for episode, _ in self._storing]
        save_alarms(connection, self._settings.name, rows)
        self._missed.look(connection)

    def stored(self) -> None:
        with self._keeper.lock:
            for episode, revision in self._storing:
                if episode.stored_revision < revision:
                    episode.stored_revision = revision
                    self._keeper.save_soon()
            self._storing, self._keeper.lost = [], False
            self._state.cleared[:] = [e for e in self._state.cleared if e.revision > e.stored_revision]

    def close(self) -> None:
        self._outbox.close(CLOSE_WAIT_S)
        self._keeper.close(CLOSE_WAIT_S)

    def _firsts(self) -> tuple[bool, bool]:
        """What is learnt once, and has no announcement to get it saved."""
        return bool(self._state.mooring), self._state.storms_told_us is not None

    def _storable(self) -> list[Episode]:
        episodes = (*self._state.cleared, *self._state.open.values())
        return [episode for episode in episodes if episode.severity and episode.began_us is not None]

    def _find(self, code: str, health: Health) -> Finding:
        try:
            return self._rules.by_code[code](health, self._episodes.announced(code))
        except Exception:
            if code not in self._broken:
                log.exception("the rule for the alarm %s failed; the others go on", code)
            self._broken.add(code)
            return Calm.UNKNOWN

    def _announce(self, episode: Episode, event: str, message: str) -> None:
        if episode.lasted_us and episode.code != "tape_damaged":
            message += f" (it lasted {format_duration(episode.lasted_us)})"
        level = logging.INFO if event == "cleared" else _LEVELS.get(episode.severity, logging.INFO)
        log.log(level, "alarm %s %s: %s", episode.code, event, message)
        self._outbox.add(
            Notice(
                station=self._settings.name,
                event=event,
                code=episode.code,
                severity=episode.severity,
                message=message,
                time=format_optional(self._now_us),
                raised=format_optional(episode.began_us),
            )
        )
        self._keeper.save_soon()


NEWS_US = 7 * DAY  # reprocessing under a lower threshold can find years of storms


class MissedStorms:
    """The health shows only an open storm, so one within an outage of the database is never in it."""

    def __init__(self, station: str, state: State) -> None:
        self._station, self._state = station, state
        self._ended: list[tuple[int, int, Json]] = []

    def look(self, connection: sa.Connection) -> None:
        if (since_us := self._state.storms_told_us) is not None:
            rows = storm_rows(connection, self._station, since_us)
            self._ended = [(row.start_time, row.end_time, storm_json(row)) for row in rows if row.end_time]

    def take(self, health: Health) -> Iterator[tuple[Trouble, int, int]]:
        """Each with its start and end, once. Storms from before the station first ran are no news."""
        state = self._state
        if state.storms_told_us is None:
            state.storms_told_us = 0 if health.driver == "simulator" else health.now_us
        if "storm" in state.open:
            state.storms_told_us = health.now_us or state.storms_told_us
        for start_us, end_us, storm in self._ended:
            if state.storms_told_us is not None and start_us > state.storms_told_us:
                state.storms_told_us = end_us
                if end_us > (health.now_us or 0) - NEWS_US:
                    yield storm_trouble(storm, f"began at {storm['start']}"), start_us, end_us
