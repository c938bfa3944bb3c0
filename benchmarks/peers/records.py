"""Microseconds a record for the peers' analyses of the records in a .npy file."""

import json
import sys

import numpy as np
import pandas as pd
import wavespectra  # noqa: F401 (it adds .spec to xarray)
import xarray as xr
from mhkit import utils
from mhkit.wave import resource
from scipy import signal

from benchmarks.measure import best_s

RATE_HZ = 2.0


def welch_and_wavespectra(records):
    frequency_hz, density = signal.welch(records, RATE_HZ, nperseg=256)
    spectra = xr.DataArray(density[:, 1:], {"time": np.arange(len(records)), "freq": frequency_hz[1:]})
    return spectra.rename("efth").spec.stats(["hs", "tp", "tm01", "tm02", "goda", "swe"]).compute()


def mhkit(records):
    time_s = np.arange(records.shape[1]) / RATE_HZ
    spectra = resource.elevation_spectrum(pd.DataFrame(records.T, time_s), RATE_HZ, 256)
    parameters = (
        resource.significant_wave_height,
        resource.peak_period,
        resource.energy_period,
        resource.average_zero_crossing_period,
    )
    crossings = [(utils.heights(time_s, record), utils.periods(time_s, record)) for record in records]
    return [parameter(spectra) for parameter in parameters], crossings


def best_us(analyse, records, sizes):
    return min(1e6 * best_s(lambda size=size: analyse(records[:size]), 3) / size for size in sizes)


if __name__ == "__main__":
    records = np.load(sys.argv[1])
    times = {
        "fft": best_us(np.fft.rfft, records, [100, len(records)]),
        "welch": best_us(welch_and_wavespectra, records, [100, 500, len(records)]),
        "mhkit": best_us(mhkit, records, [10, 50, 200]),
    }
    print(json.dumps(times))
