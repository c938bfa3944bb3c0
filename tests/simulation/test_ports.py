"""The pseudo-terminal's fixed name."""

from contextlib import closing

import pytest

from station.errors import StationError
from station.simulation.ports import PseudoTerminal


def test_a_link_left_by_an_earlier_run_is_replaced_and_then_removed(tmp_path):
    link = tmp_path / "buoy"
    link.symlink_to("/dev/pts/gone")
    with closing(PseudoTerminal(link)) as port:
        assert port.address == str(link) and link.is_char_device()
    assert not link.is_symlink()


def test_a_file_is_not_replaced_by_the_link(tmp_path):
    notes = tmp_path / "notes"
    notes.write_text("keep")
    with pytest.raises(StationError, match="give --link another name"):
        PseudoTerminal(notes)
    assert notes.read_text() == "keep"
