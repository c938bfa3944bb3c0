"""Examines one record by the station's own rules: finds its faults, repairs a copy, and judges the result."""

import numpy as np

from station.array_types import Floats, Mask
from station.waves.arrays import detrend, join_runs, quantile, runs
from station.waves.qartod import Flag
from station.waves.quality.erratic import FEW, find_erratic, is_hopeless
from station.waves.quality.flat import are_clipped_waves, at_limits, find_faded, find_stuck
from station.waves.quality.sea_model import Interpolator, Predictor, SeaScale, digitiser_step_m, fit_predictor
from station.waves.quality.slow_motion import find_drift_and_swings, find_steps
from station.waves.quality.verdict import BAD, GOOD, SUSPECT, Verdict
from station.waves.quality.whole_record import is_regular_wave, judge_whole_record
from station.waves.spectra import BRIEF_S

LARGEST_M = 1e5  # no instrument gives a larger value, and it would spoil the sums
MOST_CLIPPED = 0.06  # of the samples; clipping more lowers Hm0 by over 5 %
CORNER_NOISES = 5  # at the corners of a clipped crest, the error of prediction is this many times the noise
EDGES_APART_S = 15.0  # faults this close may be the two edges of a displaced stretch


class Examination:
    """The examination of one record. An `unknown` sample is filled in unless it is also `left_out`.

    Args:
        elevation_m: The samples in metres, with NaN for a missing one. At least half must be present.
        rate_hz: The sampling rate in hertz.
        resolution_m: The stated step of the digitiser in metres. A coarser true step is detected.
    """

    def __init__(self, elevation_m: Floats, rate_hz: float, resolution_m: float) -> None:
        self.verdict = Verdict.initial(elevation_m)
        self.raw_m, self.rate_hz = self.verdict.repaired_m, rate_hz
        self.step_m = digitiser_step_m(self.raw_m, resolution_m)
        self.unknown, self.left_out = np.isnan(self.raw_m), np.zeros(len(elevation_m), bool)
        self.clipped = False

    def run(self) -> Verdict:
        """Judge and repair the record. NumPy's floating-point warnings should be off, as in `analyse`."""
        if self.unknown.any():
            self.verdict.add_reason(GOOD, "dropout", f"samples did not arrive: {self._extent(self.unknown)}")
        self._fail(np.abs(self.raw_m) > LARGEST_M, "out_of_range", "values that no buoy gives")
        known_m = self._known_m()
        stuck, at_limit = find_stuck(known_m, self.step_m), at_limits(known_m, self.step_m)
        if (stuck & at_limit).any() and are_clipped_waves(known_m, at_limit):
            self._fail_clipped(at_limit)
        self._fail(stuck & ~self.unknown, "stuck", "the signal stood still")
        repaired_m = self._repair() if self._half_is_sound() else None
        if repaired_m is None:
            repaired_m, self.left_out = self.raw_m, self.unknown | self.left_out
        self.verdict.repaired_m = np.where(self.left_out, np.nan, repaired_m)
        self.verdict.repaired = self.unknown & ~self.left_out
        self.verdict.flags[self.left_out & (self.verdict.flags == Flag.PASS)] = Flag.SUSPECT
        judge_whole_record(self.verdict, self.rate_hz, self.step_m)
        return self.verdict

    def _repair(self) -> Floats | None:
        """Find the other faults. Return the record with them filled in, or None if too little is sound."""
        absent = self.unknown
        baseline_m = quantile(self.raw_m[~absent], 0.5)
        centred_m = np.where(absent, 0, self.raw_m - baseline_m)
        scale, predictor = self._fit(centred_m, ~absent)
        if predictor is None:
            return self._fill_single_samples()
        erratic = find_erratic(centred_m, absent, predictor, scale)
        # Many erratic samples distort the model, so it is fitted again without them.
        if FEW < erratic.mean() < (~absent).mean() / 2 and not is_hopeless(erratic, absent, centred_m, scale):
            scale, better = self._fit(centred_m, ~absent & ~erratic)
            predictor = better or predictor
            erratic = find_erratic(centred_m, absent, predictor, scale)
        self.left_out = scale.unfillable(absent | erratic, erratic)
        self._fail(erratic & ~self.left_out, "spike", "spikes")
        self._fail(erratic & self.left_out, "interference", "the signal was rougher than water can be")
        self._fail(find_faded(centred_m, ~self.unknown, self.rate_hz), "faded", "the waves died away")
        if not self._half_is_sound():
            return None
        self._find_clipping(centred_m, predictor, scale)
        self.left_out |= scale.unfillable(self.unknown, erratic)
        if (gaps := self.unknown & ~self.left_out).any():
            centred_m = Interpolator(predictor, ~self.left_out).solve(centred_m, gaps).filled_m
        repaired_m = np.where(gaps, centred_m + baseline_m, self.raw_m)
        brief = len(repaired_m) / self.rate_hz < BRIEF_S
        return repaired_m if brief else self._remove_slow_motion(repaired_m, scale)

    def _fit(self, centred_m: Floats, known: Mask) -> tuple[SeaScale, Predictor | None]:
        scale = SeaScale.of(centred_m[known], self.rate_hz, self.step_m, clipped=self.clipped)
        return scale, fit_predictor(centred_m, known, scale.noise_m)

    def _fill_single_samples(self) -> Floats:
        """Without a predictor, fill in single samples by a straight line, and leave out longer gaps."""
        known = np.flatnonzero(~self.unknown)
        self.left_out = self.unknown & (np.roll(self.unknown, 1) | np.roll(self.unknown, -1))
        return np.asarray(np.interp(np.arange(len(self.raw_m)), known, self.raw_m[known]))

    def _find_clipping(self, centred_m: Floats, predictor: Predictor, scale: SeaScale) -> None:
        """Fail the samples that pile up at a limit, if they make corners or are too many for a random sea.

        A regular wave also repeats its highest value, but there the neighbouring samples agree with it.
        """
        at_limit = at_limits(self._known_m(), self.step_m)
        if self.clipped or not at_limit.any():
            return
        left_out = self.left_out | scale.unfillable(self.unknown, at_limit)
        ends = at_limit & ~(np.roll(at_limit, 1) & np.roll(at_limit, -1)) & ~left_out
        hidden = (self.unknown & ~left_out) | ends
        errors_m = (Interpolator(predictor, ~left_out).solve(centred_m, hidden).filled_m - centred_m)[ends]
        corners = (errors_m**2).sum() > (CORNER_NOISES * scale.noise_m) ** 2 * ends.sum()
        many = at_limit.mean() > MOST_CLIPPED / 2
        if corners or (many and not is_regular_wave(detrend(centred_m, ~self.unknown))):
            self._fail_clipped(at_limit)

    def _fail_clipped(self, at_limit: Mask) -> None:
        self.clipped = True
        rank = BAD if at_limit.sum() > MOST_CLIPPED * (~self.unknown).sum() else SUSPECT
        self._fail(at_limit, "clipped", "waves were cut off at a limit, so Hmax is too low", rank)

    def _remove_slow_motion(self, repaired_m: Floats, scale: SeaScale) -> Floats:
        """Return the record without steps and drift, and leave out the stretches in which the buoy swings."""
        faulty = join_runs(self.unknown | self.left_out, scale.samples(EDGES_APART_S))
        steps_m, stepping = find_steps(repaired_m, faulty, scale)
        if stepping.any():
            text = f"the level jumped by up to {np.abs(np.diff(steps_m)).max():.2f} m, which was taken out"
            self.verdict.add_reason(SUSPECT, "step", text)
            repaired_m, self.left_out = repaired_m - steps_m, self.left_out | stepping
        drift_m, swinging = find_drift_and_swings(repaired_m, ~self.left_out, self.rate_hz)
        self.left_out |= swinging
        self._fail(swinging, "swing", "a slow swing, as of a buoy that has been struck", SUSPECT)
        if drift_m.any():
            text = f"the level drifted by {np.ptp(drift_m[~self.left_out]):.2f} m, which was taken out"
            self.verdict.add_reason(SUSPECT, "drift", text)
        return repaired_m - drift_m

    def _half_is_sound(self) -> bool:
        return bool(2 * (self.unknown | self.left_out).sum() <= len(self.unknown))

    def _known_m(self) -> Floats:
        return np.where(self.unknown | self.left_out, np.nan, self.raw_m)

    def _fail(self, failed: Mask, code: str, fault: str, rank: int = GOOD) -> None:
        """If any samples failed a test, flag them, treat them as unknown, and add the reason."""
        if failed.any():
            self.verdict.flags[failed & ~self.unknown] = Flag.FAIL
            self.unknown = self.unknown | failed
            self.verdict.add_reason(rank, code, f"{fault}: {self._extent(failed)}")

    def _extent(self, mask: Mask) -> str:
        """Say in words how many samples are marked, and where."""
        (starts, _), count = runs(mask), int(mask.sum())
        amount = f"{count} samples" if count > 1 else f"{count} sample"
        at = f"{starts[0] / self.rate_hz:.0f} s into the record"
        return f"{amount}, {at}" if len(starts) == 1 else f"{amount} in {len(starts)} places, the first {at}"
