import itertools
from contextlib import closing

from drivers.counter import CounterDriver, CounterOptions


def test_an_absent_port_is_tried_again_after_longer_and_longer_pauses(tmp_path, monkeypatch):
    pauses_s = []
    monkeypatch.setattr("time.sleep", pauses_s.append)
    with closing(CounterDriver(CounterOptions(port=str(tmp_path / "absent")))) as driver:
        troubles = [batch.trouble for batch in itertools.islice(driver.batches(), 11)]
    assert [len(list(run)) for trouble, run in itertools.groupby(troubles) if trouble] == [1, 2, 4]
    assert "does not exist" in troubles[1] and pauses_s == [0.25] * 7
