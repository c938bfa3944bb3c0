"""Works out which live files were dated by a wrong clock, and where they belong. Nothing here writes.

A run is the files from one start or step of the clock until the next. Two facts about runs are certain. They
were taken in the order in which they were written, and within one boot the time since boot is exact. So if a
run is dated after one that was written later, one of their two clocks was wrong. `_is_convincing` says which.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, groupby, pairwise

from station.tape.file_format import Dating, Origin, TimeShift, Trust
from station.tape.folder import Tape, TapeFile
from station.times import DAY, EARLIEST_US, HOUR, MINUTE, SECOND, Span

# A clock that is set this soon was wrong from the start. One that is set later has drifted, and its older
# samples were dated well enough.
YOUNG_US = DAY
AGREE_US = 10 * SECOND  # two clocks that differ by less than this agree
SMALL_ERROR_US = 10 * MINUTE  # a run that is ahead by less than this and its drift stays where it is
DRIFT = 100e-6  # the most that a computer's crystal gains
LONGEST_WRONG_US = 31 * DAY  # more tape than this is taken for wrong only if the operator says so
STALE_US = 2 * HOUR  # a saved time is renewed every hour, so it is seldom further behind than this
RECENT_US = 7 * DAY  # older runs are compared by the days of their files, which saves reading them
LOOK_BACK_US = 365 * DAY  # for runs that were left ahead of later ones

KNOWN_WRONG = (Trust.DOUBTFUL, Trust.UNSET)


@dataclass(eq=False)
class _Files:
    """The files of one run, the newest first."""

    tape: Tape
    files: tuple[TapeFile, ...]
    dating: Dating

    @cached_property
    def uptime(self) -> Span | None:
        """When the first and the last sample or note came, as times since boot. None if there are none."""
        first = next(filter(None, map(self._written, reversed(self.files))), None)
        last = next(filter(None, map(self._written, self.files)), None)
        if first is None or last is None:
            return None
        return Span(first.start_us - self.dating.offset_us, last.stop_us - self.dating.offset_us)

    def _written(self, file: TapeFile) -> Span | None:
        """Return a file's uncorrected span. Samples that came late or too fast count from when they came."""
        contents = self.tape.contents(file)
        if contents is None:
            return None
        times = [note.time_us for note in contents.notes]
        times += [time for time in (contents.first_us, contents.end_us) if time is not None]
        if not times:
            return None
        ahead_us = SECOND * max((note.values.get("ahead_s", 0) for note in contents.notes), default=0)
        start_us = next((note.time_us for note in contents.notes if "started" in note.values), min(times))
        return Span(start_us, max(start_us, max(times) - ahead_us))


@dataclass(frozen=True)
class _Run:
    """A run, with the dating that it has on the tape or is about to get."""

    source: _Files
    offset_us: int  # its time less the time since boot
    trust: Trust
    was_synchronised: bool  # when any of its files was written
    jumped: bool = False  # its clock was never synchronised, and left one that was for a far later time

    @property
    def boot(self) -> str:
        return self.source.dating.boot

    @property
    def shift_us(self) -> int:
        return self.offset_us - self.source.dating.offset_us

    @property
    def span(self) -> Span:
        uptime = self.source.uptime or Span(0, 0)
        return Span(uptime.start_us + self.offset_us, uptime.stop_us + self.offset_us)

    @property
    def first_day_us(self) -> int:
        """Where the day of its first file begins, which is known without reading the file."""
        return self.source.files[-1].name.day_us + self.shift_us if self.source.files else self.span.start_us

    @property
    def synchronised(self) -> bool:
        """Whether its present times are those of a synchronised clock."""
        return self.was_synchronised and abs(self.shift_us) <= AGREE_US

    @property
    def known_wrong(self) -> bool:
        return self.trust in KNOWN_WRONG

    @property
    def overruled(self) -> bool:
        """Whether it has been moved to a time that is only a guess."""
        return self.trust is Trust.DOUBTFUL and self.shift_us != 0

    def at(self, offset_us: int, trust: Trust = Trust.UNVERIFIED) -> "_Run":
        return replace(self, offset_us=offset_us, trust=trust)

    def as_written(self) -> "_Run":
        return self.at(self.source.dating.offset_us, self.source.dating.trust)


