"""What each encoder sends, its driver reads back."""

import numpy as np
import pytest

from drivers import Batch, Report, Status, hva, hxv
from drivers.audio import AudioDriver, AudioOptions
from drivers.counter import CounterDriver, CounterOptions
from station.simulation.encoders.audio import Recording, encode_wav
from station.simulation.encoders.counter import encode_counts, encode_stamped
from station.simulation.encoders.datawell import encode_hva, encode_hxv
from station.times import SECOND
from tests.rigs.decoding import decoded

OK, C, G, _, L, _ = Status
COUNTER = CounterOptions().signal


@pytest.mark.parametrize("framing", ["lines", "sequence", "binary-be", "binary-le"])
def test_a_lost_count_keeps_its_place_in_a_file(framing):
    options = CounterOptions(framing=framing)
    sent = Batch.of(COUNTER, [1984, 0, 1865, 2103], [OK, L, OK, OK], time_us=0)
    batch = decoded(CounterDriver(options), b"".join(encode_counts([sent], options, keep_places=True)))
    assert batch.usable.tolist() == [True, False, True, True]
    assert batch.raw[batch.usable, 0].tolist() == [1984, 1865, 2103]


def test_sequence_numbers_show_a_gap_between_batches():
    sent = [Batch.of(COUNTER, [1984], time_us=time_us) for time_us in (0, 2 * SECOND)]
    data = encode_counts(sent, CounterOptions(framing="sequence"), keep_places=False)
    assert b"".join(data) == b"0,1984\r\n4,1984\r\n"


def test_a_lost_sample_has_no_stamped_line():
    lines = b"".join(encode_stamped([Batch.of(COUNTER, [1984, 0, 1865], [OK, L, OK], time_us=0)]))
    assert lines == b"1970-01-01T00:00:00.000Z,1984\n1970-01-01T00:00:01.000Z,1865\n"


def test_an_hva_line_has_the_worse_status_of_its_two_samples():
    sent = Batch.of(hva.SIGNAL, np.tile([10, -20, 30], (6, 1)), [OK, OK, OK, C, G, OK])
    data = b"".join(encode_hva([sent.part(0, 3), sent.part(3, 6)], keep_places=False))
    batch = decoded(hva.HvaDriver(hva.HvaOptions()), data)
    assert batch.status.tolist() == [OK, OK, C, C, L, L]
    assert batch.raw.tolist() == sent.raw.tolist()


def test_hxv_lines_carry_the_buoys_figures():
    figures = {"hs_m": 2.5, "tz_s": 8.0, "latitude": -33.75, "longitude": 22.5, "battery": 5}
    figures |= {"battery_weeks": 90, "reference_temperature_c": 25.0, "water_temperature_c": 10.5}
    bands = {"density_m2_hz": [1.0] * 64, "direction_deg": [90.0] * 64, "spread_deg": [20.0] * 64}
    sent = Batch.of(hxv.SIGNAL, np.tile([10, -20, 30], (300, 1)), reports=(Report(0, figures | bands),))
    batch = decoded(hxv.HxvDriver(hxv.HxvOptions()), b"".join(encode_hxv([sent], keep_places=False)))
    assert batch.raw.tolist() == sent.raw.tolist()
    (report,) = batch.reports
    assert {name: report.values[name] for name in figures} == figures
    for name, values in bands.items():
        assert report.values[name] == pytest.approx(values, rel=0.01)


def test_sound_is_counted_back_to_its_counts():
    counts = np.rint(1984 + 119 * np.sin(2 * np.pi * np.arange(60) / 20))
    sound = b"".join(encode_wav([Batch.of(COUNTER, counts)], Recording()))
    batch = decoded(AudioDriver(AudioOptions()), sound)
    assert batch.usable.all()
    assert batch.raw[1:-1, 0] == pytest.approx(counts[1:-1], abs=1)
