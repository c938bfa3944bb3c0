"""`station doctor`."""

from dataclasses import asdict
from typing import Annotated

import typer

from station.cli.options import AsJson, Config
from station.cli.output import console, print_json, styled, table
from station.errors import StationError


def register(app: typer.Typer) -> None:
    app.command()(doctor)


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
