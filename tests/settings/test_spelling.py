import pytest

from station.errors import StationError
from station.settings import load_settings

CLEAN = """[station]
name = "Île d'Yeu"
depth_m = 88.5
[source]
driver = "counter"
counts_per_m = -120
[schedule]
samples = 1024
[analysis]
method = "csir"
"""


@pytest.fixture
def load(tmp_path):
    def load(data):
        (tmp_path / "station.toml").write_bytes(data if isinstance(data, bytes) else data.encode())
        found = load_settings(tmp_path / "station.toml")
        return found.station, found.driver, found.source, found.schedule.samples, found.analysis

    return load


@pytest.mark.parametrize(
    "typed",
    [
        CLEAN.replace("[station]", "[Station]").replace("depth_m", "Depth-M").replace("driver", "DRIVER"),
        CLEAN.replace("csir", "CSIR ").replace('"counter"', '"Counter"'),
        CLEAN.replace("88.5", '"88,5"').replace("1024", '"1024"'),
        CLEAN.replace("1024", "1024.0"),
        CLEAN.replace('"csir"', "\u201ccsir\u201d").replace(" = ", "\xa0= ").replace("-120", "\u2212120"),
        CLEAN.replace("Î", "I\u0302"),
        f"```toml\n{CLEAN}```\n",
        CLEAN.encode() + "# Глубина моря\n".encode("cp1251"),
        CLEAN.encode() + "# 57°N\n".encode("cp1252"),
    ],
    ids=["keys", "choices", "quoted numbers", "point", "pasted", "accents", "fence", "remark", "stray byte"],
)
def test_what_can_mean_only_one_thing_is_read_as_that(load, typed):
    assert load(typed) == load(CLEAN)


def test_the_user_s_own_text_is_left_alone(load):
    assert (
        load('[station]\nname = "The \u201cOld\u201d \u2013 1024 # A"')[0].name
        == "The \u201cOld\u201d \u2013 1024 # A"
    )


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ('[station]\nname = "Мурманск"'.encode("cp1251"), "line 2 .* save the file as UTF-8"),
        (CLEAN.replace("88.5", "88,5"), "line 3.*decimal point"),
        (CLEAN.replace("88.5", '"1,200"'), "station.depth_m: expected a number"),
        (CLEAN.replace("depth_m = 88.5", r'data_dir = "C:\waves"'), "line 3.*single quotes"),
        (CLEAN.replace("depth_m = 88.5", 'Name = "b"'), "name is given twice"),
        ("Our station\n" + CLEAN, "line 1.*with #"),
        (CLEAN[:-3], "cut off"),
    ],
)
def test_what_is_in_doubt_is_refused_with_its_remedy(load, typed, said):
    with pytest.raises(StationError, match=said):
        load(typed)
