"""The identifier of the data folder, with the power cut at every write."""

from station.monitoring.identity import read_identity, save_identity
from tests.rigs.power_cuts import PowerCuts


def test_an_identity_is_the_old_or_the_new(tmp_path):
    old, new, done = "0" * 16, "1" * 16, False
    save_identity(tmp_path, old)
    with PowerCuts(tmp_path, lambda: done).watching() as cuts:
        save_identity(tmp_path, new)
        done = True

    def check(done):
        assert read_identity(tmp_path) in ([new] if done else [old, new])
        save_identity(tmp_path, new)
        assert read_identity(tmp_path) == new

    cuts.check_each(check)
