"""The life of an alarm: when trouble is shown, when it is announced, and when it is over."""

from collections.abc import Callable

from station.monitoring.alarms.rules import SEVERITIES, Calm, Finding, Trouble
from station.monitoring.alarms.state import Episode, Habit, State
from station.monitoring.health import Alarm
from station.times import DAY, HOUR

LONGEST_HOLD_US = 6 * HOUR
FORGIVEN_US = 6 * HOUR  # an alarm that comes back sooner takes twice as long to clear
MOST_CLEARED = 200  # that wait for the database
MESSAGE_CHARACTERS = 500


class Episodes:
    """`announce` hears an episode, the event and its message."""

    def __init__(
        self, state: State, remind_us: int | None, announce: Callable[[Episode, str, str], None]
    ) -> None:
        self._state, self._remind_us, self._announce = state, remind_us, announce
        self._now_us: int | None = None
        self._step_us = 0
        self._shown: dict[str, Alarm] = {}  # as each trouble was last seen

    def advance(self, now_us: int | None, step_us: int) -> None:
        """`step_us` has passed. What happened while the clock was unset is dated as soon as it is set."""
        self._now_us, self._step_us = now_us, step_us
        for episode in (*self._state.open.values(), *self._state.cleared):
            episode.age_us += step_us
            if episode.began_us is None and now_us is not None:
                episode.began_us = now_us - episode.age_us
        for code, habit in self._state.habits.items():
            habit.quiet_us += 0 if self.announced(code) else step_us

    def announced(self, code: str) -> Episode | None:
        episode = self._state.open.get(code)
        return episode if episode and episode.severity else None

    def follow(self, code: str, finding: Finding, hold_us: int) -> Alarm | None:
        """Take in a rule's finding. Returns what `status` is to show."""
        episode = self._state.open.get(code)
        if isinstance(finding, Trouble):
            if episode is None:
                episode = self._state.open[code] = Episode(code, self._now_us)
            else:
                episode.trouble_us += self._step_us
            return self._trouble(episode, finding)
        if episode is None:
            return None
        if episode.severity:
            return self._recovering(episode, hold_us) if finding is Calm.WELL else self._as_last_seen(episode)
        if finding is Calm.WELL:
            # Counting down, and not back to zero, catches trouble that lets up for a moment now and then.
            episode.trouble_us -= self._step_us
            if episode.trouble_us <= 0:
                del self._state.open[code]
        return None

    def recount(self, code: str, trouble: Trouble, began_us: int, ended_us: int) -> None:
        """Announce trouble that was over before it was known."""
        episode = Episode(code, began_us, trouble.severity, trouble.message, trouble.recovery)
        self._say(episode, "raised", trouble.message)
        self._retire(episode, ended_us - began_us)
        self._say(episode, "cleared", trouble.recovery)

    def switch_off(self, code: str) -> None:
        if episode := self.announced(code):
            episode.recovery = "this alarm was switched off"
            self._clear(episode)
        self._state.open.pop(code, None)

    def _trouble(self, episode: Episode, trouble: Trouble) -> Alarm | None:
        message = " ".join(trouble.message.split())[:MESSAGE_CHARACTERS]
        episode.relapsed |= episode.well_us is not None
        episode.well_us, episode.recovery, episode.mark = None, trouble.recovery, trouble.mark
        self._shown[episode.code] = Alarm(episode.code, trouble.severity, message)
        if not episode.severity and episode.trouble_us < trouble.delay_us:
            hidden = trouble.hidden_us is None or episode.trouble_us < trouble.hidden_us
            return None if hidden else self._as_last_seen(episode)
        if SEVERITIES.index(trouble.severity) > SEVERITIES.index(episode.severity):
            event = "worsened" if episode.severity else "raised"
            episode.severity, episode.message = trouble.severity, message
            episode.revision += 1
            self._say(episode, event, message)
        return self._as_last_seen(episode)

    def _recovering(self, episode: Episode, hold_us: int) -> Alarm | None:
        episode.well_us = 0 if episode.well_us is None else episode.well_us + self._step_us
        habit = self._state.habits.get(episode.code)
        returns = habit.returns + 1 if habit and habit.quiet_us < FORGIVEN_US else 0
        if episode.well_us >= max(min(hold_us * 2 ** min(returns, 20), LONGEST_HOLD_US), hold_us):
            self._state.habits[episode.code] = Habit(returns)
            self._clear(episode)
            self._say(episode, "cleared", episode.recovery)
            return None
        # Trouble that has come back before, or that is a single event, is not over at the first good sign.
        if episode.well_us < hold_us and (episode.relapsed or returns or hold_us >= DAY):
            return self._as_last_seen(episode)
        return Alarm(
            episode.code, "info", f"{episode.recovery}; the alarm clears if that lasts", episode.began_us
        )

    def _as_last_seen(self, episode: Episode) -> Alarm:
        """What to show. An announced alarm that is not mending is also repeated here, when that is due."""
        seen = self._shown.get(episode.code) or episode
        due = self._remind_us and episode.age_us - episode.announced_at_us >= self._remind_us
        if due and episode.severity in ("warning", "critical") and episode.well_us is None:
            self._say(episode, "reminder", seen.message)
        return Alarm(episode.code, seen.severity, seen.message, episode.began_us)

    def _clear(self, episode: Episode) -> None:
        by_clock_us = self._now_us - episode.began_us if self._now_us and episode.began_us else 0
        # The clock also counts the time that the daemon was down, unless it has been set back.
        self._retire(episode, max(episode.age_us, by_clock_us) - (episode.well_us or 0))
        del self._state.open[episode.code]

    def _retire(self, episode: Episode, lasted_us: int) -> None:
        episode.lasted_us = lasted_us
        episode.revision += 1
        self._state.cleared.append(episode)
        del self._state.cleared[:-MOST_CLEARED]

    def _say(self, episode: Episode, event: str, message: str) -> None:
        episode.announced_at_us = episode.age_us
        self._announce(episode, event, message)
