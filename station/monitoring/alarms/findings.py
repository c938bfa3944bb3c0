"""What a rule can say of the station's health."""

from dataclasses import dataclass
from enum import Enum

SEVERITIES = ("", "info", "warning", "critical")


class Calm(Enum):
    WELL = "well"
    UNKNOWN = "unknown"  # nothing to go by, so an alarm neither rises nor clears


@dataclass(frozen=True)
class Trouble:
    severity: str
    message: str
    recovery: str  # what to say when it is over
    delay_us: int = 0  # before it is announced
    hidden_us: int | None = 0  # before `status` shows it; None for not until it is announced
    mark: str = ""  # kept for the rule while the alarm lasts


Finding = Trouble | Calm
