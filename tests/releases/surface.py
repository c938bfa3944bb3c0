"""Lists the names that the product offers today.

At a release, keep the list: `python -m tests.releases.surface > tests/releases/surface-VERSION.txt`.

The product is observed from outside, through its command, its documented modules, its files and HTTP, so
that internal modules can move. `Sections` is the only internal name used here.
"""

import ast
import csv
import dataclasses
import enum
import inspect
import io
import json
import os
import pkgutil
import re
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import threading
import zlib
from collections import defaultdict
from contextlib import chdir, closing, contextmanager, redirect_stderr, redirect_stdout, suppress
from datetime import UTC, datetime, timedelta
from functools import cache
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from unittest.mock import patch

import httpx
import msgspec
import netCDF4
import numpy as np
from prometheus_client.parser import text_string_to_metric_families

from station.settings.model import Sections
from tests.releases.listing import REQUIRED, write_listing
from tests.rigs.command import STATION, eventually

SAMPLE_STATION = Path(__file__).resolve().parent / "tape-1-schema-0001"

# Documented names are looked up by text, so that a tool which rewrites imports cannot follow a move.
PUBLIC_PACKAGES = "station.waves station.climate station.formats drivers"
DOCUMENTED = {
    "station.waves.models": "MODEL_SPECTRA bretschneider jonswap pierson_moskowitz scott scott_wiegel",
    "station.waves.synthesis": "synthesise",
    "station.report.document": "design_html report_html",
    "station.report.study": "Study.climate Study.design Study.from_database Study.from_files",
}
DRIVER_CLASSES = """drivers.audio:AudioDriver drivers.counter:CounterDriver drivers.hva:HvaDriver
    drivers.hxv:HxvDriver drivers.simulator:Simulator"""
RESULT_CLASSES = ("Analysis", "Climate", "Design")  # users never construct these, so they may gain fields

# Stored words that are costly to provoke. Each must still be a string constant somewhere in the source.
CONSTANTS = {
    "alarm codes": """adrift backlog clock database delivery disk future_records hung low_battery no_signal
        not_reporting not_running poor_link rejected storm tape_damaged test""",
    "alarm events": "cleared raised reminder test worsened",
    "alarm severities": "critical info warning",
    "clock trust": "doubtful synchronised unset unverified",
    "causes of missing or doubtful records": """ahead_of_clock analysis_failed clock_doubtful clock_stepped
        garbled no_port noise not_recorded silent stand_in tape_damaged""",
    "reason codes": """clipped damaged distribution drift dropout faded gain gap half_left_out interference
        no_waves not_a_sea out_of_range spike step stuck swing tone too_damaged too_few_samples too_high
        too_steep flat_line frequency_range low_frequency mean_deviation parameter_range rate_of_change""",
    "record kinds": "imported scheduled storm",
    "record qualities": "bad good missing suspect",
    "tape notes": "ahead_s buoy clock_step_s link started",
    "tape origins": "live played replay",
}
# Choices that --help does not list. Each is tried in the command.
CHOICES = {
    "climate short.csv --table {}": """correlation energy exceedance losses months occurrence persistence
        return rose scatter spectra storms years""",
    "design peaks.csv --record-years 9 --fit mle --limits none --json --distribution {}": """exponential
        frechet ft3 gamma gev gpd gumbel lognormal normal weibull2 weibull3""",
    "design peaks.csv --record-years 9 --limits none --json --measure {}": """draper draper-csir h1 ship
        ship-a ship-b ship-c ship-e ship-f ship-g""",
    "import short.csv --dry-run --json --flags {}": "cco ignore oceansites qartod zero",
    "import short.csv --dry-run --json --column {}=none": """date day direction flag h13 hmax hour
        lower_bound minute month qp second spread te tm01 tp tz year""",
    "import short.csv --dry-run --json --column {}": "hs=2 time=1",
    "analyse moves.csv --rate 2 --unit m --json --column {}": "east=3 heave=1 north=2 raw=none west=3",
    "init -c preset.toml --force --preset {}": "datawell-hxv kinnairds short-record slangkop",
    "records --json --quality {}": "accepted bad good missing suspect",
    "unit {}": "station station-console",
}
# The OpenAPI description leaves the pages out. Each also takes `station`.
PAGES = {
    "/": "",
    "/alarms": "from to",
    "/climate": "",
    "/data": "from to",
    "/design": "",
    "/history": "from to last",
    "/record": "start kind",
    "/records": "from to kind quality before",
    "/report": "",
    "/spectrogram.png": "from to",
    "/stations": "",
    "/storms": "from to before",
}
SETTINGS = """
[station]
name = "pier"
depth_m = 40
latitude = 57.9
longitude = -1.9
[schedule]
interval = "30m"
samples = 1024
[storm]
threshold_m = 1
[source]
driver = "hxv"
port = "socket://127.0.0.1:{receiver}"
[alarms]
delay = "0"
webhook = "http://127.0.0.1:{webhook}/"
command = ["sh", "-c", "env | grep -o '^STATION_ALARM_[A-Z_]*' > variables.txt; exit 1"]
[tape]
low_disk_mb = 1e9
"""

