"""`station deployment add`, `list`, `edit` and `remove`."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

from typer import Argument, Option, Typer

from station.cli.options.common import ConfigOption, JsonOption, with_option_groups
from station.cli.options.logbook import EntryOptions, parse_moment
from station.cli.views.output import console, print_json
from station.errors import StationError

deployment = Typer(help="Record which buoy was on which mooring, and when.", rich_markup_mode=None)

NumberArgument = Annotated[int, Argument(metavar="N", help="Its number in `station deployment list`.")]
# The fields of a deployment that each word of `--clear` empties.
_CLEARED = {
    "to": ["stop_us"],
    "model": ["model"],
    "serial": ["serial"],
    "position": ["latitude", "longitude"],
    "depth": ["depth_m"],
    "watch-circle": ["watch_circle_m"],
    "declination": ["declination_deg"],
    "calibration": ["zero", "counts_per_m"],
}


@dataclass(frozen=True)
class DeploymentOptions:
    """The values of a deployment. Those after the times have the names of its fields."""

    start: Annotated[str | None, Option("--from", metavar="TIME", help="When it began (UTC), or `now`.")] = (
        None
    )
    stop: Annotated[
        str | None, Option("--to", metavar="TIME", help="When it ended. Default: when the next begins.")
    ] = None
    model: Annotated[str | None, Option(metavar="NAME", help="Such as DWR-MkIII, DWR-G or DWR4.")] = None
    serial: Annotated[str | None, Option(metavar="TEXT", help="The buoy's serial number.")] = None
    latitude: Annotated[float | None, Option(metavar="DEG", help="Of the mooring; south is negative.")] = None
    longitude: Annotated[float | None, Option(metavar="DEG", help="West is negative.")] = None
    depth_m: Annotated[float | None, Option("--depth", metavar="M", help="Of the water.")] = None
    watch_circle_m: Annotated[
        float | None, Option("--watch-circle", metavar="M", help="How far the buoy can lie from its mooring.")
    ] = None
    declination_deg: Annotated[
        float | None,
        Option("--declination", metavar="DEG", help="East is positive. Default: from the position and date."),
    ] = None
    zero: Annotated[float | None, Option(metavar="COUNT", help="Calibration: the count of still water.")] = (
        None
    )
    counts_per_m: Annotated[
        float | None, Option(metavar="COUNTS", help="Calibration: the change for each metre upwards.")
    ] = None

    def given(self) -> dict[str, Any]:
        """Return the values that were given, by the names of a deployment's fields."""
        values = {name: value for name, value in asdict(self).items() if value is not None}
        times = {f"{name}_us": parse_moment(values.pop(name)) for name in ("start", "stop") if name in values}
        return values | times


@deployment.command()
@with_option_groups
def add(
    *,
    config: ConfigOption = None,
    values: DeploymentOptions,
    entry: EntryOptions,
    as_json: JsonOption = False,
) -> None:
    """Begin a deployment, which ends the last. What it does not give is taken from the settings."""
    from station.cli.logbook_access import make_entry
    from station.logbook.drafts import new_deployment
    from station.settings import load_settings

    if values.start is None:
        raise StationError("say when the deployment began, with --from TIME or --from now")
    given = values.given() | {"note": entry.text}
    make_entry(load_settings(config), lambda book: new_deployment(book, given), entry.by, as_json)


@deployment.command("list")
def list_deployments(config: ConfigOption = None, as_json: JsonOption = False) -> None:
    """List the deployments, oldest first."""
    from station.cli.logbook_access import read_book
    from station.cli.views.logbook import deployments_table
    from station.settings import load_settings

    found = [each.json() for each in read_book(load_settings(config)).deployments]
    if as_json:
        print_json(found)
    else:
        console().print(deployments_table(found) if found else "No deployments, so the settings hold.")


@deployment.command()
@with_option_groups
def edit(
    *,
    number: NumberArgument,
    config: ConfigOption = None,
    values: DeploymentOptions,
    clear: Annotated[
        list[str] | None, Option(metavar="VALUE", help=f"Forget one of: {', '.join(_CLEARED)}.")
    ] = None,
    entry: EntryOptions,
    as_json: JsonOption = False,
) -> None:
    """Change some values of a deployment. The logbook keeps the earlier ones."""
    from station.cli.logbook_access import make_entry
    from station.logbook.drafts import edited_deployment
    from station.settings import load_settings

    changes = values.given() | ({} if entry.note is None else {"note": entry.text})
    for word in clear or ():
        if word not in _CLEARED:
            raise StationError(f"--clear does not know {word!r}: choose from {', '.join(_CLEARED)}")
        if changes.keys() & _CLEARED[word]:
            raise StationError(f"the {word} is both given and cleared: choose one")
    changes |= {name: None for word in clear or () for name in _CLEARED[word]}
    if not changes:
        raise StationError("say what to change, like --depth 88: see `station deployment edit --help`")
    settings = load_settings(config)
    make_entry(settings, lambda book: edited_deployment(book, number, changes), entry.by, as_json)


@deployment.command()
@with_option_groups
def remove(
    *, number: NumberArgument, config: ConfigOption = None, entry: EntryOptions, as_json: JsonOption = False
) -> None:
    """Take back a deployment that was entered by mistake. To end one, edit its --to."""
    from station.cli.logbook_access import make_entry
    from station.logbook.drafts import removed_deployment
    from station.settings import load_settings

    settings = load_settings(config)
    make_entry(settings, lambda book: removed_deployment(book, number, entry.text), entry.by, as_json)
