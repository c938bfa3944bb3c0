"""`station alarms`."""

import sys
import time
from typing import TYPE_CHECKING, Annotated, Any

import typer

from station.cli.options import AsJson, Config, From, To, span
from station.cli.output import console, print_json, styled, table
from station.errors import StationError
from station.times import SECOND, floor_to, format_duration, format_time, parse_time

if TYPE_CHECKING:
    from station.settings import Settings

SHOWN = 40
WAIT_S = 3.0  # for the database, which may be what the alarm is about


def register(app: typer.Typer) -> None:
    app.command()(alarms)


def alarms(
    config: Config = None,
    start: From = None,
    stop: To = None,
    active: Annotated[bool, typer.Option("--active", help="Only those that have not cleared.")] = False,
    test: Annotated[
        bool, typer.Option("--test", help="Send a trial alarm by every channel; exit with 1 if any fails.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """List alarms, oldest first, or send a trial one."""
    from station.monitoring.alarms.listing import known_alarms
    from station.settings import load_settings
    from station.store.database import Database

    settings = load_settings(config)
    if test:
        raise typer.Exit(0 if _trial(settings, as_json) else 1)
    with Database(settings.database_url, wait_s=WAIT_S) as database:
        found = known_alarms(
            settings, database, *span(start, stop), lambda line: print(line, file=sys.stderr)
        )
    found = [alarm for alarm in found if alarm["active"] or not active]
    if as_json:
        print_json(found)
        return
    first = 0 if start or stop else len(found) - SHOWN
    shown = [alarm for i, alarm in enumerate(found) if i >= first or alarm["active"]]
    headings = ("Began (UTC)", "Lasted", "Severity", "Alarm", "Message")
    console().print(table(headings, map(_row, shown)) if shown else "No alarms.")
    if len(shown) < len(found):
        print(f"The last {len(shown)} of {len(found)}; --from and --to show others.")


def _row(alarm: dict[str, Any]) -> tuple[object, ...]:
    raised, cleared = alarm["raised"], alarm["cleared"]
    lasted = format_duration(parse_time(cleared) - parse_time(raised)) if cleared else "-"
    return (
        raised[:19].replace("T", " ") if raised else "clock unset",
        lasted if not alarm["active"] else "ACTIVE" if alarm["announced"] else "not yet sent",
        styled(alarm["severity"]),
        alarm["code"],
        alarm["message"] + (f"\nthen: {alarm['recovery']}" if alarm["recovery"] else ""),
    )


def _trial(settings: "Settings", as_json: bool) -> bool:
    from station.monitoring.alarms.delivery import make_channels, try_to_send
    from station.monitoring.alarms.state import Notification

    if not (ways := make_channels(settings, trial=True)):
        raise StationError(
            "alarms go only to the journal: set alarms.webhook, alarms.email or alarms.command"
        )
    notice = Notification(
        station=settings.name,
        event="test",
        code="test",
        severity="info",
        message="this is a trial alarm, and nothing is wrong",
        time=format_time(floor_to(time.time_ns() // 1000, SECOND)),
    )
    causes = {name: try_to_send(send, notice) for name, send in ways.items()}
    if as_json:
        print_json([{"channel": name, "sent": not cause, "error": cause} for name, cause in causes.items()])
    else:
        print(
            "\n".join(f"{name}: {f'FAILED: {cause}' if cause else 'sent'}" for name, cause in causes.items())
        )
    return not any(causes.values())