surface = defaultdict(set)


def add(subject, *names):
    """Add names to a subject. Spaces are taken out, since they separate the names in a listing."""
    surface[subject].update(re.sub(r"\s", "", str(name)) for name in names)


def add_keys(subject, value, path=""):
    """Add the keys of a JSON value, with one subject for each nested object."""
    if isinstance(value, dict):
        for key, item in value.items():
            add(f"{subject} {path}".strip(), key)
            add_keys(subject, item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            add_keys(subject, item, f"{path}[]")


# Python names


def written(value):
    """A default or constant, in a form that does not depend on the name or place of its class."""
    if isinstance(value, enum.Enum):
        return written(value.value)
    if isinstance(value, tuple | list):
        return f"({','.join(map(written, value))})"
    if dataclasses.is_dataclass(value) and value == type(value)():
        return f"{type(value).__name__}()"
    if isinstance(value, float) and value.is_integer():
        return repr(int(value))
    return repr(value)


def add_signature(subject, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    add(subject, "()")
    for position, parameter in enumerate(parameters):
        name, kind = parameter.name, parameter.kind
        if kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            add(subject, "*" if kind is parameter.VAR_POSITIONAL else "**")
            continue
        if kind is not parameter.POSITIONAL_ONLY:
            add(subject, name)
        if kind is not parameter.KEYWORD_ONLY:
            add(subject, f"{name}@{position}")
        required = parameter.default is parameter.empty
        add(subject, REQUIRED + name if required else f"{name}={written(parameter.default)}")


def add_class(subject, kind):
    if issubclass(kind, enum.Enum):
        add(subject, *(f"{name}={member.value!r}" for name, member in kind.__members__.items()))
        return
    if issubclass(kind, Exception):
        public = [
            base for base in kind.__mro__ if base.__module__ == "builtins" or "Climate" in base.__name__
        ]
        add(subject, *(f"is:{base.__name__}" for base in public))
        return
    if kind.__name__ not in RESULT_CLASSES:
        add_signature(f"{subject}()", kind)
    for base in kind.__mro__:
        if base.__module__.partition(".")[0] not in ("station", "drivers"):
            continue
        for name in [*vars(base), *inspect.get_annotations(base)]:
            if not name.startswith("_") or name in ("__len__", "__iter__", "__getitem__"):
                add(subject, name)
                if inspect.isfunction(member := getattr(kind, name, None)) or inspect.ismethod(member):
                    add_signature(f"{subject}.{name}()", member)
    add(f"{subject} subclasses", *(REQUIRED + name for name in getattr(kind, "__abstractmethods__", ())))


def add_python_name(module, name):
    try:
        value = pkgutil.resolve_name(f"{module}:{name}")
    except (ImportError, AttributeError):
        return  # the comparison names it
    subject = f"python {module}.{name}"
    add(f"python {module}", name)
    if inspect.isclass(value):
        add_class(subject, value)
    elif callable(value):
        add_signature(f"{subject}()", value)
    elif isinstance(value, tuple | list | dict):
        add(subject, *value)


def add_fields(subject, value):
    """Add the attributes of a returned object, and of the objects within it."""
    if dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            add(subject, field.name)
            add_fields(f"{subject}.{field.name}", getattr(value, field.name))
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            add_fields(f"{subject}[]", item)


def list_python_names():
    for package in PUBLIC_PACKAGES.split():
        for name in import_module(package).__all__:
            add_python_name(package, name)
    for module, names in DOCUMENTED.items():
        for name in names.split():
            add_python_name(module, name)
    for target in DRIVER_CLASSES.split():
        module, name = target.split(":")
        with suppress(ImportError, AttributeError):
            driver = pkgutil.resolve_name(target)
            add(f"python {module}", name)
            add_signature(f"python {module}.{name}()", driver)
            members = ("options_type", "batches", "close", "decode", "finish")
            add(f"python {module}.{name}", *(member for member in members if hasattr(driver, member)))


def list_python_results():
    climate, waves = import_module("station.climate"), import_module("station.waves")
    study = pkgutil.resolve_name("station.report.study:Study").from_files(["series.csv"])
    add("python station.report.study.Study", *{"series"} & set(dir(study)))
    periods = {name: [8, 9] for name in ("tz_s", "tp_s", "tm01_s", "te_s")}
    add("result Series.of().columns", *climate.Series.of([0, 10**10], [1, 2], **periods).columns)
    add_fields("result Climate", study.climate())
    add_fields("result fill_from()[1]", climate.fill_from(study.series, study.series)[1])
    design = study.design(climate.Method(sample="monthly", limits="none"), [50])
    for name in ("values", "lower_bounds"):
        add_fields(f"result Design.{name}", getattr(design, name))
    add_fields("result goodness_of_fit()", climate.goodness_of_fit(design.fitted))
    add_fields("result select()", climate.select(design.fitted))
    sea = climate.design_sea(10, climate.Site())
    add_fields("result design_sea()", sea)
    add_signature("result design_sea().spectrum()", sea.spectrum)
    add("result series_flags()", *waves.series_flags([0, 1800], [1, 1], [8, 8], [7, 7]))
    add("python station.waves.SEVERITY_TESTS", *(f"{n}@{i}" for i, n in enumerate(waves.SEVERITY_TESTS)))


def list_codes():
    constants = set()
    for package in ("station", "drivers"):
        for path in Path(import_module(package).__file__).parent.rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(node, ast.Constant):
                    constants.add(node.value)
                elif isinstance(node, ast.Assign) and isinstance(node.value, ast.Call):
                    function = node.value.func
                    if getattr(function, "id", getattr(function, "attr", "")) == "auto":  # in a StrEnum
                        constants.add(ast.unparse(node.targets[0]).lower())
    for subject, words in CONSTANTS.items():
        add(f"constant {subject}", *constants.intersection(words.split()))

    # Some codes are built from parts, and some are common words, so gross faults provoke those.
    waves, seas = import_module("station.waves"), synthetic_seas(12)
    seas[0, 500] += 9
    seas[1, 500:504] = np.nan
    seas[2, 500:560] = 1.5
    seas[3, 1000:] += 4
    seas[4] += np.linspace(0, 6, 2048)
    seas[5, 500:540] += 5 * (-1) ** np.arange(40)
    seas[6, 500:700] *= 0.01
    seas[7] = seas[7].clip(-1.1, 1.1)
    seas[8] += 6 * np.sin(np.arange(2048) / 4)
    seas[9, 800:1400] *= 8
    seas[10, 100:] = np.nan
    seas[11, 1200:1500] = np.nan
    for rules in ("station", "csir"):
        analysis = waves.analyse(seas, 2, waves.Recipe(rules=rules))
        add(f"provoked reason codes of the {rules} rules", *(r.code for rs in analysis.reasons for r in rs))
        add("provoked record qualities", *analysis.quality)
        add("result Analysis.parameters", *analysis.parameters)


# Settings and commands


def add_settings(subject, table):
    for field in table.fields:
        key = field.encode_name
        add(subject, key)
        if field.required:
            add(subject, REQUIRED + key)
        elif isinstance(field.default, str | int | float):
            add(subject, f"{key}={written(field.default)}")
        kinds = [field.type]
        while kinds:
            kind = kinds.pop()
            if isinstance(kind, msgspec.inspect.StructType):
                add_settings(f"{subject} {key}", kind)
            elif isinstance(kind, msgspec.inspect.LiteralType):
                add(subject, *(f"{key}:{value}" for value in kind.values))
            elif isinstance(kind, msgspec.inspect.EnumType):
                add(subject, *(f"{key}:{member.value}" for member in kind.cls))
            kinds += getattr(kind, "types", [])
            kinds += [getattr(kind, name) for name in ("item_type", "type") if hasattr(kind, name)]


def list_settings():
    add_settings("settings", msgspec.inspect.type_info(Sections))
    for entry in entry_points(group="station.drivers"):
        add("entry points station.drivers", entry.name)
        add_settings(f"settings source {entry.name}", msgspec.inspect.type_info(entry.load().options_type))


@cache
def installed_main():
    return entry_points(group="console_scripts")["station"].load()


def run(line, **environment):
    """Run the installed command in this process. Returns its exit status, output and error output."""
    output, errors = io.TextIOWrapper(io.BytesIO(), encoding="utf-8"), io.StringIO()
    with (
        patch.object(sys, "argv", ["station", *line.split()]),
        patch.dict(os.environ, environment),
        redirect_stdout(output),
        redirect_stderr(errors),
    ):
        try:
            status = installed_main()()
        except SystemExit as stop:
            status = stop.code
    output.seek(0)
    return status or 0, output.read(), errors.getvalue()


def output_of(line, **environment):
    status, output, errors = run(line, **environment)
    assert output or not status, f"`station {line}` no longer works: {errors}"
    return output


def add_json(line, subject=None, **environment):
    """Add the keys that a command prints with --json."""
    value = json.loads(output_of(f"{line} --json", **environment))
    add_keys(f"json station {subject or line.split()[0]}", value)
    return value


def list_command(command=""):
    """Add the arguments, flags and subcommands that --help shows."""
    subject, text = f"command station {command}".strip(), output_of(f"{command} --help")
    for title, body in re.findall(r"(?m)^(\w[\w ]*):\n((?:  .*\n)+)", text):
        for position, entry in enumerate(re.split(r"\n(?=  \S)", body)):
            term, said = re.split(r"\s{2,}", entry.strip())[0], " ".join(entry.split())
            if title == "Commands":
                add(subject, term)
                list_command(f"{command} {term}".strip())
                continue
            if title == "Options":
                flags = re.findall(r"(?:^| )(--?\w[\w-]*)", term)
                name = next((flag for flag in flags if flag.startswith("--")), flags[0])
                add(subject, *flags, *(f"{flag}/{name}" for flag in flags if flag != name))
                if default := re.search(r"\[default: ([^];]+)", said):
                    add(subject, f"{name}={default[1]}")
            else:
                name = f"argument@{position}"
                add(subject, name)
            if choices := re.search(r"[\w-]+(\|[\w-]+)+", term):
                add(subject, *(f"{name}:{choice}" for choice in choices[0].split("|")))
            if re.search(r"required\]$", said):
                add(subject, REQUIRED + name)


def list_choices():
    for line, choices in CHOICES.items():
        subject = f"choices station {line.split()[0]} {line.split()[-2]}".removesuffix(" unit")
        add(subject, *(choice for choice in choices.split() if run(line.format(choice))[0] == 0))


# A small station, and what it writes


def synthetic_seas(records):
    jonswap = pkgutil.resolve_name("station.waves.models:jonswap")
    synthesise = pkgutil.resolve_name("station.waves.synthesis:synthesise")
    return synthesise(lambda f: jonswap(f, 2.5, 10), 2, 2048, np.random.default_rng(1), records)


def write_inputs():
    """Write two years of heights with gaps in the storms, some storm peaks, and one record of samples."""
    rng, count = np.random.default_rng(1), 2 * 365 * 8
    times = np.datetime64("2018-01-01T00:00") + np.arange(count) * np.timedelta64(3, "h")
    heights_m = 2 * np.exp(np.convolve(rng.normal(0, 0.1, count), np.ones(12), "same"))
    rows = [
        f"{time}Z,{h:.2f},{5 * h**0.5 + 2:.1f},{4 * h**0.5:.1f},{4.3 * h**0.5:.1f},{4.7 * h**0.5:.1f},2,200"
        for time, h in zip(times, heights_m, strict=True)
    ]
    heading = "time,Hm0,Tp,Tz,Tm01,Te,Qp,Dirp"
    kept = [row for i, row in enumerate(rows) if heights_m[i] < 4.2 and not 1000 < i < 1170]
    Path("series.csv").write_text("\n".join([heading, *kept, ""]))
    Path("neighbour.csv").write_text("\n".join([heading, *rows, ""]))
    Path("short.csv").write_text("\n".join([f"{heading},flag", *(f"{row},good" for row in rows[:120]), ""]))
    np.savetxt("moves.csv", synthetic_seas(3).T, "%.2f", ",", header="heave,north,y", comments="")
    np.savetxt("peaks.csv", rng.gumbel(7, 1, 40), "%.2f", header="Hm0", comments="")


def list_json():
    output_of("simulate --output sea.hxv --start 2020-03-01 --duration 3h --faults 0 --storm 0")
    add_json("replay sea.hxv --start 2020-03-01")
    add_json("analyse sea.hxv")
    add_json("import series.csv")
    add_json("climate --fill-from neighbour.csv")
    add_json("climate")
    add_json("design --sample monthly --years 50 --resamples 100 --tests --spectrum")
    add_json("design --years 50 --limits none")
    add_json("import --remove", "import --remove")
    output_of("overrule 2020-03-01T00:30 bad --kind scheduled --note why")
    Path("csir.toml").write_text(Path("station.toml").read_text() + '[analysis]\nmethod = "csir"\n')
    add_json("reprocess -c csir.toml --jobs 1")
    add_json("show 2020-03-01T01:00 --kind scheduled")
    add("stored values records.kind", add_json("show 2018-01-01T00:00", "show (removed)")["kind"])
    for record in add_json("records"):
        add("stored values records.kind", record["kind"])
        add("stored values records.quality", record["quality"])
    add_json("storms")
    add_json("db check", "db check")
    add_json("alarms --test", "alarms --test")
    add("environment of an alarm command", *Path("variables.txt").read_text().split())
    # The demo ends at the present time, so only what does not depend on the time is listed.
    demo = json.loads(output_of("demo --dir demo --json"))
    add("json station demo", *demo)
    add("json station demo .status", *demo["status"])
    for key in ("records", "storms"):
        add(f"json station demo .{key}[]", *demo[key][0])
    findings = add_json("doctor -c demo/station.toml --listen 0.5")
    add("json station doctor values of check", *(finding["check"] for finding in findings))
    if json.loads(output_of("status --json", STATION_CONFIG="demo/station.toml"))["station"] == "demo":
        add("environment", "STATION_CONFIG")


def add_headings(subject, text):
    add(f"csv {subject}", *next(csv.reader(io.StringIO(text))))


def list_exports():
    for form in ("csv", "samples"):
        add_headings(f"station export --format {form}", output_of(f"export --format {form}"))
    add_keys("json station export --format json", json.loads(output_of("export --format json")))
    for form in ("raw", "spt"):
        add_json(f"export --format {form} --output {form}/")
        add(f"files of station export --format {form}", min(path.name for path in Path(form).iterdir()))
    for ending in (".csv", ".csv.gz", ".json", ".nc", ".raw", ".spt"):
        chosen = add_json(f"export --from 2020-03-01T01:00 --to 2020-03-01T01:01 --output one{ending}")
        add("files of station export --output", f"{ending}={chosen['format']}")
    output_of("export --output all.nc")
    with netCDF4.Dataset("all.nc") as file:
        add("netcdf attributes", *file.ncattrs())
        add("netcdf variables", *(f"{n}({','.join(v.dimensions)})" for n, v in file.variables.items()))


def list_tape(folder):
    """Add the keys of headers and notes, read as docs/tape.md describes."""
    for path in folder.rglob("*.*"):
        add("files of the tape", re.sub(r"\d", "9", path.relative_to(folder).as_posix()))
        data, at = path.read_bytes(), 0
        while at < len(data):
            kind, length = data[at + 2], int.from_bytes(data[at + 3 : at + 5], "little")
            if kind in (1, 2):
                subject = f"tape {path.suffix} {'header' if kind == 1 else 'note'}"
                value = json.loads(data[at + 10 : at + 10 + length])
                # Which other notes are written depends on timing. CONSTANTS holds their names.
                add_keys(subject, value if kind == 1 else {k: v for k, v in value.items() if k == "buoy"})
            at += 14 + length


def list_redating():
    shutil.copytree(SAMPLE_STATION, "sample")
    with chdir("sample"):
        with Path("station.toml").open("a") as file:
            file.write("[source]\nzero = 1990\n")
        released = list(Path("data/tape").iterdir())
        output_of("reprocess --recalibrate --jobs 1")
        output_of("withdraw --from 2026-03-01T01:10 --to 2026-03-01T02:00")
        for path in released:
            path.unlink(missing_ok=True)
        for path in Path("data/tape").glob("*/*"):
            add("files of the tape", path.parent.name + "/")
            path.unlink()
        list_tape(Path("data/tape"))


def list_database():
    with closing(sqlite3.connect("data/station.db")) as database:
        for (table,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall():
            for _, column, kind, *_ in database.execute(f"PRAGMA table_info({table})").fetchall():
                add(f"table {table}", column)
                if kind == "JSON":
                    for (text,) in database.execute(f'SELECT DISTINCT "{column}" FROM {table} LIMIT 50'):
                        value = json.loads(text or "null")
                        if column == "health" and value:
                            value = dict.fromkeys(value)  # its contents are those of health.json
                        add_keys(f"stored json {table}.{column}", value)


# The running station


class Webhook(BaseHTTPRequestHandler):
    def do_POST(self):
        add_keys("json webhook", json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def started(line, **environment):
    command = [STATION, *line.split()]
    with subprocess.Popen(
        command, env=os.environ | environment, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process
        finally:
            process.terminate()


def saved_alarms():
    """The copies in alarms.state that are whole."""
    data, copies = Path("data/alarms.state").read_bytes(), []
    for half in (data, data[len(data) // 2 :]):
        with suppress(zlib.error, ValueError):
            copies.append(json.loads(zlib.decompressobj().decompress(half)))
    return copies


def list_running_station(receiver):
    """Run the daemon and the console. The logged samples end near the present, so there is no backlog."""
    start = datetime.now(UTC) - timedelta(hours=3, minutes=10)
    output_of(f"replay ../sea.hxv --start {start:%Y-%m-%dT%H:%M}")
    Path("peer.toml").write_text('[station]\nname = "peer"\ndata_dir = "peer"\n')
    shared = f"sqlite:///{Path.cwd()}/data/station.db"
    output_of("replay ../sea.hxv --start 2020-03-01 -c peer.toml", STATION_DATABASE=shared)
    if not Path("peer/station.db").exists():
        add("environment", "STATION_DATABASE")
    # A count of earlier returns is slow to provoke, so the daemon is given one to read and save again.
    earlier = {"saves": 1, "habits": {"clock": {"returns": 1, "quiet_us": 0}}}
    Path("data/alarms.state").write_bytes(zlib.compress(json.dumps(earlier).encode()).ljust(262_144, b"\0"))
    lines = iter(Path("../sea.hxv").read_bytes().splitlines(keepends=True))
    with (
        started("run"),
        started("serve --port 0", STATION_CONSOLE_TOKEN="secret") as console,
        receiver.accept()[0] as link,
    ):

        def health_is_complete():
            link.sendall(next(lines))
            with suppress(OSError, ValueError):
                health = json.loads(Path("data/health.json").read_bytes())
                # A key that has gone must not hold up the wait.
                return all(health.get(key, True) for key in ("alarms", "buoy", "latest", "link_quality"))

        eventually(health_is_complete, "a signal, an alarm and a record in health.json")
        add_keys("stored json health.json", json.loads(Path("data/health.json").read_bytes()))
        add_json("status")
        add_json("alarms")
        url = re.search(r"http://\S+", console.stdout.readline())[0]
        with httpx.Client(base_url=url, trust_env=False, timeout=60) as client:
            list_console(client, start)
    for state in saved_alarms():
        for key, value in state.items():
            by_code = isinstance(value, dict)
            for item in value.values() if by_code else [value]:
                add_keys("stored json alarms.state", item, f".{key}.*" if by_code else f".{key}")
        add("stored json alarms.state", *state)
    add(
        "files of the data folder",
        *(p.name for p in Path("data").iterdir() if not re.search(r"^\.|-", p.name)),
    )


def list_console(client, start):
    if client.get("/api/status").status_code == 401:
        add("environment", "STATION_CONSOLE_TOKEN")
    if client.post("/login", data={"token": "secret"}).status_code == 303:
        add("route /login", "POST", "token")
    client.headers["Authorization"] = "Bearer secret"
    description = client.get("/openapi.json").json()
    for path, operations in description["paths"].items():
        for method, operation in operations.items():
            add(f"route {path}", method.upper())
            for parameter in operation.get("parameters", ()):
                name, schema = parameter["name"], parameter["schema"]
                add(f"route {path}", name, *([REQUIRED + name] if parameter["required"] else []))
                for option in schema.get("anyOf", [schema]):
                    if "$ref" in option:
                        option = description["components"]["schemas"][option["$ref"].rpartition("/")[2]]
                    add(f"route {path}", *(f"{name}:{choice}" for choice in option.get("enum", ())))
    for path, names in PAGES.items():
        # A page refuses a bad value by the parameter's name, and ignores a parameter that it does not know.
        for name in ("station", *names.split()):
            answer = client.get(path, params={name: "x" * 200})
            if answer.status_code == 400 and re.search(rf"(?i)(?<!and )\b{name}: ", answer.text):
                add(f"route {path}", "GET", name)
    for path in (
        *("/api/status", "/api/status?station=peer", "/api/stations", "/api/storms", "/healthz"),
        *("/api/records", "/download/records.json", "/api/records?limit=0"),
    ):
        add_keys(f"json {path}", client.get(path).json())
    add("route /api/records links", *client.get("/api/records?limit=1").links)
    for path in ("/download/records.csv", "/download/samples.csv"):
        span = {"from": start.isoformat(), "to": (start + timedelta(minutes=1)).isoformat()}
        add_headings(path, client.get(path, params=span).text)
    metrics = client.get("/metrics")
    for family in text_string_to_metric_families(metrics.text if metrics.is_success else ""):
        for sample in family.samples:
            add(f"metric {sample.name}", f"is:{family.type}", *sample.labels)
            for label in {"state", "status", "quality"} & set(sample.labels):
                add(f"metric {sample.name}", f"{label}:{sample.labels[label]}")


def list_everything():
    """Fill `surface`, working in the current folder, which must be empty."""
    with socket.create_server(("127.0.0.1", 0)) as receiver, HTTPServer(("127.0.0.1", 0), Webhook) as webhook:
        receiver.settimeout(60)
        threading.Thread(target=webhook.serve_forever, daemon=True).start()
        ports = {"receiver": receiver.getsockname()[1], "webhook": webhook.server_port}
        Path("station.toml").write_text(SETTINGS.format(**ports))
        write_inputs()
        list_python_names()
        list_python_results()
        list_codes()
        list_settings()
        list_command()
        list_json()
        list_choices()
        list_exports()
        list_redating()
        list_database()
        Path("live").mkdir()
        with chdir("live"):
            shutil.copy("../station.toml", ".")
            list_running_station(receiver)
            list_database()
            list_tape(Path("data/tape"))
        webhook.shutdown()


if __name__ == "__main__":
    for variable in list(os.environ):
        if variable.startswith("STATION_") or variable.lower().endswith("_proxy"):
            del os.environ[variable]
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        list_everything()
    print(write_listing(surface), end="")
