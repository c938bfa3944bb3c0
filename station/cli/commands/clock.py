"""The command that settles a disagreement between the clock and the tape: `station redate`."""

from station.cli.options.common import ConfigOption
from station.errors import StationError
from station.times import EARLIEST_US, HOUR, SECOND, floor_to, format_time


def redate(*, config: ConfigOption = None) -> None:
    """Correct the tape's dates by this computer's clock.

    Check the clock first, and stop the station. Samples that were dated later than they can have been taken
    are moved back. No tape file is changed, and the records are derived again at the next start.
    """
    from station.acquisition.host import RealHost
    from station.locks import locked
    from station.settings import load_settings
    from station.tape import corrections
    from station.tape.file_format import Dating, Origin, Trust
    from station.tape.folder import Tape

    settings, host = load_settings(config), RealHost()
    now_us = host.wall_us()
    offset_us, reads = now_us - host.uptime_us(), f"the clock reads {format_time(floor_to(now_us, SECOND))}"
    if now_us < EARLIEST_US:
        raise StationError(f"{reads}, which cannot be right: set it first")
    tape = Tape(settings.tape_dir)
    if not any(tape.newest(Origin.LIVE)):
        raise StationError("the tape has no live samples; for a misdated replay, use `station withdraw`")
    dating = Dating(Trust.UNVERIFIED, host.boot, "", offset_us, offset_us)
    try:
        with locked(settings.data_dir, wait=False):
            shifts = corrections.redate(tape, dating, now_us, confirmed=True)
    except BlockingIOError:
        raise StationError("the station is running: stop it first") from None
    if shifts:
        guessed = sum(shift.guess for shift in shifts)
        print(f"Tape files redated: {len(shifts) - guessed} exactly, and {guessed} by a guess.")
        print("Start the station, and it will derive their records again.")
        return
    spans = tape.spans(now_us + HOUR, 2**62, lambda header: header.origin is Origin.LIVE)
    if spans:
        end = format_time(floor_to(max(span.stop_us for span in spans.values()), SECOND))
        raise StationError(f"{reads}, but the tape reaches {end} and has no room before: check the clock")
    print(f"Nothing to redate: {reads}, and the tape agrees.")
