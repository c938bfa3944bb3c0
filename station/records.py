"""The terms that every subsystem uses for a record: its quality, its kind and its key.

The values are stored in the database and printed in JSON, so they must never change.
"""

from enum import StrEnum
from typing import Any, NamedTuple

Json = dict[str, Any]


class Quality(StrEnum):
    """The class that quality control or the operator gives a record, from best to worst."""

    GOOD = "good"
    SUSPECT = "suspect"
    BAD = "bad"
    MISSING = "missing"


ACCEPTED = (Quality.GOOD, Quality.SUSPECT)  # the classes that count as a measurement of the sea


MAINTENANCE_CODE = "maintenance"  # the reason that the logbook gives a record; it is always the last


def worse(a: str, b: str) -> str:
    """Return the worse of two classes."""
    return max(a, b, key=tuple(Quality).index)


class Kind(StrEnum):
    """Where a record comes from."""

    SCHEDULED = "scheduled"  # cut from the tape at a slot of the schedule
    STORM = "storm"  # cut from the tape back to back during a storm
    IMPORTED = "imported"  # read from someone else's series


class StormSource(StrEnum):
    """What a storm was found by."""

    WATCH = "watch"  # the storm watch, from the tape
    IMPORTED = "imported"  # a spell of imported records above the threshold


# What a list of storms says about each source.
STORM_NOTES = {
    StormSource.WATCH: "The watch measures Hm0 every few minutes, over other stretches than the records do, "
    "so a storm's peak can differ from its highest record.",
    StormSource.IMPORTED: "An imported storm is a spell of imported records above the threshold. "
    "The storm watch did not see it.",
}


# What an imported record may be marked as, by the column of a series that says so. Each mark is stored among
# the record's reasons, and is how such a record is recognised later, so it must never change.
IMPORT_MARKS = {
    "lower_bound": "the provider gives this height as a lower bound",
    "storm": "it was a storm record, taken between the slots of a schedule",
}


class RecordKey(NamedTuple):
    """What identifies a record within a station. The database gives `kind` back as a plain string."""

    start_us: int
    kind: str
