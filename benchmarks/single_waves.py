"""Sets the single waves of real records against theory, for docs/analysis.md."""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.real_records import RADIO, TRIAXYS
from benchmarks.seas import REAL_DATA, REAL_RATE_HZ, real_heave
from station.array_types import Floats
from station.records import ACCEPTED
from station.waves import analyse
from station.waves.joint import Bretschneider, LonguetHiggins, WaveClasses
from station.waves.models import jonswap
from station.waves.synthesis import synthesise
from station.waves.wave_by_wave_parameters import single_waves

HALF_HOUR = 2304  # samples
HEIGHTS, PERIODS = np.arange(8) / 4, np.arange(9) / 4  # the classes, in Hm0 and in Tz
RATIOS = (
    *((name, "hm0_m") for name in ("tucker_hs_m", "tucker_h2_hs_m")),
    *((name, "tp_s") for name in ("thmax_s", "group2_s", "group3_s", "group4_s", "group5_s")),
    ("thmax_s", "tm01_s"),
)


def compare(title: str, records: list[Floats], rate_hz: float) -> None:
    """Print the figures of the accepted records."""
    rows, tables, outside = [], [], []
    for analysis in (analyse(record, rate_hz) for record in records):
        if analysis.quality[0] not in ACCEPTED:
            continue
        rows.append(row := {name: float(values[0]) for name, values in analysis.parameters.items()})
        classes = WaveClasses(HEIGHTS * row["hm0_m"], PERIODS * row["tz_s"])
        theory = LonguetHiggins(row["hm0_m"], row["tm01_s"], row["narrowness"])
        shares = classes.shares(theory), classes.shares(Bretschneider(row["hm0_m"], row["tz_s"]))
        measured = classes.count(*single_waves(analysis.repaired_m[0], rate_hz))
        tables.append([measured, *(row["waves"] * each for each in shares)])
        shortest_s, longest_s = (theory.period_s(row["hmax_m"], share) for share in (0.05, 0.95))
        outside.append((row["thmax_s"] < shortest_s, row["thmax_s"] > longest_s))
    counts = np.sum(tables, axis=0) / sum(row["waves"] for row in rows)
    print(f"{title}: {len(rows)} records, narrowness {np.mean([row['narrowness'] for row in rows]):.2f}")
    print("  Measured, Longuet-Higgins, Bretschneider")
    print("    share in another class:", (np.abs(counts - counts[0]).sum(axis=(1, 2)) / 2).round(3))
    print("    share above Hm0:", counts[:, HEIGHTS >= 1].sum(axis=(1, 2)).round(3))
    print("  Period of Hmax below and above the 90 % range:", np.mean(outside, axis=0).round(2))
    for name, unit in RATIOS:
        ratios = [row[name] / row[unit] for row in rows]
        print(f"  {name}/{unit}: {np.mean(ratios):.3f}, standard deviation {np.std(ratios, ddof=1):.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=REAL_DATA, help="the folder of real heave")
    folder = parser.parse_args().data
    seas = synthesise(lambda f: jonswap(f, 4, 10), 2.0, 2048, np.random.default_rng(0), 500)
    compare("JONSWAP", list(seas), 2.0)
    # A logged half hour may lack a sample or two.
    real = [each[at : at + HALF_HOUR] for each in real_heave(folder) for at in range(0, len(each), HALF_HOUR)]
    real = [record for record in real if len(record) > 0.99 * HALF_HOUR]
    compare("Real", [*real, *RADIO.read(folder), *TRIAXYS.read(folder)], REAL_RATE_HZ)


if __name__ == "__main__":
    main()
