"""The sea of `station demo --serve`. tests/console/test_browser.py runs the whole demo."""

from itertools import islice

import numpy as np
import pytest

from station.simulation.demo import demo_settings
from station.simulation.showcase import start_showcase
from station.waves import Recipe, analyse, directional_spectrum


def test_the_swell_has_one_peak_at_its_true_direction_apart_from_the_wind_sea(tmp_path):
    batches = list(islice(start_showcase(demo_settings(tmp_path, live=True)).batches(), 8))
    heave_m, north_m, west_m = np.concatenate([batch.signal.metres(batch.raw) for batch in batches]).T[
        :, None
    ]
    found = analyse(heave_m, 1.28, Recipe(), north_m=north_m, west_m=west_m, declination_deg=-26)
    degrees, density = directional_spectrum(found.density_m2_hz, found.a1, found.b1, found.a2, found.b2, 72)
    swell, wind = (density[0][abs(found.frequency_hz - hz) < 0.015].sum(axis=0) for hz in (1 / 13.5, 1 / 6))
    assert degrees[swell.argmax()] == pytest.approx(215, abs=10)
    assert degrees[wind.argmax()] == pytest.approx(290, abs=15)
    assert swell[degrees == 215] > 2 * swell[np.isin(degrees, (185, 245))].max()