def find_shifts(tape: Tape, now: Dating, now_us: int, *, confirmed: bool) -> list[TimeShift]:
    """Return the corrections that the live files need, if the present clock is right.

    Args:
        tape: The tape.
        now: How the station's clock dates samples at present. It must not be doubtful or unset.
        now_us: The present time by that clock.
        confirmed: The operator says that the clock is right, which counts for more than being synchronised.
    """
    runs = list(chain.from_iterable(_corrections(tape, now, now_us, confirmed)))
    return [
        TimeShift(file.number, file.shift_us or 0, run.shift_us, guess=run.trust is Trust.DOUBTFUL)
        for run in runs or _left_by_last_boot(tape, now)
        for file in run.source.files
    ]


def tape_is_ahead(tape: Tape, now: Dating, now_us: int) -> bool:
    """Whether a clock that is behind the end of the tape is right, and the last runs were dated too late."""
    corrected = next(_corrections(tape, now, now_us, confirmed=False))
    return any(run.source.dating.trust not in KNOWN_WRONG for run in corrected)


def _corrections(tape: Tape, now: Dating, now_us: int, confirmed: bool) -> Iterator[list[_Run]]:
    """Yield groups of corrected runs, the newest first. The first group is that next to the present run."""
    present, earlier = _present_and_earlier(tape, now, now_us)
    certain = vouched = confirmed or present.synchronised
    this_boot, earlier = _take(earlier, lambda run: run.boot == now.boot)
    overruled, earlier = _take(earlier, lambda run: run.overruled)
    if restored := _restored(present, this_boot, overruled, vouched):
        yield restored
        return
    count = _count_wrong(present, this_boot, now_us)
    wrong = [run for run in this_boot[:count] if run.known_wrong or _differ(run, present, SECOND)]
    later = next((run for run in this_boot[:count][::-1] if run.source.uptime), present).at(present.offset_us)
    earlier = (run for run in chain(this_boot[count:], overruled, earlier) if run.trust is not Trust.UNSET)
    while True:
        ahead, kept = _runs_ahead(later, earlier, now_us, confirmed)
        placed = _place(later, ahead, kept)
        if ahead:
            vouched = vouched or (certain and ahead[0].span.stop_us > now_us)
            if not _is_convincing(later, ahead, placed, kept, vouched=vouched, confirmed=confirmed):
                yield [] if _would_overlap(wrong, later, ahead[0]) else [r.at(later.offset_us) for r in wrong]
                return
        elif kept and not vouched and _would_overlap(wrong, later, kept):
            wrong = []
        yield [run.at(later.offset_us) for run in wrong] + placed
        if kept is None or kept.source.files[0].day.stop_us < now_us - LOOK_BACK_US:
            return
        vouched = kept.synchronised or (vouched and kept.boot == later.boot and not _differ(kept, later))
        later, wrong = kept, []


def _left_by_last_boot(tape: Tape, now: Dating) -> list[_Run]:
    """Correct the last boot's runs, if the power failed between its synchronising and the redating."""
    _, earlier = _take(_runs(tape), lambda run: run.boot == now.boot)
    last = next(earlier, None)
    if last is None or not last.synchronised or not last.source.uptime:
        return []
    before, _ = _take(earlier, lambda run: run.boot == last.boot)
    wrong = before[: _count_wrong(last, before, last.span.start_us)]
    return [run.at(last.offset_us) for run in wrong if run.known_wrong or _differ(run, last, SECOND)]


def _present_and_earlier(tape: Tape, now: Dating, now_us: int) -> tuple[_Run, Iterator[_Run]]:
    """Return the present run, which may have no file yet, and the runs before it from the newest."""
    own, earlier = _take(_runs(tape), lambda run: run.source.dating.stretch == now.stretch)
    source = _Files(tape, own[0].source.files if own else (), now)
    source.uptime = source.uptime or Span(now_us - now.offset_us, now_us - now.offset_us)
    return _Run(source, now.offset_us, now.trust, now.trust is Trust.SYNCHRONISED), earlier


