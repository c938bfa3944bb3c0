"""Files that are put together here, byte by byte from docs/tape.md, mean what that page says."""

import json
import struct
import zlib

from station.tape.file_format import Trust
from station.tape.folder import Tape
from tests.rigs.hut import HALF, T0
from tests.tape.files import at, found

HEADER = {
    "format": 2,
    "software": "any",
    "station": "test",
    "origin": "played",
    "day_us": T0,
    "signal": {"rate_hz": 2, "channels": ["heave"], "analogue": False, "zero": 0, "scale": 100},
}


def block(kind, place, payload):
    payload = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    body = (
        b"\xb5\x7e" + struct.pack("<BH", kind, len(payload)) + (place * HALF).to_bytes(5, "little") + payload
    )
    return body + struct.pack("<I", zlib.crc32(body))


def test_every_kind_of_block(tmp_path):
    blocks = [
        block(0x01, 0, HEADER),
        block(0x80, 100_000, struct.pack("<h", -1)),
        block(0x81, 100_001, struct.pack("<i", 70_000)),
        block(0x82, 100_002, struct.pack("<hhBB", 3, 0, 1, 4)),
        block(0x83, 100_004, struct.pack("<iB", -70_000, 0)),
        block(0x02, 7, {"link": "ok"}),
        block(0x03, 0, {"first_us": at(100_004), "by_us": 2 * HALF}),
    ]
    (tmp_path / "2026-03-01-00000001.tape").write_bytes(b"".join(blocks))
    assert found(tmp_path) == {100_000: -1, 100_001: 70_000, 100_002: 3, 100_003: None, 100_006: -70_000}
    assert [(n.time_us, n.values) for n in Tape(tmp_path).read(at(0), at(9)).notes] == [
        (at(7), {"link": "ok"})
    ]


def test_a_move_of_format_1_is_no_guess(tmp_path):
    (tmp_path / "2026-03-01-00000001.tape").write_bytes(block(1, 0, HEADER) + block(0x80, 0, b"\x05\x00"))
    moves = {"format": 1, "moves": [{"number": 1, "was_us": 0, "shift_us": HALF}]}
    (tmp_path / "2026-03-01-00000002.redate").write_bytes(2 * block(1, 0, moves))
    tape = Tape(tmp_path)
    assert found(tape) == {1: 5} and tape.trust(tape.files[0]) is Trust.UNVERIFIED
