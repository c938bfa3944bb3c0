"""`station status`, `doctor` and `alarms`."""

import sys
import time
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from station.cli.options.common import AsJson, Config, From, To, span
from station.cli.views.output import console, print_json, styled, table
from station.errors import StationError
from station.times import SECOND, floor_to, format_duration, format_time, parse_time

if TYPE_CHECKING:
    from station.settings import Settings

WAIT_S = 3.0  # for the database; a monitoring system gives up after ten
WATCH_EVERY_S = 2.0


def status(
    config: Config = None,
    as_json: AsJson = False,
    watch: Annotated[bool, typer.Option("--watch", help="Keep the page up to date until Ctrl-C.")] = False,
) -> None:
    """Health and the latest sea state.

    The exit status is 0 if all is well, 1 for a warning, 2 if critical and 3 if unknown.
    """
    from station.monitoring.status import EXIT_CODES, station_status
    from station.settings import load_settings
    from station.store.database import Database

    if watch and as_json:
        raise StationError("--watch draws a page and --json prints one value: choose one")
    settings = load_settings(config)
    with Database(settings.database_url, wait_s=WAIT_S) as database:
        report = station_status(settings, database)
        if as_json:
            print_json(report)
            raise typer.Exit(EXIT_CODES[report["state"]])
        from station.cli.views.monitoring import status_page

        if not watch:
            console().print(status_page(report))
            raise typer.Exit(EXIT_CODES[report["state"]])
        from rich.live import Live

        with Live(status_page(report), console=console(), auto_refresh=False) as live:
            while True:
                live.refresh()
                time.sleep(WATCH_EVERY_S)
                live.update(status_page(station_status(settings, database)))


def doctor(
    config: Config = None,
    listen: Annotated[
        float, typer.Option(min=0.5, max=600, metavar="S", help="Seconds to listen to the port.")
    ] = 3.0,
    as_json: AsJson = False,
) -> None:
    """Check the settings, port, signal, clock, disk and database.

    The exit status is 0 if all is well, 1 for a warning and 2 if the station cannot work.
    """
    from station.monitoring.doctor import Diagnosis, diagnose
    from station.monitoring.status import EXIT_CODES
    from station.settings import load_settings

    try:
        findings = list(diagnose(load_settings(config), listen))
    except StationError as error:
        findings = [Diagnosis("settings", "critical", str(error))]
    if as_json:
        print_json([asdict(finding) for finding in findings])
    else:
        rows = (
            [f.check, styled(f.state), f.message + (f"\nTo mend: {f.remedy}" if f.remedy else "")]
            for f in findings
        )
        console().print(table(["Check", "State", "Found"], rows))
    raise typer.Exit(max(EXIT_CODES[finding.state] for finding in findings))


SHOWN = 40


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