def _runs(tape: Tape) -> Iterator[_Run]:
    """Yield the runs from the newest."""
    for run, before in pairwise(chain(_stretches(tape), [None])):
        assert run is not None
        left = before is not None and before.boot == run.boot and before.synchronised
        far = before is not None and run.offset_us - before.offset_us > SMALL_ERROR_US
        yield replace(run, jumped=left and far and not run.was_synchronised)


def _stretches(tape: Tape) -> Iterator[_Run]:
    live = ((file, header.dating) for file, header in tape.newest(Origin.LIVE) if header.dating)
    for _, stretch in groupby(live, key=lambda file_and_dating: file_and_dating[1].stretch):
        files, datings = zip(*stretch, strict=True)
        synchronised = any(dating.trust is Trust.SYNCHRONISED for dating in datings)
        offset_us = datings[0].offset_us + (files[0].shift_us or 0)
        yield _Run(_Files(tape, files, datings[0]), offset_us, tape.trust(files[0]), synchronised)


def _take(runs: Iterator[_Run], wanted: Callable[[_Run], bool]) -> tuple[list[_Run], Iterator[_Run]]:
    """Return the leading runs that are wanted, and the rest."""
    taken: list[_Run] = []
    for run in runs:
        if not wanted(run):
            return taken, chain([run], runs)
        taken.append(run)
    return taken, runs


def _differ(a: _Run, b: _Run, limit_us: int = AGREE_US) -> bool:
    """Whether two runs of one boot are dated by different clocks."""
    return abs(a.offset_us - b.offset_us) > limit_us


def _count_wrong(present: _Run, this_boot: list[_Run], now_us: int) -> int:
    """Return how many of this boot's latest runs are to be dated by the present clock.

    Those are the runs that were doubtful or unset, that were redated before, or that are young and were never
    synchronised. If the clock has come back to what it was in a redated run, all since then count too,
    unless it is unverified and a synchronised run before them contradicts it. A young run that agrees with
    the present clock is counted, since those before it may not yet be redated.
    """

    def is_wrong(run: _Run) -> bool:
        if run.known_wrong or run.shift_us:
            return True
        if run.was_synchronised and _differ(run, present, SECOND):
            return False
        return not run.source.uptime or now_us - run.at(present.offset_us).span.start_us < YOUNG_US

    came_back = (
        count
        for count, run in enumerate(this_boot, 1)
        if _differ(run, present) and not _differ(run.as_written(), present)
    )
    first = max(came_back, default=0)
    if not present.synchronised and any(r.synchronised and _differ(r, present) for r in this_boot[first:]):
        first = 0
    return first + len(_take(iter(this_boot[first:]), is_wrong)[0])


def _restored(present: _Run, this_boot: list[_Run], overruled: list[_Run], vouched: bool) -> list[_Run]:
    """Put back the runs that this boot's clock overruled, if it has since been set to agree with them."""
    if not (this_boot and overruled and this_boot[-1].source.uptime):
        return []
    if not vouched and any(run.synchronised for run in this_boot):
        return []
    first, end_us = this_boot[-1], overruled[0].as_written().span.stop_us - AGREE_US
    if not first.span.start_us < end_us <= first.at(present.offset_us).span.start_us:
        return []
    return [run.at(present.offset_us) for run in this_boot] + [run.as_written() for run in overruled]


def _runs_ahead(
    later: _Run, earlier: Iterator[_Run], now_us: int, confirmed: bool
) -> tuple[list[_Run], _Run | None]:
    """Return the runs that must have been dated too late if `later` is right, and the run before them.

    Each is moved back only as far as it must be. A run that still ends too late is then surely wrong too.
    """
    ahead: list[_Run] = []
    for run in earlier:
        day = run.source.files[0].day
        if not ahead and day.stop_us < now_us - RECENT_US and day.start_us <= later.first_day_us:
            return [], run
        if not run.source.uptime:
            continue
        if run.boot == later.boot:
            error_us = run.offset_us - later.offset_us
        else:
            error_us = run.span.stop_us - later.span.start_us
        drift_us = SMALL_ERROR_US + DRIFT * run.source.uptime.stop_us
        if error_us <= (SECOND if run.known_wrong or run.jumped else drift_us):
            return ahead, run
        ahead.append(run)
        if _is_too_long(later, ahead, confirmed):
            break
        later = run.at(run.offset_us - error_us)
    return ahead, None


