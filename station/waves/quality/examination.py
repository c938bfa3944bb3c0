"""The close look at one record: find its faults, mend a copy, and judge what is left."""

import numpy as np

from station.array_types import Floats, Mask
from station.waves.arrays import detrend, join, quantile, runs
from station.waves.flags import Flag
from station.waves.quality import flat, slow_motion
from station.waves.quality.erratic import FEW, find_erratic, hopeless
from station.waves.quality.prediction import Interpolator, Predictor, fit
from station.waves.quality.scale import Scale, digitiser_step_m
from station.waves.quality.verdict import BAD, GOOD, SUSPECT, Verdict
from station.waves.quality.whole_record import is_regular, judge_remains
from station.waves.spectra import BRIEF_S

LARGEST_M = 1e5  # no instrument's value, and large enough to spoil sums
MOST_CLIPPED = 0.06  # of the samples; cutting off more lowers Hm0 by over 5 %
EDGES_APART_S = 15.0  # faults this close may be the two edges of a displaced stretch


def examine(elevation_m: Floats, rate_hz: float, resolution_m: float) -> Verdict:
    """A verdict by the station's own rules."""
    return _Examination(elevation_m, rate_hz, resolution_m).run()


class _Examination:
    """An `unknown` sample is missing or has failed. It is filled in unless it is also `lost`."""

    def __init__(self, elevation_m: Floats, rate_hz: float, resolution_m: float) -> None:
        self.verdict = Verdict.on(elevation_m)
        self.raw_m, self.rate_hz = self.verdict.mended_m, rate_hz
        self.step_m = digitiser_step_m(self.raw_m, resolution_m)
        self.unknown, self.lost = np.isnan(self.raw_m), np.zeros(len(elevation_m), bool)
        self.clipped = False

    def run(self) -> Verdict:
        if self.unknown.any():
            self.verdict.note(GOOD, "dropout", f"samples did not arrive: {self._extent(self.unknown)}")
        self._fail(np.abs(self.raw_m) > LARGEST_M, "out_of_range", "values that no buoy gives")
        known_m = self._known_m()
        stuck, limited = flat.find_stuck(known_m, self.step_m), flat.at_limits(known_m, self.step_m)
        if (stuck & limited).any() and flat.are_crests(known_m, limited):
            self._fail_clipped(limited)
        self._fail(stuck & ~self.unknown, "stuck", "the signal stood still")
        mended_m = self._mend() if self._enough() else None
        if mended_m is None:
            self.verdict.leave_out(self.unknown | self.lost, self.raw_m)
        else:
            self.verdict.repaired = self.unknown
            self.verdict.leave_out(self.lost, mended_m)
        judge_remains(self.verdict, self.rate_hz, self.step_m)
        return self.verdict

    def _mend(self) -> Floats | None:
        """The record with its faults filled in, or None if too little of it is sound."""
        baseline_m = quantile(self.raw_m[~self.unknown], 0.5)
        level = np.where(self.unknown, 0, self.raw_m - baseline_m)
        scale, predictor = self._model(level, ~self.unknown)
        if predictor is None:
            return self._bridge()
        erratic = find_erratic(level, self.unknown, predictor, scale)
        if FEW < erratic.mean() < (~self.unknown).mean() / 2 and not hopeless(
            erratic, self.unknown, level, scale
        ):
            scale, better = self._model(level, ~self.unknown & ~erratic)
            predictor = better or predictor
            erratic = find_erratic(level, self.unknown, predictor, scale)
        self.lost = scale.unfillable(self.unknown | erratic, erratic)
        self._fail(erratic & ~self.lost, "spike", "spikes")
        self._fail(erratic & self.lost, "interference", "the signal was rougher than water can be")
        self._fail(flat.find_faded(level, ~self.unknown, self.rate_hz), "faded", "the waves died away")
        if not self._enough():
            return None
        self._find_clipping(level, predictor, scale)
        self.lost |= scale.unfillable(self.unknown, erratic)
        if (gaps := self.unknown & ~self.lost).any():
            level = Interpolator(predictor, ~self.lost).solve(level, gaps)[0]
        mended_m = np.where(gaps, level + baseline_m, self.raw_m)
        return self._steady(mended_m, scale) if len(level) / self.rate_hz >= BRIEF_S else mended_m

    def _model(self, level: Floats, known: Mask) -> tuple[Scale, Predictor | None]:
        scale = Scale.of(level[known], self.rate_hz, self.step_m, clipped=self.clipped)
        return scale, fit(level, known, scale.noise_m)

    def _bridge(self) -> Floats:
        """Without a predictor, only lone samples are filled in, by a straight line."""
        known = np.flatnonzero(~self.unknown)
        self.lost = self.unknown & (np.roll(self.unknown, 1) | np.roll(self.unknown, -1))
        return np.asarray(np.interp(np.arange(len(self.raw_m)), known, self.raw_m[known]))

    def _find_clipping(self, level: Floats, predictor: Predictor, scale: Scale) -> None:
        """A regular wave also repeats its highest value, but there its neighbours agree with it."""
        limited = flat.at_limits(self._known_m(), self.step_m)
        if self.clipped or not limited.any():
            return
        lost = self.lost | scale.unfillable(self.unknown, limited)
        ends = limited & ~(np.roll(limited, 1) & np.roll(limited, -1)) & ~lost
        filled = Interpolator(predictor, ~lost).solve(level, (self.unknown & ~lost) | ends)[0]
        cornered = ((filled - level)[ends] ** 2).sum() > (5 * scale.noise_m) ** 2 * ends.sum()
        if cornered or (limited.mean() > MOST_CLIPPED / 2 and not is_regular(detrend(level, ~self.unknown))):
            self._fail_clipped(limited)

    def _fail_clipped(self, limited: Mask) -> None:
        self.clipped = True
        rank = BAD if limited.sum() > MOST_CLIPPED * (~self.unknown).sum() else SUSPECT
        self._fail(limited, "clipped", "waves were cut off at a limit, so Hmax is too low", rank)

    def _steady(self, mended_m: Floats, scale: Scale) -> Floats:
        """The record without steps and drift. The stretches in which the buoy swings are lost."""
        marks = join(self.unknown | self.lost, scale.samples(EDGES_APART_S))
        steps_m, stepping = slow_motion.find_steps(mended_m, marks, scale)
        if stepping.any():
            jump_m = np.abs(np.diff(steps_m)).max()
            self.verdict.note(
                SUSPECT, "step", f"the level jumped by up to {jump_m:.2f} m, which was taken out"
            )
            mended_m, self.lost = mended_m - steps_m, self.lost | stepping
        drift_m, swinging = slow_motion.separate(mended_m, ~self.lost, self.rate_hz)
        self.lost |= swinging
        self._fail(swinging, "swing", "a slow swing, as of a buoy that has been struck", SUSPECT)
        if drift_m.any():
            moved_m = np.ptp(drift_m[~self.lost])
            self.verdict.note(SUSPECT, "drift", f"the level drifted by {moved_m:.2f} m, which was taken out")
        return mended_m - drift_m

    def _enough(self) -> bool:
        return bool(2 * (self.unknown | self.lost).sum() <= len(self.unknown))

    def _known_m(self) -> Floats:
        return np.where(self.unknown | self.lost, np.nan, self.raw_m)

    def _fail(self, failed: Mask, code: str, finding: str, rank: int = GOOD) -> None:
        if failed.any():
            self.verdict.flags[failed & ~self.unknown] = Flag.FAIL
            self.unknown = self.unknown | failed
            self.verdict.note(rank, code, f"{finding}: {self._extent(failed)}")

    def _extent(self, mask: Mask) -> str:
        starts, count = runs(mask)[0], int(mask.sum())
        amount = f"{count} sample{'s' * (count > 1)}"
        at = f"{starts[0] / self.rate_hz:.0f} s into the record"
        return f"{amount}, {at}" if len(starts) == 1 else f"{amount} in {len(starts)} places, the first {at}"
