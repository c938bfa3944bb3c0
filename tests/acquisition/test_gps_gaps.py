"""A gap in the buoy's GPS signal is no fault of the link."""

import numpy as np

from drivers import Batch, Link, Status, hxv
from station.acquisition.loop import Acquisition
from tests.rigs.hut import T0, FakeHost, tape_samples, write_settings


def test_marked_samples_reach_the_tape_on_time_and_the_link_stays_up(tmp_path):
    settings, host = write_settings(tmp_path, source={"driver": "hxv"}), FakeHost(T0, synced=True)
    acquisition, period_us = Acquisition(settings, hxv.SIGNAL, host), round(hxv.SIGNAL.period_us)
    sent = [Status.GOOD] * 20 + [Status.GPS_GAP] * 200
    for n, status in enumerate(sent):
        host.true_us = T0 + n * period_us
        acquisition.take(Batch.of(hxv.SIGNAL, [n, 1, 0], [status], in_sequence=n > 0))
    assert acquisition.link.state is Link.UP and acquisition.last_sample_us == host.true_us
    acquisition.close()
    samples = tape_samples(settings)
    assert samples.status.tolist() == sent and samples.raw[:, 0].tolist() == list(range(220))
    assert np.array_equal(samples.time_us, T0 + period_us * np.arange(220))
