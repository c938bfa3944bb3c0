"""The state and quality of the link, judged by usable samples and not by bytes."""

import logging
from collections import Counter, deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from drivers import Batch, Link, Status
from station.times import HOUR, MINUTE, SECOND

log = logging.getLogger(__name__)

SILENCE_US = 10 * SECOND
QUALITY_WINDOW_US = 10 * MINUTE
MESSAGES_AN_HOUR = 12

_TROUBLES = {
    Link.SILENT: "no signal: the port is open but nothing comes; check the buoy, aerial and receiver",
    Link.NOISE: "only noise comes from the port; check the baud rate, the driver and the receiver's tuning",
}


class _Coverage(NamedTuple):
    at_us: int
    covered_us: float  # by the usable samples that came in the few seconds from then


class LinkMonitor:
    """Follows the link's state, and logs its changes. All times here count from the host's boot."""

    def __init__(self, now_us: int) -> None:
        self.state: Link | None = None  # not known for the first few seconds
        self.trouble: str | None = None
        self.noise_cause: Callable[[], str | None] = lambda: None  # a known reason why no sample is readable
        self.counts: Counter[str] = Counter()
        self._began_us = self._readable_us = self._trouble_us = now_us
        self._timeout_us: float = SILENCE_US  # with no usable sample for this long, the link is down
        self._heard_us: int | None = None  # when any bytes last came
        self._recent: deque[_Coverage] = deque()
        self._logged_us: deque[int] = deque(maxlen=MESSAGES_AN_HOUR)

    def update(self, batch: Batch, now_us: int) -> bool:
        """Take note of a batch from the driver, which may be empty. Returns True if the state has changed."""
        if batch.heard or len(batch):
            self._heard_us = now_us
        state, trouble = self.state, self.trouble
        if len(batch) and (readable := batch.readable_count):
            self._readable_us, state, trouble = now_us, Link.UP, None
            self._add(now_us, readable * batch.signal.period_us)
            # A modem that delivers half a minute at a time is not silent in between.
            self._timeout_us = min(max(SILENCE_US, 2 * readable * batch.signal.period_us), 2 * MINUTE)
        elif batch.trouble:
            state, trouble = Link.NO_PORT, batch.trouble
        elif now_us - self._readable_us > self._timeout_us and (
            state is not Link.NO_PORT or now_us - self._trouble_us > SILENCE_US
        ):
            noisy = self._heard_us is not None and now_us - self._heard_us < SILENCE_US
            state = Link.NOISE if noisy else Link.SILENT
            trouble = (self.noise_cause() if noisy else None) or _TROUBLES[state]
        if batch.trouble:
            self._trouble_us = now_us
        changed, self.state, self.trouble = state is not self.state, state, trouble
        if changed:
            self._log_change(now_us)
        return changed

    def count(self, batch: Batch) -> None:
        """Count, by their status, the samples that went on the tape."""
        if batch.status.tobytes() == bytes(len(batch)):  # quicker than NumPy for one line
            self.counts["good"] += len(batch)
            return
        for status, count in zip(Status, np.bincount(batch.status).tolist(), strict=False):
            self.counts[status.name.lower()] += count

    def quality(self, now_us: int) -> float | None:
        """The share of the last ten minutes that usable samples cover, or None just after the start."""
        since_us = max(now_us - QUALITY_WINDOW_US, self._began_us)
        # The deque is copied first, because another thread adds to it.
        recent = [each for each in tuple(self._recent) if each.at_us >= since_us]
        if not recent:
            return 0.0 if now_us - since_us > SILENCE_US else None
        until_us = self._readable_us if self.state is Link.UP else now_us
        start_us = recent[0].at_us if recent[0].at_us - since_us < SILENCE_US else since_us
        return min(sum(each.covered_us for each in recent) / max(until_us - start_us, 1), 1.0)

    def _add(self, now_us: int, covered_us: float) -> None:
        if self._recent and now_us - self._recent[-1].at_us < 5 * SECOND:
            self._recent[-1] = _Coverage(self._recent[-1].at_us, self._recent[-1].covered_us + covered_us)
        else:
            self._recent.append(_Coverage(now_us, covered_us))
        while now_us - self._recent[0].at_us > QUALITY_WINDOW_US:
            self._recent.popleft()

    def _log_change(self, now_us: int) -> None:
        """Log the new state, but only so often: a link that flaps for a week must not fill the journal."""
        if len(self._logged_us) == MESSAGES_AN_HOUR and now_us - self._logged_us[0] < HOUR:
            return
        self._logged_us.append(now_us)
        full = len(self._logged_us) == MESSAGES_AN_HOUR and now_us - self._logged_us[0] < HOUR
        more = " (the link keeps changing; `station status` shows its state)" if full else ""
        if self.state is Link.UP:
            log.info("receiving samples%s", more)
        else:
            log.warning("%s%s", self.trouble, more)
