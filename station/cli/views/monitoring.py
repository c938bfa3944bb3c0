"""The status on a terminal."""

from rich.console import Group, RenderableType
from rich.text import Text

from station.cli.views.output import STYLES, facts, number, styled
from station.records import Json
from station.times import SECOND, format_duration, parse_time


def status_page(status: Json) -> RenderableType:
    """The first line is all that a monitoring system shows, so it has the gravest alarm."""
    alarms = sorted(
        status["alarms"], key=lambda alarm: ("critical", "warning", "info").index(alarm["severity"])
    )
    headline = f": {alarms[0]['message']}" if alarms and status["state"] != "ok" else ""
    rows: list[tuple[str, str | Text]] = [
        (
            "Daemon",
            f"running for {_span(status['uptime_s'])} (process {status['pid']})"
            if status["running"]
            else "not running",
        ),
        ("Last sample", _when(status["last_sample"], status)),
    ]
    if status["running"]:
        rows.append(("Link", _link(status["link"])))
    rows += [("Sea", _sea(status)), ("Storm", _storm(status))]
    last = status["last_record"]
    if last and last["quality"] in ("bad", "missing"):
        rows.append(
            (
                "Last record",
                Text.assemble(
                    styled(last["quality"]), f" at {_clock(last['start'])}: {'; '.join(last['reasons'])}"
                ),
            )
        )
    if status["next_record"]:
        rows.append(
            (
                "Next record",
                f"{_clock(status['next_record'])}, ready {_relative(status['next_record_due'], status)}",
            )
        )
    if (returned := status["data_return"]) and returned["slots"]:
        of = f"{returned['accepted']} of the last {returned['slots']} slots"
        rows.append(("Data return", f"{returned['percent']:g} % ({of})"))
    if status["backlog_records"] > (status["database"] == "ok"):
        rows.append(("Backlog", f"{status['backlog_records']} records wait on the tape"))
    if status["buoy"]:
        rows.append(("Buoy says", _buoy(status)))
    rows += [
        ("Alarm", Text(alarm["message"], STYLES.get(alarm["severity"], "")))
        for alarm in alarms[bool(headline) :]
    ]
    first = Text.assemble((status["station"], "bold"), " ", styled(status["state"].upper()), headline)
    return Group(first, facts(rows))


def _link(link: Json) -> str:
    state = (link["state"] or "starting").replace("_", " ")
    if link["quality_percent"] is not None:
        state += f", {link['quality_percent']:g} % received in the last 10 minutes"
    return state + "\nsince the start: {garbled} garbled, {partial} partial, {lost} lost".format_map(link)


def _sea(status: Json) -> str:
    latest = status["latest"]
    if latest is None or latest["quality"] in ("bad", "missing"):
        return "no accepted record yet"
    heights = f"Hm0 {number(latest['hm0_m'], 2, 'm')}, Hmax {number(latest['hmax_m'], 2, 'm')}"
    when = _relative(latest["start"], status)
    return f"{heights}, Tp {number(latest['tp_s'], 1, 's')} ({latest['quality']}, {when})"


def _storm(status: Json) -> str | Text:
    event = status["storm_event"]
    if status["storm"]:
        return Text(
            f"recording since {_clock(event['start'])}, peak Hm0 {event['peak_hm0_m']:.2f} m",
            "bold",
        )
    threshold = f" (threshold {status['threshold_m']:g} m)" if status["threshold_m"] else ""
    return f"no{threshold}" + (f"; the last ended {_relative(event['end'], status)}" if event else "")


def _buoy(status: Json) -> str:
    buoy = status["buoy"]
    forms = {"hs_m": "Hs {:.2f} m", "latitude": "at {:.4f}", "longitude": "{:.4f}"}
    forms |= {"water_temperature_c": "water {:.1f} C", "battery": "battery {:g}/7"}
    said = ", ".join(form.format(buoy[key]) for key, form in forms.items() if buoy.get(key) is not None)
    return f"{said} ({_relative(buoy['time'], status)})"


def _when(time: str | None, status: Json) -> str:
    return "none yet" if time is None else f"{_relative(time, status)} ({_clock(time)})"


def _relative(time: str, status: Json) -> str:
    age_us = parse_time(status["time"]) - parse_time(time)
    return f"{format_duration(abs(age_us))} ago" if age_us > -SECOND else f"in {format_duration(-age_us)}"


def _clock(time: str) -> str:
    return time[:19].replace("T", " ") + " UTC"


def _span(seconds: float) -> str:
    return format_duration(seconds * SECOND)
