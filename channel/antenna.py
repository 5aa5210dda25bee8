"""The steered linear array of a sector."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ifco.channel.compiled import kernel
from ifco.scenarios.schema import Settings

_ENTRIES_PER_WAVELENGTH = 2048


@dataclass(frozen=True)
class SteeredArray:
    table: NDArray[np.float32]
    """Linear gain over one element, for |sine - steer_sine| in even steps from 0 to 2."""
    step_deg: float
    mean_gain: float
    """Gain towards a random place of a beam steered anywhere within 60° of the boresight."""


def steered_array(settings: Settings) -> SteeredArray:
    """Uniform weights at constant total power: N times an element's gain on the beam."""
    antenna = settings.antenna
    aperture = antenna.elements * antenna.spacing_wavelengths
    offset = np.linspace(0, 2, math.ceil(_ENTRIES_PER_WAVELENGTH * aperture) + 1)
    phase = 2 * np.pi * antenna.spacing_wavelengths * offset
    field = sum(np.exp(1j * element * phase) for element in range(antenna.elements))
    table = np.abs(field) ** 2 / antenna.elements

    azimuth_deg = np.arange(-179.5, 180)
    pattern_db = 12 * (azimuth_deg / antenna.beamwidth_deg) ** 2
    weight = 10 ** (-np.minimum(pattern_db, antenna.max_attenuation_db) / 10)
    sine = np.sin(np.radians(azimuth_deg))
    gain = np.interp(np.abs(sine - sine[np.abs(azimuth_deg) < 60, None]), offset, table)
    mean_gain = float(np.average(gain.mean(axis=0), weights=weight))
    return SteeredArray(table.astype(np.float32), antenna.steering_step_deg, mean_gain)


@kernel
def steer(sine: float, step_deg: float) -> float:
    """Sine of the steering angle nearest to a direction."""
    step = math.radians(step_deg)
    return math.sin(math.floor(math.asin(min(max(sine, -1.0), 1.0)) / step + 0.5) * step)


@kernel
def array_gain(table: NDArray[np.float32], sine: float, steer_sine: float) -> float:
    """Linear gain, towards `sine`, of a beam steered at `steer_sine`."""
    last = len(table) - 1
    offset = abs(np.float32(sine) - np.float32(steer_sine))
    entry = np.uint32(offset * np.float32(0.5 * last) + np.float32(0.5))
    return table[min(entry, np.uint32(last))]  # type: ignore[no-any-return]
