"""The estimates of unknown samples, against Gaussian conditioning done with full matrices."""

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from station.waves.quality.interpolation import BLOCK, Interpolator
from station.waves.quality.sea_model import Predictor

TAPS, ERROR_M, SAMPLES = np.array([1, -1.9, 1.55, -0.7, 0.2]), 0.3, 600
RNG = np.random.default_rng(0)
RECORD = lfilter([ERROR_M], TAPS, RNG.normal(size=2 * SAMPLES))[SAMPLES:]
_RESPONSE = lfilter([ERROR_M], TAPS, np.eye(1, 2 * SAMPLES)[0])
COVARIANCE = toeplitz(np.correlate(_RESPONSE, _RESPONSE[:SAMPLES])[:SAMPLES])
INTERPOLATOR = Interpolator(Predictor(TAPS, ERROR_M), RECORD, np.ones(SAMPLES, bool))
INNER = slice(60, -60)  # at the ends of a record, the interpolator only approximates the distribution


def unknown_samples(share):
    unknown = np.zeros(SAMPLES, bool)
    unknown[INNER] = np.random.default_rng(1).random(SAMPLES)[INNER] < share
    unknown[200:225] = True
    return unknown


def conditional(unknown):
    gain = np.linalg.solve(COVARIANCE[~unknown][:, ~unknown], COVARIANCE[~unknown][:, unknown]).T
    return gain @ RECORD[~unknown], COVARIANCE[unknown][:, unknown] - gain @ COVARIANCE[~unknown][:, unknown]


@pytest.mark.parametrize(("share", "blocks"), [(0.01, 1), (0.45, 4)])
def test_fills_and_what_they_miss_are_the_conditional_mean_and_covariance(share, blocks):
    unknown = unknown_samples(share)
    assert -(-unknown.sum() // BLOCK) == blocks
    (filled, unseen), (mean, covariance) = INTERPOLATOR.fill(unknown), conditional(unknown)
    assert filled[unknown] == pytest.approx(mean, abs=1e-5) and (filled[~unknown] == RECORD[~unknown]).all()
    assert unseen.variance_m2[unknown] == pytest.approx(covariance.diagonal(), abs=1e-5)
    lags = np.subtract.outer(*2 * [np.flatnonzero(unknown)])
    by_lag = [covariance[lags == lag].sum() / covariance.trace() for lag in range(40)]
    assert unseen.correlation[:40] == pytest.approx(by_lag, abs=1e-5)


def test_each_known_sample_is_compared_with_its_estimate_from_all_the_others():
    unknown = unknown_samples(0.45)
    checked = INTERPOLATOR.check(unknown)
    precision = np.linalg.inv(COVARIANCE[~unknown][:, ~unknown])
    error_m = precision @ RECORD[~unknown] / precision.diagonal()
    assert checked.error_m[~unknown][20:-20] == pytest.approx(error_m[20:-20], abs=1e-5)
    assert checked.weight[~unknown][20:-20] == pytest.approx(
        ERROR_M**2 * precision.diagonal()[20:-20], abs=1e-5
    )
