"""The station's clock: the time since boot plus an offset, which follows the host's clock where it can."""

import contextlib
import uuid
from typing import NamedTuple

from msgspec.structs import replace

from station.acquisition.host import Host
from station.errors import StationError
from station.tape.clock_errors import tape_is_ahead
from station.tape.file_format import Dating, Origin, Trust
from station.tape.folder import Tape
from station.times import EARLIEST_US, MINUTE, SECOND

STEP_US = 2 * SECOND  # smaller steps, such as a leap second, are slewed in
CLOCK_SLEW = 200e-6  # how fast a small difference from the host's clock is made up


class PreviousRun(NamedTuple):
    """The end of the last live samples, how they were dated, and the tape that they are on."""

    end_us: int
    dating: Dating
    tape: Tape


def previous_run(tape: Tape) -> PreviousRun | None:
    """Return where the station's last live run ended, or None if it has had none."""
    for file, header in tape.newest(Origin.LIVE):
        if header.dating and (span := tape.span(file, notes=True)):
            return PreviousRun(span.stop_us, replace(header.dating, trust=tape.trust(file)), tape)
    return None


class StationClock:
    """The time by which samples are dated. `dating` says how far it is trusted, and changes at a step."""

    dating: Dating
    offset_us: int  # the station's time less the time since boot

    def __init__(self, host: Host, previous: PreviousRun | None) -> None:
        self.host = host
        self.host_wrong = False  # the host's clock has jumped to an impossible date, and is ignored
        self._checked_us, wall_us = host.uptime_us(), host.wall_us()
        host_offset_us = wall_us - self._checked_us
        plausible = wall_us >= EARLIEST_US
        # Whether the host has neither rebooted nor had its clock set since the last run.
        self.unchanged = bool(
            previous
            and previous.dating.boot == host.boot
            and abs(host_offset_us - previous.dating.offset_us) <= STEP_US
        )
        if plausible and host.synchronised():
            self._begin(Trust.SYNCHRONISED, host_offset_us, host_offset_us)
        elif previous is None or (self.unchanged and previous.dating.trust is not Trust.DOUBTFUL):
            self._begin(Trust.UNVERIFIED if plausible else Trust.UNSET, host_offset_us, host_offset_us)
        else:
            self._resume(previous, wall_us, host_offset_us)

    def now_us(self) -> int:
        return self.host.uptime_us() + self.offset_us

    def check(self) -> bool:
        """Follow the host's clock; call it about once a second. Returns True if `dating` has changed."""
        synchronised = self.host.synchronised()
        uptime_us, wall_us = self.host.uptime_us(), self.host.wall_us()
        if self.host.uptime_us() - uptime_us > SECOND // 10:
            return False  # held up between the two readings
        elapsed_us, self._checked_us = uptime_us - self._checked_us, uptime_us
        self.host_wrong = wall_us < EARLIEST_US
        if self.host_wrong:
            return False
        host_offset_us = wall_us - uptime_us
        guessing = self.dating.trust in (Trust.DOUBTFUL, Trust.UNSET)
        step_us = host_offset_us - (self.dating.host_offset_us if guessing else self.offset_us)
        if abs(step_us) > STEP_US or (guessing and synchronised):
            trust = Trust.SYNCHRONISED if synchronised else Trust.UNVERIFIED
            self._begin(trust, host_offset_us, host_offset_us)
            return True
        if not guessing:
            limit_us = round(CLOCK_SLEW * elapsed_us)
            self.offset_us += max(-limit_us, min(step_us, limit_us))
        if synchronised and self.dating.trust is Trust.UNVERIFIED:
            self.dating = replace(self.dating, trust=Trust.SYNCHRONISED)
            return True
        return False

    def _resume(self, previous: PreviousRun, wall_us: int, host_offset_us: int) -> None:
        """Start from an unsynchronised host clock, which is doubted if it is behind the end of the tape.

        It is believed all the same if the earlier tape shows that the last runs were dated too late.
        """
        last = previous.dating
        same_boot = last.boot == self.host.boot
        was_set = same_boot and abs(host_offset_us - last.host_offset_us) > STEP_US and wall_us >= EARLIEST_US
        still_doubtful = same_boot and last.trust is Trust.DOUBTFUL and not was_set
        self._begin(Trust.UNVERIFIED, host_offset_us, host_offset_us)
        if not still_doubtful and (was_set or wall_us >= previous.end_us - STEP_US):
            return
        with contextlib.suppress(StationError):  # an old file that cannot be read proves nothing
            if wall_us >= EARLIEST_US and tape_is_ahead(previous.tape, self.dating, wall_us):
                return
        if still_doubtful:
            self._begin(Trust.DOUBTFUL, last.offset_us, host_offset_us)
        else:
            # The time can only be said to be after the tape's end. The minute keeps the two runs apart.
            self._begin(Trust.DOUBTFUL, previous.end_us + MINUTE - self._checked_us, host_offset_us)

    def _begin(self, trust: Trust, offset_us: int, host_offset_us: int) -> None:
        self.offset_us = offset_us
        self.dating = Dating(trust, self.host.boot, uuid.uuid4().hex[:12], offset_us, host_offset_us)
