import pytest
from pytest import approx

from station.errors import StationError
from station.formats.series.classes import read_classes


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "classes.csv").write_text(text, encoding)
    return read_classes([tmp_path / "classes.csv"])


@pytest.mark.parametrize(
    "text",
    [
        "lower_m,upper_m,count\n0,0.5,120\n0.5,1,900\n1,1.5,7\n",
        "Number of records;From (m);To (m)\r\n120;0;0,5\r\n900;0,5;1\r\n7;1;1,5\r\nTotal;1027;\r\n",
        "Hs (m),Count\n0.0-0.5,120\n0.5 - 1.0,900\n1.0 to 1.5,7\n",
        'hs,count\n"(-0.001, 0.5]",120\n"(0.5, 1.0]",900\n"(1.0, 1.5]",7\n',
        "hs_m,n\n0.25,120\n0.75,900\n1.25,7\n",
        "lower_cm\tupper_cm\tcount\n100\t150\t7\n0\t50\t120\n50\t100\t900\n",
        "0 0.5 120\n0.5 1 900\n1 1.5 7\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_classes_however_they_are_written(tmp_path, text, encoding):
    found = read(tmp_path, text, encoding)
    assert (found.lower_m, found.upper_m) == (approx([0, 0.5, 1]), approx([0.5, 1, 1.5]))
    assert found.counts.tolist() == [120, 900, 7]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("lower_m,upper_m,count\n0,1,120\n1,2,many\n2,3,7\n", "line 3"),
        ("lower_m,upper_m,count\n0,1,60.5\n1,2,39.5\n", "not as shares"),
        ("hs_m,count\n0,1198\n1,999\n2,322\n", "cannot be the middles"),
        ("time,hs_m\n2020-01-01,1.2\n2020-01-02,1.3\n", "one column of counts"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, words):
    with pytest.raises(StationError, match=words):
        read(tmp_path, text)
