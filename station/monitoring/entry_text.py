"""The entries of the logbook in words. Each function takes an entry as `entry_json` gives it."""

from collections.abc import Callable

from station.monitoring.alarms.position import format_position
from station.records import Json

_DEPLOYMENT_FORMATS = {
    "model": "{}",
    "serial": "serial {}",
    "position": "at {}",
    "depth_m": "{:g} m deep",
    "watch_circle_m": "watch circle {:g} m",
    "declination_deg": "declination {:+g}°",
    "zero": "zero {:g}",
    "counts_per_m": "{:g} counts to the metre",
}


def describe(entry: Json, time: Callable[[str], str], zone: str = "") -> str:
    """Say an entry in words. `time` writes a time, and `zone` follows the last time of a period."""
    until = f" to {time(entry['to'])}" if entry.get("to") else ""
    period = f"from {time(entry['from'])}{until}{zone}" if "from" in entry else ""
    match entry["entry"]:
        case "deployment":
            text = f"Deployment {entry['id']} {period}{deployment_values(entry)}"
        case "maintenance":
            replacing = f", in place of entry {entry['replaces']}" if entry.get("replaces") else ""
            text = f"Maintenance {period}{replacing}"
        case "overrule":
            kind = f"{entry['kind']} " if entry.get("kind") else ""
            which = f"record of {time(entry['record'])}" if "record" in entry else f"records {period}"
            what = "no longer overruled" if entry["quality"] == "none" else f"overruled as {entry['quality']}"
            text = f"The {kind}{which}: {what}"
        case "snooze":
            text = f"The alarm {entry['code']} is snoozed until {time(entry['to'])}{zone}"
        case "undo":
            text = f"Entry {entry.get('replaces')} is taken back"
        case _:
            return str(entry.get("note", ""))
    return text + note_after(entry)


def deployment_values(deployment: Json) -> str:
    """Return the values that a deployment gives, each after a comma."""
    values = dict(deployment)
    if values.get("latitude") is not None:
        values["position"] = format_position(values["latitude"], values["longitude"])
    given = (key for key in _DEPLOYMENT_FORMATS if values.get(key) is not None)
    return "".join(", " + _DEPLOYMENT_FORMATS[key].format(values[key]) for key in given)


def note_after(entry: Json) -> str:
    """Return an entry's note as a further sentence, if it has one."""
    return f". {entry['note']}" if entry.get("note") else ""
