import numpy as np
import pytest

from benchmarks.faults import FAULTS
from benchmarks.quality import cases
from benchmarks.seas import simulated_sea
from station.records import Quality
from station.waves import PARAMETERS, Recipe, analyse, significant_heights
from tests.rigs.hut import unit_sea
from tests.rigs.orbits import channels, orbits


def test_every_parameter_in_the_table_has_a_formula():
    """A row of parameters.py that had no formula would be NaN in every record, with no error."""
    heave = 2 * unit_sea(2048, 14.0) + unit_sea(2048, 4.5, seed=1)  # both swell and wind sea
    found = analyse(**channels(orbits(heave, 250)), rate_hz=2.0, declination_deg=-27).parameters
    assert [name for name in PARAMETERS if np.isnan(found[name][0])] == []


def test_each_class_is_a_plain_string():
    sea = 3 * unit_sea(2048)
    with_gap = np.where(np.arange(2048) // 256 == 3, np.nan, sea)
    batch = [sea, with_gap, np.zeros(2048), np.full(2048, np.nan)]
    for classes in (analyse(batch, 2.0).quality, significant_heights(batch, 2.0)[0]):
        assert classes == [Quality.GOOD, Quality.SUSPECT, Quality.BAD, Quality.MISSING]
        assert {type(each) for each in classes} == {str}


@pytest.mark.slow
@pytest.mark.parametrize("recipe", [Recipe(), Recipe("csir", "csir"), Recipe("datawell")])
def test_a_records_result_does_not_depend_on_its_batch(recipe):
    def source(rng):
        return simulated_sea("ordinary", rng, (2.0, 1201))

    batch = np.array(
        [x for f in [None] * 8 + [*FAULTS.values()] for _, x in cases(str(f and f.__name__), source, f, 1, 0)]
    )
    batch[:8] *= np.linspace(0.8, 1.2, 8)[:, None]
    together = analyse(batch, 2.0, recipe)
    for i, record in enumerate(batch):
        alone = analyse(record, 2.0, recipe)
        assert (alone.quality[0], alone.reasons[0]) == (together.quality[i], together.reasons[i])
        for name in ("severities", "density_m2_hz", "dof", "flags", "repaired_m"):
            np.testing.assert_array_equal(getattr(alone, name)[0], getattr(together, name)[i])
        for name, values in alone.parameters.items():
            np.testing.assert_array_equal(values[0], together.parameters[name][i], name)
    quality, hm0_m = significant_heights(batch, 2.0, recipe)
    assert quality == together.quality
    np.testing.assert_array_equal(hm0_m, together.parameters["hm0_m"])


def test_an_empty_batch_gives_an_empty_analysis():
    assert analyse(np.empty((0, 64)), 2.0).quality == []


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: analyse(np.zeros(15), 2.0), "at least 16 samples"),
        (lambda: analyse(np.zeros((2, 2, 64)), 2.0), "3 dimensions"),
        (lambda: analyse(np.zeros(64), 0), "rate_hz"),
        (lambda: analyse(np.zeros(64), 2.0, north_m=np.zeros(64)), "both"),
        (lambda: analyse(np.zeros(64), 2.0, north_m=np.zeros(32), west_m=np.zeros(32)), "shape"),
        (lambda: Recipe("welch"), "ios, csir, datawell"),
        (lambda: Recipe(rules="strict"), "station, csir"),
        (lambda: Recipe(depth_m=float("nan")), "depth_m"),
    ],
)
def test_a_mistake_is_named(call, named):
    with pytest.raises(ValueError, match=named):
        call()
