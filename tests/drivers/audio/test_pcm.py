import io
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import wavfile

from drivers import DriverError
from drivers.audio import AudioOptions, read_wav
from drivers.audio.pcm import PcmFormat, PcmReader
from tests.rigs.sound import pcm, wav

SOUND = np.sin(np.arange(303).reshape(-1, 3) / 7) * 7
FRAMES = pcm(SOUND)
PCM_GUID = bytes.fromhex("0100000000001000800000aa00389b71")


def chunk(name, body, order="<", size=None):
    return name + struct.pack(order + "I", len(body) if size is None else size) + body + bytes(len(body) % 2)


def form(tag=1, channels=3, rate_hz=8000, width=2, order="<", more=b""):
    fields = (tag, channels, rate_hz, rate_hz * channels * width, channels * width, 8 * width)
    return chunk(b"fmt ", struct.pack(order + "HHIIHH", *fields) + more, order)


def riff(*chunks, magic=b"RIFF", order="<"):
    return chunk(magic, b"WAVE" + b"".join(chunks), order)


def heard(data, size=10**6, assumed=None):
    reader = PcmReader(assumed or PcmFormat(1000))
    parts = [reader.feed(data[at : at + size]) for at in range(0, len(data), size)]
    return np.concatenate([part for part in parts if len(part)])


def assert_is_the_sound(sound):
    assert sound.shape == SOUND.shape
    assert sound / np.abs(sound).max() == pytest.approx(SOUND / np.abs(SOUND).max(), abs=0.01)


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_integers_as_the_standard_library_writes_them(width):
    assert_is_the_sound(heard(wav(SOUND, width=width)))


@pytest.mark.parametrize("kind", ["f4", "f8"])
def test_floats_as_scipy_writes_them(kind):
    wavfile.write(file := io.BytesIO(), 8000, SOUND.astype(kind))
    assert_is_the_sound(heard(file.getvalue()))


@pytest.mark.parametrize(
    ("tag", "codes", "values"),
    [
        (7, [0xFF, 0xFE, 0xEF, 0x80, 0x00], [0, 2, 33, 8031, -8031]),
        (6, [0xD5, 0x55, 0xC5, 0xAA, 0x2A], [1, -1, 33, 4032, -4032]),
    ],
)
def test_the_telephone_laws_follow_g711(tag, codes, values):
    assert heard(riff(form(tag, 1, width=1), chunk(b"data", bytes(codes * 4))))[:5, 0].tolist() == values


LAYOUTS = {
    "extensible": riff(form(0xFFFE, more=struct.pack("<HHI", 22, 16, 7) + PCM_GUID), chunk(b"data", FRAMES)),
    "tags on both sides": riff(
        chunk(b"bext", b"data" * 99 + b"x"), form(), chunk(b"data", FRAMES), chunk(b"LIST", b"INFO" * 20)
    ),
    "an unknown chunk at the end": riff(form(), chunk(b"data", FRAMES), chunk(b"regn", bytes(40))),
    "odd length": riff(form(width=1), chunk(b"data", pcm(SOUND, 1)), chunk(b"id3 ", b"ID3" * 20)),
    "big-endian": riff(
        form(order=">"),
        chunk(b"data", np.frombuffer(FRAMES, "<i2").byteswap().tobytes(), ">"),
        magic=b"RIFX",
        order=">",
    ),
    "RF64": riff(chunk(b"ds64", bytes(28)), form(), chunk(b"data", FRAMES, size=2**32 - 1), magic=b"RF64"),
    "written to a pipe": riff(form(), chunk(b"data", FRAMES, size=0x7FFF_F000)),
    "size never written": riff(form(), chunk(b"data", FRAMES, size=0)),
    "size written early": chunk(b"RIFF", b"WAVE" + form() + chunk(b"data", FRAMES, size=60), size=96),
    "cut off": riff(form(), chunk(b"data", FRAMES + b"\1\2", size=9000)),
    "two files joined": wav(SOUND[:40]) + wav(SOUND[40:]),
}


@pytest.mark.parametrize("size", [1, 10**6])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_wav_files_as_programs_write_them(layout, size):
    assert_is_the_sound(heard(LAYOUTS[layout], size))


def test_sound_with_no_header_is_read_as_the_settings_say():
    assert_is_the_sound(heard(pcm(SOUND, 3), 5, PcmFormat(8000, 3, "s24")))


def test_a_float_that_is_no_number_is_silence():
    data = np.array([1, np.nan, -np.inf, 1e300], "<f8").tobytes()
    assert heard(data, assumed=PcmFormat(8000, 1, "f64"))[:, 0].tolist() == [1, 0, 0, 0]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (riff(form(0x11), chunk(b"data", FRAMES)), "compressed"),
        (riff(form(channels=0), chunk(b"data", FRAMES)), "0 channels"),
        (riff(form(rate_hz=400), chunk(b"data", FRAMES)), "400 Hz"),
        (riff(chunk(b"data", FRAMES)), "how the sound is encoded"),
        (wav(SOUND) + wav(SOUND, 44_100), "different formats"),
        (wav(SOUND)[:30], "no sound"),
        (wav(np.zeros(16_000)), "no 259 Hz subcarrier"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named(data, cause):
    with pytest.raises(DriverError, match=cause):
        list(read_wav(io.BytesIO(data), AudioOptions()))


@given(st.dictionaries(st.integers(0, 43), st.integers(0, 255), max_size=4))
def test_a_damaged_header_gets_a_message(damage):
    data = bytes(damage.get(at, octet) for at, octet in enumerate(wav(SOUND)))
    with pytest.raises(DriverError):
        list(read_wav(io.BytesIO(data), AudioOptions()))
