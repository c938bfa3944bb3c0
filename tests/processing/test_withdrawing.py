"""A replay with the wrong date can be undone, or is refused."""

import pytest

from station.errors import StationError
from station.processing.processor import Processor
from station.processing.replay import replay
from station.store.database import Database
from station.tape.folder import Tape
from station.times import DAY, HOUR, parse_time
from tests.rigs.hut import T0, Hut, batch, everything, sea_counts, write_settings

RIGHT, WRONG = sea_counts((7, 2)), sea_counts((2, 2), (2, 8), (3, 2), seed=1)


def withdraw(settings, start_us, stop_us):
    with Database(settings.database_url) as database:
        return Processor(settings, Tape(settings.tape_dir), database).withdraw(start_us, stop_us)


@pytest.mark.parametrize("at_us", [-4000 * DAY, -3 * DAY, 32 * HOUR, 9 * DAY, 4000 * DAY])
@pytest.mark.slow
def test_a_withdrawn_replay_leaves_the_rows_as_they_were(tmp_path, at_us):
    settings = write_settings(tmp_path)
    replay(settings, [batch(RIGHT), batch(RIGHT, T0 + 2 * DAY)])
    before = everything(settings)
    replay(settings, [batch(WRONG, T0 + at_us)])
    assert everything(settings)[1]
    assert withdraw(settings, T0 + at_us, T0 + at_us + 1) == [(T0 + at_us, T0 + at_us + 7 * HOUR)]
    assert everything(settings) == before
    assert len(list((settings.tape_dir / "withdrawn").iterdir())) == 1


def test_the_only_replay_can_be_withdrawn_and_made_again(cli, tmp_path):
    settings, fresh = write_settings(tmp_path), write_settings(tmp_path / "fresh")
    replay(settings, [batch(WRONG, T0 + 5 * DAY)])
    assert "2026-03-06T07:00:00Z" in cli("withdraw", "--from", "2026", "--to", "2027").stdout
    assert everything(settings) == ([], [], [])
    for each in (settings, fresh):
        replay(each, [batch(WRONG)])
    assert everything(settings) == everything(fresh)


def test_a_live_station_keeps_its_own_samples_and_refuses_the_future(tmp_path):
    hut = Hut(write_settings(tmp_path))
    hut.send(RIGHT[:2400])
    hut.stop()
    before = everything(hut.settings)
    assert withdraw(hut.settings, T0, T0 + DAY) == []
    with pytest.raises(StationError, match="has not come yet"):
        replay(hut.settings, [batch(WRONG, parse_time("2462"))])
    assert everything(hut.settings) == before


def test_an_unsettled_slot_before_the_tape_goes_with_the_replay_that_made_it(tmp_path):
    settings = write_settings(tmp_path)
    replay(settings, [batch(RIGHT[:120], T0 + HOUR // 12)])
    replay(settings, [batch(RIGHT[:120], T0 - HOUR // 12)])
    withdraw(settings, T0 - HOUR, T0)
    for each in (settings, fresh := write_settings(tmp_path / "fresh")):
        replay(each, [batch(RIGHT[:120], T0 + HOUR // 12), batch(RIGHT[:120], T0 + HOUR)])
    assert everything(settings) == everything(fresh)