def _place(later: _Run, ahead: list[_Run], kept: _Run | None) -> list[_Run]:
    """Date the runs that are ahead, between the one that is kept and `later`.

    A boot's time is exact if one of the clocks that it has had puts it there. Otherwise it is a guess, the
    latest that it can be.
    """
    boots = [list(runs) for _, runs in groupby(ahead, key=lambda run: run.boot)]
    uptimes = [Span(runs[-1].at(0).span.start_us, runs[0].at(0).span.stop_us) for runs in boots]
    needed_us = sum(uptime.stop_us - uptime.start_us for uptime in uptimes)  # by this boot and those before
    placed: list[_Run] = []
    for runs, uptime in zip(boots, uptimes, strict=True):
        earliest_us = (kept.span.stop_us if kept else EARLIEST_US) + needed_us - uptime.stop_us
        latest_us = later.span.start_us - uptime.stop_us
        clocks = [run.source.dating.host_offset_us for run in runs]
        if kept and kept.boot == runs[0].boot and not kept.known_wrong:
            clocks.insert(0, kept.offset_us)
        fitting = [each for each in clocks if earliest_us - AGREE_US <= each <= latest_us + AGREE_US]
        if runs[0].boot == later.boot:
            placed += [run.at(later.offset_us) for run in runs]
        elif fitting:
            placed += [run.at(fitting[0]) for run in runs]
        else:
            apart_us = min(MINUTE, max(latest_us - earliest_us, 0) // 2)  # so that the gap is not closed up
            placed += [run.at(latest_us - apart_us, Trust.DOUBTFUL) for run in runs]
        later, needed_us = placed[-1], needed_us - (uptime.stop_us - uptime.start_us)
    return placed


def _is_convincing(
    later: _Run, ahead: list[_Run], placed: list[_Run], kept: _Run | None, *, vouched: bool, confirmed: bool
) -> bool:
    """Whether the clock of `later` is to be believed against those of the runs that are ahead of it.

    One that is vouched for is believed. An unverified one may be a saved time, which a computer with no
    real-time clock starts from. Such a time has stood still while the computer was off, so it either leaves
    no room for the runs since it was saved, or lies within them or close before them.
    """
    if _is_too_long(later, ahead, confirmed):
        return False
    if vouched:
        return True
    if any(run.synchronised for run in ahead):
        return False
    if kept is None:  # the only other witness is a clock that the first of these boots had
        if placed[-1].known_wrong or placed[-1].boot == later.boot:
            return False
    elif placed[-1].span.start_us < kept.span.stop_us - AGREE_US:
        return False
    accused = [i for i, run in enumerate(ahead) if not run.known_wrong]
    if not accused:
        return True
    jumped_us, resumed_us = ahead[accused[-1]].span.start_us, [later, *placed][accused[0]].span.start_us
    back_us = ahead[accused[0]].span.stop_us - resumed_us
    if back_us < STALE_US and any(ahead[i].shift_us for i in accused):
        return False  # their clock had to be set, as that of a computer with a saved time must be
    if kept is None:
        return resumed_us < jumped_us
    off_us = jumped_us - kept.span.stop_us - back_us  # how long the station was off, if the clock is right
    if resumed_us < jumped_us:
        return off_us <= back_us  # it is nearer to the run before the jump than to these
    return -AGREE_US <= off_us <= SMALL_ERROR_US  # it lies within these, but takes back just their jump


def _is_too_long(later: _Run, ahead: list[_Run], confirmed: bool) -> bool:
    """Whether so much tape is in question that the doubt falls on the later clock."""
    length_us = sum(run.span.stop_us - run.span.start_us for run in ahead if not run.known_wrong)
    wholly_ahead = ahead[-1].span.start_us > later.span.start_us
    return length_us > LONGEST_WRONG_US and not (confirmed and wholly_ahead)


def _would_overlap(wrong: list[_Run], first: _Run, before: _Run) -> bool:
    """Whether redating would take readable samples from after the end of `before` to before it."""
    readable = [run for run in wrong if run.trust is not Trust.UNSET and run.source.uptime]
    return any(
        run.at(first.offset_us).span.start_us < before.span.stop_us - SECOND <= run.span.start_us
        for run in readable
    )
