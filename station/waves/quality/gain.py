"""A jump in the size of the waves, as when an amplifier's gain changes.

It is sought in the acceleration, whose spectrum is broad, so that wave groups hardly show in it.
"""

import numpy as np

from station.array_types import Floats, Mask
from station.waves.arrays import moving_sum, power_of, quantile

LAG_S, BLOCK_S = 1.0, 8.0
LASTING, BRIEF = 8, 3  # blocks on each side of a jump
# A sea that rises from 2 m to 9 m in five minutes shows up to 2.9 and 3.9, but does not fall again.
MOST_LASTING, MOST_BRIEF, MOST_BOTH_WAYS = 3.0, 6.0, 2.2
MOST_SCRAP = 2.5  # a brief stretch over the usual
IMPROBABLE, IMPROBABLE_TWICE = 4.5, 3.8  # standard errors, which are large for a narrow swell


def may_jump(level: Floats, rate_hz: float, step_m: float) -> Mask:
    """The whole records of a batch that are over a limit, if only by chance."""
    sizes = _sizes(level, rate_hz, step_m)
    lasting, brief = _jumps(sizes, LASTING), _jumps(sizes, BRIEF)
    return np.asarray(
        (lasting.max(axis=0) > MOST_LASTING)
        | (lasting.min(axis=0) > MOST_BOTH_WAYS)
        | (brief.max(axis=0) > MOST_BRIEF)
    )


def find_jump(
    level: Floats, usable: Mask, rate_hz: float, step_m: float, *, rough: bool = False
) -> float | None:
    """The ratio of a jump that neither chance nor a rising sea explains.

    If a `rough` stretch was left out, the jump may have gone with it, so any loud scrap counts.
    """
    sizes = _sizes(np.where(usable, level, np.nan)[None], rate_hz, step_m)
    if (sizes := sizes[np.isfinite(sizes)]).size < 2 * BRIEF:
        return None
    lasting, power = _jumps(sizes[None], LASTING), power_of(np.fft.rfft(_acceleration(level, rate_hz)))
    bandwidth_hz = 2 * power.sum() ** 2 / (power @ power) * rate_hz / len(level)
    for jump, blocks, most, errors in (
        (lasting.max(), LASTING, MOST_LASTING, IMPROBABLE),
        (lasting.min(), LASTING, MOST_BOTH_WAYS, IMPROBABLE_TWICE),
        (_jumps(sizes[None], BRIEF).max(), BRIEF, MOST_BRIEF, IMPROBABLE),
        (_loudest_scrap(sizes) if rough else 1, BRIEF, MOST_SCRAP, 0),
    ):
        if jump > most and np.log(jump) * (2 * blocks * BLOCK_S * bandwidth_hz) ** 0.5 > errors:
            return float(jump)
    return None


def _sizes(level: Floats, rate_hz: float, step_m: float) -> Floats:
    """Records x blocks: logarithms, so that a rogue wave counts for little in their means."""
    motion, length = _acceleration(level, rate_hz), max(round(BLOCK_S * rate_hz / _lag(rate_hz)), 1)
    blocks = motion[:, : motion.shape[1] // length * length].reshape(len(level), -1, length)
    return np.asarray(np.log(np.einsum("rbs,rbs->rb", blocks, blocks) + length * step_m**2))


def _jumps(sizes: Floats, blocks: int) -> Floats:
    """The greatest ratio of the motion in `blocks` to that in as many before them, and after them."""
    total = np.cumsum(sizes[:, blocks:] - sizes[:, :-blocks], axis=1)
    change = total[:, blocks - 1 :].copy()
    change[:, 1:] -= total[:, :-blocks]
    return np.asarray(np.exp(np.stack([change, -change]).max(axis=2, initial=0) / (2 * blocks)))


def _loudest_scrap(sizes: Floats) -> float:
    """Over the usual motion on its louder side, so that the top of a rising sea is none."""
    means = moving_sum(sizes - sizes.min(), BRIEF // 2) / BRIEF + sizes.min()
    at = int(means.argmax())
    return float(np.exp((means[at] - max(quantile(sizes[: at + 1], 0.5), quantile(sizes[at:], 0.5))) / 2))


def _lag(rate_hz: float) -> int:
    return max(round(LAG_S * rate_hz), 1)


def _acceleration(level: Floats, rate_hz: float) -> Floats:
    return np.diff(level[..., :: _lag(rate_hz)], 2)
