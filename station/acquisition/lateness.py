"""The timestamper's two accounts of late samples: lines were lost before them, or they were delayed."""

from dataclasses import dataclass, field

from station.times import MINUTE, SECOND

BACKLOG_ENDS_US = 20 * SECOND  # a backlog has all come when the lag has not fallen for this long
SENDER_PAUSED_US = 5 * MINUTE  # of numbered lines that stay late; the numbers had stood still, then


@dataclass
class Gap:
    """A gap that only the clock vouches for."""

    end_us: float  # the time of the sample after it
    size_us: float  # infinite before the first sample of a new tape
    stands_at_us: float  # by `Timestamper._receiving_us`
    filled: bool = False  # with lost samples
    guess: bool = False  # numbers do not show it, and the lines after it may be the start of a backlog


@dataclass
class Delay:
    """Late samples that are dated as if no line had been lost before them."""

    first_us: float
    numbered: bool  # sequence numbers say so
    least_lag_us: float
    fell_to_us: float  # the lag after its last clear fall
    fell_at_us: int  # when that was
    fell_before_us: float  # the time of the next sample then
    # The least lag since each later stall, by the stall's time after `first_us`.
    stalls: dict[float, float] = field(default_factory=dict)

    def is_steady(self, next_us: float) -> bool:
        """Whether the lines before the sample at `next_us` came at their own pace, as a backlog does not."""
        return next_us - self.fell_before_us >= BACKLOG_ENDS_US

    def has_not_passed(self, next_us: float, now_us: int) -> bool:
        """Whether it has lasted too long to be a delay. Only more lines can overrule sequence numbers."""
        if self.numbered:
            return next_us - self.fell_before_us >= SENDER_PAUSED_US
        return now_us - self.fell_at_us >= BACKLOG_ENDS_US
