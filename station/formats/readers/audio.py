"""Recordings of an analogue buoy's subcarrier: WAV files, or `.pcm` files with no header."""

from collections.abc import Iterator

from drivers import Batch, DriverError
from station.formats.interface import SampleReader

_WAV_MARKS = (b"RIFF", b"RIFX", b"RF64", b"BW64")


class AudioReader(SampleReader):
    """Turns the sound into the counts that the counter would have sent."""

    def recognises(self) -> bool:
        head = self.source.head()
        return (head[:4] in _WAV_MARKS and head[8:12] == b"WAVE") or self.source.suffix == ".pcm"

    def read(self) -> Iterator[Batch]:
        from drivers.audio import audio_options, read_wav

        options = self._hints.audio or audio_options(self._hints.counter)
        with self.source.open_with_progress() as (stream, report):
            try:
                for batch in read_wav(stream, options, self.notify):
                    report()
                    yield batch
            except DriverError as error:
                raise self.refusal(str(error)) from None
