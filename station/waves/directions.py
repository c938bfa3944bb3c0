"""Mean direction and spread in each band, from the first Fourier coefficients of a buoy's orbit."""

import numpy as np

from station.array_types import Floats
from station.waves.arrays import Lines, power_of
from station.waves.spectra import Plan


def directions(plan: Plan, heave: Lines, north: Lines, west: Lines) -> tuple[Floats, Floats]:
    """Where the waves come from, clockwise from the buoy's north, and their circular spread, in degrees."""

    def quadrature(sideways: Lines) -> Floats:
        return plan.smooth((heave.real * sideways.imag - heave.imag * sideways.real).sum(axis=1))

    def power(motion: Lines) -> Floats:
        return plan.smooth(power_of(motion).sum(axis=1))

    from_north, from_east = quadrature(north), -quadrature(west)
    focus = np.hypot(from_north, from_east) / np.sqrt(power(heave) * (power(north) + power(west)))
    direction_deg = np.where(focus > 0, np.degrees(np.arctan2(from_east, from_north)) % 360, np.nan)
    return direction_deg, np.degrees(np.sqrt(2 * np.maximum(1 - focus, 0)))
