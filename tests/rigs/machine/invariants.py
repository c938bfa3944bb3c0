"""The station's principles, checked against the model. It reads the tape and database as a user could."""

import traceback

import numpy as np
import sqlalchemy as sa

from station.processing.processor import Processor
from station.store import arrays, tables
from station.store.database import Database
from station.tape.file_format import Origin
from station.tape.folder import Tape
from station.times import DAY, HOUR, MINUTE, SECOND, ceil_to, format_time, parse_time
from tests.rigs.hut import HALF, stored, stored_storms, write_settings
from tests.rigs.machine.model import COUNTS_PER_M, PERIOD_US, RIGHT_US, STORM_M, THRESHOLD_M, ZERO

ACCEPTED = ("good", "suspect")
UNSETTLED_US = 8 * MINUTE  # a slot, the search for its stand-in, and a tick of the watch
WINDOW_US = 4 * MINUTE  # of a reading of the storm watch
STORM_LINES = 1000  # so many in a row hold two whole windows
LONGEST_STORM_GAP_US = DAY  # a storm that has no samples for this long must have been closed
_ACCEPTED_SLOTS = sa.select(tables.records.c.start).where(
    tables.records.c.kind == "scheduled", tables.records.c.quality.in_(ACCEPTED)
)


class Inspector:
    """Collects in `failures` the first breach of each invariant."""

    def __init__(self, model, settings, tables):
        self.failures = {}
        self._model, self._settings = model, settings
        self._database = Database(settings.database_url, read_only=True)  # it keeps no connection open
        self._fresh = write_settings(settings.path.parent / "fresh", **tables)  # its tape never expires
        self._fresh.tape_dir.mkdir(parents=True)
        self._files = {}  # the bytes of each file that has been on the tape, by its name
        self._grown = set()  # the files that have grown in this step
        self._live = {}  # the run and the usable counts of each live file
        self._gone = set()  # the files that retention took
        self._accepted = set()  # the slots that have had an accepted record of samples with a known time

    def crashed(self, error):
        self._fail(f"nothing raises {type(error).__name__}", "".join(traceback.format_exception(error)[-6:]))

    def copy_tape(self):
        """Copy what has been added to the tape, before retention can take it. Returns the files' names."""
        now = {path.name: path.read_bytes() for path in self._settings.tape_dir.glob("[0-9]*")}
        for name, data in now.items():
            if data != self._files.get(name):
                if not data.startswith(self._files.get(name, b"")):
                    self._fail("tape files are only appended to", name)
                self._files[name] = data
                self._grown.add(name)
                (self._fresh.tape_dir / name).write_bytes(data)
        return now.keys()

    def after_step(self, true_us):
        self._look_at_files(true_us)
        self._check_samples_are_kept()
        self._check_accepted_rows_stay()

    def at_rest(self, true_us, station_us, trouble):
        """The checks that hold once every fault has ended. `station_us` is the station's own time."""
        truth = self._model.truth()
        if trouble:
            self._fail("processing recovers", trouble)
        records, storms = stored(self._settings), stored_storms(self._settings)
        self._check_times(truth, Tape(self._fresh.tape_dir))
        self._check_records(truth, records)
        self._check_no_false_storm(truth, records, storms)
        clock = self._model.clocks[-1]
        if clock.synced and not clock.error_us:
            self._check_slots(truth, records, true_us)
            self._check_no_storm_is_lost(truth, storms)
        if station_us is not None:
            self._check_against_fresh(records, storms, station_us)

    def _fail(self, invariant, detail):
        self.failures.setdefault(invariant, detail)

    def _look_at_files(self, true_us):
        on_tape = self.copy_tape()
        tape = Tape(self._fresh.tape_dir)
        for file in (file for file in tape.files if file.path.name in self._grown):
            if (contents := tape.contents(file)) and contents.header.origin is Origin.LIVE:
                name, samples = file.path.name, contents.samples()
                self._live[name] = len(self._model.runs) - 1, samples.raw[samples.usable, 0]
        self._grown.clear()
        self._gone -= on_tape
        for name in self._files.keys() - on_tape - self._gone:
            if (self._settings.tape_dir / "withdrawn" / name).exists() and name not in self._live:
                del self._files[name]
                (self._fresh.tape_dir / name).unlink()
                continue
            self._gone.add(name)
            if name in self._live and len(self._live[name][1]):
                self._check_expiry(name, true_us)

    def _check_expiry(self, name, true_us):
        number = self._live[name][0]
        own = sorted((other for other in self._live if self._live[other][0] == number), key=_number)
        through = sum(len(self._live[other][1]) for other in own[: own.index(name) + 1])
        age_us = true_us - self._model.sent_us(self._model.runs[number].lines[:through][-1])
        if age_us < self._settings.tape.retention.us:
            self._fail("young tape stays", f"{name} went when it was {age_us / HOUR:.1f} h old")
        if not any(self._settings.tape_dir.rglob(f"*{name}*")):
            self._fail("expired tape can be had back", name)

    def _check_samples_are_kept(self):
        """Each run's files hold the samples that came to it, once and in order, and all that are due."""
        for number, run in enumerate(self._model.runs):
            names = sorted((name for name in self._live if self._live[name][0] == number), key=_number)
            kept, came = np.concatenate([[], *(self._live[name][1] for name in names)]), np.array(run.counts)
            if not np.array_equal(kept, came[: len(kept)]):
                self._fail("samples are kept once, in order", f"run {number}: {len(kept)} of {len(came)}")
            elif len(kept) < run.due:
                self._fail("samples are on disk within 5 s", f"run {number}: {len(kept)} of {run.due}")

    def _check_accepted_rows_stay(self):
        with self._database.read() as connection:
            accepted = set(connection.scalars(_ACCEPTED_SLOTS))
        if self._model.clocks[-1].misleads:
            self._accepted.clear()
        if lost := self._accepted - accepted:
            self._fail("accepted rows stay", f"{len(lost)} from {format_time(min(lost))}")
        if new := accepted - self._accepted:
            truth = self._model.truth()
            times, length = np.sort(truth.earliest_us[truth.vouched]), self._settings.schedule.samples
            for start_us in new:
                first, stop = np.searchsorted(times, [start_us - 2 * HALF, start_us + (length + 2) * HALF])
                if stop - first > length + 2:
                    self._accepted.add(start_us)

    def _check_times(self, truth, tape):
        """Each sample whose time could be known is read from the tape at that time."""
        certain = truth.where(truth.certain)
        found = np.zeros(len(certain.count), bool)
        for day in np.unique(certain.earliest_us // DAY).tolist():
            for samples in tape.read(day * DAY - SECOND, (day + 1) * DAY + SECOND).samples:
                times, counts = samples.time_us[samples.usable], samples.raw[samples.usable, 0]
                first = np.searchsorted(times, certain.earliest_us - RIGHT_US)
                for step in range(5 if len(times) else 0):
                    at = np.minimum(first + step, len(times) - 1)
                    found |= (counts[at] == certain.count) & (
                        abs(times[at] - certain.earliest_us) <= RIGHT_US
                    )
        if len(wrong := certain.earliest_us[~found]):
            when = f"from {format_time(int(wrong[0]))} to {format_time(int(wrong[-1]))}"
            self._fail("samples have their true time", f"{len(wrong)} do not, {when}")

    def _check_records(self, truth, records):
        """An accepted record holds the sea of its own time, or else says that its time is in doubt."""
        with self._database.read() as connection:
            for record in records:
                if record["quality"] not in ACCEPTED or "clock_doubtful" in record["codes"]:
                    continue
                key = parse_time(record["start"]), record["kind"]
                heave_m = arrays.trace_of(connection, self._settings.name, *key).elevation_m
                (present,) = np.nonzero(~np.isnan(heave_m))
                counts = np.rint(ZERO + COUNTS_PER_M * heave_m[present, None])
                times = parse_time(record["data_start"]) + present[:, None] * HALF
                near = _between(truth, times[0, 0] - RIGHT_US, times[-1, 0] + RIGHT_US)
                fits = (near.earliest_us - RIGHT_US <= times) & (times <= near.latest_us + RIGHT_US)
                if wrong := np.count_nonzero(~(fits & (near.count == counts)).any(axis=1)):
                    what = f"{record['kind']} {record['start']} {record['quality']} {record['codes']}"
                    self._fail("records are true or say so", f"{what}: {wrong} samples are of another time")

    def _check_slots(self, truth, records, true_us):
        interval_us, times = self._settings.schedule.interval.us, truth.earliest_us[truth.certain]
        slots = range(
            ceil_to(int(times.min(initial=true_us)), interval_us), true_us - UNSETTLED_US, interval_us
        )
        rows = {parse_time(record["start"]): record for record in records if record["kind"] == "scheduled"}
        if lacking := set(slots) - rows.keys():
            self._fail("every slot has a row", f"{len(lacking)} lack one, from {format_time(min(lacking))}")
        if failed := [record["start"] for record in records if "analysis_failed" in record["codes"]]:
            self._fail("a passing failure is tried again", f"{len(failed)} records from {failed[0]}")

    def _check_no_false_storm(self, truth, records, storms):
        doubted = [parse_time(record["start"]) for record in records if "clock_doubtful" in record["codes"]]
        for storm in storms:
            start_us, peak_us = parse_time(storm["start"]), parse_time(storm["peak"])
            if any(abs(time_us - peak_us) < WINDOW_US for time_us in doubted):
                continue
            near = _between(truth, peak_us - WINDOW_US // 2, peak_us + WINDOW_US // 2)
            if near.hm0_m.max(initial=0) < 0.7 * THRESHOLD_M or storm["peak_hm0_m"] > 1.5 * STORM_M:
                self._fail("no storm is false", str(storm))
            if storm["end"]:
                during = _between(truth, start_us, parse_time(storm["end"]))
                times = np.sort(np.maximum(during.earliest_us, start_us))
                if np.diff(times, append=parse_time(storm["end"])).max(initial=0) > LONGEST_STORM_GAP_US:
                    self._fail("a storm ends at a long outage", str(storm))

    def _check_no_storm_is_lost(self, truth, storms):
        times = truth.earliest_us[truth.certain & (truth.hm0_m == STORM_M)]
        for stretch in np.split(times, np.flatnonzero(np.diff(times) != PERIOD_US) + 1):
            if len(stretch) >= STORM_LINES:
                first, last = format_time(int(stretch[0])), format_time(int(stretch[-1]))
                during = [s for s in storms if s["start"] < last and (s["end"] or last) > first]
                if max((storm["peak_hm0_m"] for storm in during), default=0) < 0.7 * STORM_M:
                    self._fail("no storm is lost", f"{first} to {last}: {during}")

    def _check_against_fresh(self, records, storms, station_us):
        """Neither a fault nor retention has left a mark on the database."""
        fresh = self._fresh
        with Database(fresh.database_url) as database:
            Processor(fresh, Tape(fresh.tape_dir), database).run(station_us - MINUTE)
        until = format_time(station_us - UNSETTLED_US)
        ours, theirs = (
            {(row["start"], row["kind"]): row for row in rows if row["start"] < until}
            for rows in (records, stored(fresh))
        )
        if self._gone and self._model.replays:
            return  # a replay fills what retention has emptied, so its rows differ until it is withdrawn
        if keys := sorted(key for key in ours | theirs if ours.get(key) != theirs.get(key)):
            a, b = ours.get(keys[0], {}), theirs.get(keys[0], {})
            names = [name for name in ("quality", "codes", *(a | b)) if a.get(name) != b.get(name)][:3]
            values = {name: (a.get(name), b.get(name)) for name in names}
            self._fail("rows equal a fresh derivation", f"{len(keys)} differ, first {keys[0]}: {values}")
        ours, theirs = ([s for s in each if s["start"] < until] for each in (storms, stored_storms(fresh)))
        if ours != theirs:
            self._fail("storms equal a fresh derivation", f"{ours} against {theirs}")


def _number(name):
    return name[len("2026-03-01-") :]


def _between(truth, start_us, stop_us):
    return truth.where((truth.latest_us >= start_us) & (truth.earliest_us <= stop_us))
