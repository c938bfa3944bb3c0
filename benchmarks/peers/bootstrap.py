"""Seconds that pyextremes takes to fit Gumbel to the annual maxima in a .npy file and bootstrap it."""

import json
import sys

import numpy as np
import pandas as pd
from pyextremes import EVA

from benchmarks.measure import best_s


def fifty_years(maxima):
    model = EVA.from_extremes(maxima, method="BM", block_size="365.2425D")
    model.fit_model("MLE", "gumbel_r")
    return model.get_return_value(50, alpha=0.9, n_samples=1000)


if __name__ == "__main__":
    heights_m = np.load(sys.argv[1])
    maxima = pd.Series(heights_m, pd.date_range("2000", periods=len(heights_m), freq="YS"), name="hs")
    print(json.dumps({"seconds": best_s(lambda: fifty_years(maxima), 5), "hs_m": fifty_years(maxima)[0]}))
