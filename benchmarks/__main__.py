"""The station beside its peers: `python -m benchmarks [NAME...]` prints a table. Use an idle machine."""

import argparse
import os
import pkgutil
import platform
import re
import tempfile
from pathlib import Path

# Memory and time are those of one thread, as the station sets for itself.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

BENCHMARKS = {
    "records": "records:measure",
    "replay": "replay:measure",
    "daemon": "daemon:measure",
    "status": "status:measure",
    "bootstrap": "bootstrap:measure",
    "design": "design:measure",
    "audio": "audio:measure",
    "growth": "replay:measure_growth",
    "fleet": "fleet:measure",
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(BENCHMARKS)}; default: all")
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {', '.join(unknown)}")
    model = re.search(r"^(?:model name|Model)\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    processor = model[1] if model else platform.machine()
    print(f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print("\n| Work | Measured | Beside | Target | Met |\n| --- | --- | --- | --- | --- |", flush=True)
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            for *cells, met in pkgutil.resolve_name(f"benchmarks.{BENCHMARKS[name]}")(Path(folder)):
                print(
                    "|",
                    " | ".join(cells),
                    "|",
                    {True: "yes", False: "**no**", None: ""}[met],
                    "|",
                    flush=True,
                )


if __name__ == "__main__":
    main()
