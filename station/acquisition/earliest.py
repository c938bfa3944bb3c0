"""The earliest time that a run may give to a sample, which keeps a backlog off the samples before it."""

from typing import NamedTuple

from station.acquisition.clock import STEP_US, StationClock
from station.acquisition.timestamping import Earliest
from station.tape.clock_errors import YOUNG_US
from station.tape.file_format import Origin, Trust
from station.tape.folder import Tape
from station.times import DAY, SECOND

RAN_AHEAD_US = 20 * SECOND  # a tape that ends later than this after the start was dated by another clock


class RunStart(NamedTuple):
    """Where the live samples ended when a run started."""

    started_us: int  # since boot
    end_us: int  # since boot too if `exact`, and otherwise by the tape
    exact: bool = False  # whatever the clock does
    synchronised: bool = False  # the clock that dated them

    def earliest(self, offset_us: int, trust: Trust, now_us: int) -> Earliest:
        """Return the end of those samples as a time since boot.

        Within one boot it is exact, whatever the clock does. After a reboot only the clock links the two
        runs, so it holds until the clock is set, unless the clock is synchronised or too old to be corrected.

        Args:
            offset_us: The station's time less the time since boot.
            trust: In the station's clock.
            now_us: The time since boot.
        """
        if self.exact:
            return Earliest(self.end_us)
        end_us, synchronised = self.end_us - offset_us, trust is Trust.SYNCHRONISED
        if end_us - self.started_us > (RAN_AHEAD_US if synchronised and self.synchronised else STEP_US):
            end_us = self.started_us  # one of the clocks is wrong, but those samples came before this run
        old = trust is Trust.UNVERIFIED and now_us - self.started_us >= YOUNG_US
        return Earliest(end_us, final=synchronised or old)


def run_start(tape: Tape, clock: StationClock, now_us: int) -> RunStart | None:
    """Find the last live samples for a run that starts at `now_us` since boot. None if there are none."""
    for file, header in tape.newest(Origin.LIVE):
        contents, dating, trust = tape.contents(file), header.dating, tape.trust(file)
        if contents is None or contents.end_us is None or dating is None:
            continue
        shift_us = file.shift_us or 0
        if dating.boot == clock.host.boot:
            if abs(dating.offset_us + shift_us - clock.offset_us) <= STEP_US:
                return RunStart(now_us, contents.end_us + shift_us - clock.offset_us, exact=True)
            # The header does not show what was slewed in later, so this may be a little late.
            return RunStart(now_us, min(contents.end_us - dating.offset_us, now_us), exact=True)
        if trust is Trust.UNSET:  # those samples have no time, so they are in the way of none
            return RunStart(now_us, now_us - DAY, exact=True)
        return RunStart(now_us, contents.end_us + shift_us, synchronised=trust is Trust.SYNCHRONISED)
    return None
