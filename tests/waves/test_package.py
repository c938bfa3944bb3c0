"""The package loads its names on first use, and otherwise behaves like any other."""

import subprocess
import sys

import pytest

import station.waves


def output_of(code):
    """Run code in a new interpreter, in which nothing has been imported yet."""
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()


def test_the_table_of_parameters_loads_nothing_else():
    loaded = output_of("import sys, station.waves.parameters; print(*sorted(sys.modules))")
    ours = [name for name in loaded if name.split(".")[0] in ("station", "drivers", "numpy")]
    assert ours == ["station", "station.waves", "station.waves.parameters"]


def test_every_public_name_is_listed_before_its_first_use():
    listed = output_of("import station.waves; print(*dir(station.waves))")
    assert {*station.waves.__all__, "models", "synthesis"} <= set(listed)


def test_a_star_import_gives_every_public_name():
    imported = output_of("from station.waves import *; print(*(n for n in dir() if n[0] != '_'))")
    assert imported == sorted(station.waves.__all__)


def test_the_public_modules_need_no_import_of_their_own():
    code = "import station.waves as w; print(w.models.jonswap.__name__, w.synthesis.synthesise.__name__)"
    assert output_of(code) == ["jonswap", "synthesise"]


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="has no attribute 'analyze'"):
        _ = station.waves.analyze


@pytest.mark.parametrize("name", ["PARAMETERS", "Recipe", "Response", "Flag"])
def test_a_light_name_does_not_load_the_analysis(name):
    loaded = output_of(f"import sys; from station.waves import {name}; print(*sys.modules)")
    assert not {"station.waves.analysis", "station.waves.spectra"} & set(loaded)
