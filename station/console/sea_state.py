"""What a status says of the sea, and whether that is still news."""

from station.records import ACCEPTED, Json
from station.times import MINUTE, SECOND, parse_time

SILENT_S = 30  # without a sample, before the heave is no longer called live
LATE_US = 45 * MINUTE  # the search for a clean stretch can hold a record back for half an hour


def accepted_record(status: Json) -> Json | None:
    """The latest record, if it may be shown as the sea: a rejected height is never published."""
    latest: Json | None = status["latest"]
    return latest if latest and latest["quality"] in ACCEPTED else None


def age_us(time: str, status: Json) -> int:
    return parse_time(status["time"]) - parse_time(time)


def length_us(record: Json) -> int:
    return round(record["samples"] / record["rate_hz"] * SECOND) if record["samples"] else 0


def is_stale(status: Json, interval_us: int) -> bool:
    """Whether a newer accepted record than the latest should have come by now."""
    record = accepted_record(status)
    if record is None:
        return False
    allowed_us = interval_us + length_us(record) + min(interval_us + MINUTE, LATE_US)
    return age_us(record["start"], status) > allowed_us


def is_live(status: Json) -> bool:
    age_s = status["last_sample_age_s"]
    return bool(status["running"]) and age_s is not None and age_s < SILENT_S
