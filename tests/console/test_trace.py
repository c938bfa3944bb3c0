"""A record's trace as received and as mended, on a sea whose highest wave is known."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from station.console.charts.trace import compare_traces
from station.processing.rows import analyse_cuts
from station.store import writing
from station.store.arrays import StoredTrace, unpack
from station.store.database import Database
from station.store.queries import record_json
from station.tape.trace import CutRecords
from station.times import SECOND, Span
from station.waves import Recipe
from station.waves.models import jonswap
from station.waves.synthesis import synthesise
from tests.rigs.hut import T0

NO_TAPE = SimpleNamespace(cut_again=lambda *_: None)
SPIKE = 300


def sea():
    return synthesise(partial(jonswap, hm0_m=3, tp_s=10), 2, 2048, np.random.default_rng(4))[0].round(2)


def analysed(heave_m, rules="station"):
    cuts = CutRecords(heave_m[None], None, None, np.zeros((1, len(heave_m)), np.uint8))
    (made,) = analyse_cuts(cuts, 2.0, Recipe(rules=rules))
    trace = StoredTrace(unpack(made.trace["elevation_m"]), np.frombuffer(made.trace["flags"], np.uint8))
    return record_json(made.values | {"start": T0}), trace


def spiked():
    heave_m = sea()
    heave_m[SPIKE] = 12
    return analysed(heave_m)


def marks(panel, style):
    """The sample under each mark of a style."""
    return [
        round((strip.x.low + x / 100 * (strip.x.high - strip.x.low) - T0) * 2 / SECOND)
        for strip in panel.strips
        for each, x, _ in strip.marks
        if each == style
    ]


def test_a_spike_is_the_highest_wave_as_received_and_the_sea_s_own_is_once_mended():
    clean_m = sea()
    waves = np.split(np.arange(2048), np.flatnonzero((clean_m[:-1] < 0) & (clean_m[1:] >= 0)) + 1)[1:-1]
    wave = max(waves, key=lambda wave: np.ptp(clean_m[wave]))
    shown = compare_traces(NO_TAPE, *spiked())
    assert shown.caveat is None and marks(shown.received, "wave") == marks(shown.received, "bad") == [SPIKE]
    assert marks(shown.mended, "wave") == [wave[clean_m[wave].argmax()]]
    assert shown.mended.wave.height_m == pytest.approx(np.ptp(clean_m[wave]), abs=0.01)
    assert marks(shown.mended, "repaired") == [SPIKE]
    assert {strip.y.high for strip in shown.received.strips + shown.mended.strips} == {15}


def test_a_clean_record_has_one_trace():
    shown = compare_traces(NO_TAPE, *analysed(sea()))
    assert shown.mended is None and shown.caveat is None and len(marks(shown.received, "wave")) == 1


@pytest.mark.parametrize(
    ("stored", "words"),
    [
        ({"hmax_m": 9.87}, "where the record has 9.87"),
        ({"settings": {"rules": "csir"}}, "a new analysis"),
        ({"settings": {"rules": 7}}, "cannot show the repairs"),
        ({"hm0_m": None}, "not measured"),
    ],
)
def test_a_trace_that_does_not_give_the_record_s_figures_says_so(stored, words):
    record, trace = spiked()
    assert words in compare_traces(NO_TAPE, record | stored, trace).caveat


@pytest.mark.parametrize(("first_s", "stop_s", "first"), [(150, 150.1, 300), (-90, -60, 0), (5e3, 6e3, 2040)])
def test_a_zoom_stays_within_the_record_and_ends_at_single_samples(first_s, stop_s, first):
    record, trace = spiked()
    shown = compare_traces(NO_TAPE, record, trace, Span(T0 + first_s * SECOND, T0 + stop_s * SECOND))
    assert marks(shown.received, "sample") == list(range(first, first + 8))
    assert shown.received.strips[0].probes[0].text.startswith(f"{trace.elevation_m[first]:.2f}")


def test_one_spike_among_many_samples_is_drawn_and_marked():
    heave_m, flags = np.zeros(200_000), np.ones(200_000, np.uint8)
    heave_m[125_001], flags[125_001] = 10.0, 4
    record = record_json({"start": T0, "rate_hz": 2.0})
    strips = compare_traces(NO_TAPE, record, StoredTrace(heave_m, flags)).received.strips
    assert [strip.marks for strip in strips] == [[], [], [("bad", 50, 0)], []]
    heights = dict(strips[2].paths)["heave"].strip("M").removesuffix("h0").split()[1::2]
    assert min(map(int, heights)) == 0 and len(heights) < 2000


def test_the_record_s_page_and_the_review_page_show_both_traces(serve, settings):
    record, trace = spiked()
    made = writing.Record(record | {"start": T0, "data_start": T0, "kind": "scheduled"}, None, trace.row())
    with Database(settings.database_url) as database, database.write() as connection:
        writing.save_records(connection, settings.name, [made], "test", writing.Tally())
    client = serve(settings)
    for path in ("record?units=m", "review?record=2026-03-01,scheduled"):
        received, mended = client.get(path).text.split('<figure id="')[1:]
        assert f"highest wave {record['hmax_m']:.2f}" in mended and "highest wave 1" in received
        assert "Reset zoom" in client.get(path + "&zoom=2026-03-01T00:02,2026-03-01T00:03").text
        assert client.get(path + "&zoom=2026-03-01T00:02").status_code == 400
