"""Bar charts made of text."""

import numpy as np

from station.cli.views.charts import history_chart, spectrum_chart


def test_a_peak_narrower_than_a_bar_reaches_the_top():
    frequency_hz = np.arange(1, 500) / 1000
    density_m2_hz = [7.0 if i == 100 else None for i in range(len(frequency_hz))]
    top = spectrum_chart(frequency_hz.tolist(), density_m2_hz).plain.splitlines()[1]
    assert top.split() == ["7", "│", "█"]


def test_the_history_shows_the_threshold_and_leaves_out_a_bad_record():
    records = [
        {"start": "2026-03-01T00:00:00Z", "quality": "good", "hm0_m": 8.0},
        {"start": "2026-03-01T03:00:00Z", "quality": "bad", "hm0_m": 30.0},
    ]
    lines = history_chart(records, threshold_m=4.0).plain.splitlines()
    assert lines[0] == "  8.0 m │" + "█" * 33
    assert lines[4] == "  4.0 m │" + "█" * 33 + "·" * 33
    assert lines[-1].split() == ["2026-03-01", "00:00", "2026-03-01", "03:00"]
