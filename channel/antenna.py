"""The steered linear array of a sector."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ifco.channel.compiled import kernel
from ifco.scenarios.schema import Settings

_ENTRIES_PER_WAVELENGTH = 2048


@dataclass(frozen=True)
class SteeredArray:
    """A sector's array. Directions are sines of the angle off the boresight."""

    table: NDArray[np.float32]
    """Linear gain over one element, for |sine - steer_sine| in even steps from 0 to 2."""
    step_deg: float
    """Beams point at multiples of this angle."""
    mean_gain: float
    """Gain towards a random place of a beam steered anywhere within 60° of the boresight."""

    def beam(self, sine: ArrayLike) -> NDArray[np.float32]:
        """The direction of the beam that serves a terminal at each `sine`."""
        step = np.radians(self.step_deg)
        angle = np.arcsin(np.clip(sine, -1, 1))
        return np.asarray(np.sin(np.rint(angle / step) * step), np.float32)

    def gain(self, sine: ArrayLike, beam: ArrayLike) -> NDArray[np.float32]:
        """The linear gain towards `sine` of a beam in the direction `beam`; they broadcast."""
        last = len(self.table) - 1
        entry = np.rint(np.abs(np.subtract(sine, beam)) * last / 2).astype(np.intp)
        return np.asarray(self.table[np.minimum(entry, last)])


def line_gain(
    elements: int, spacing_wavelengths: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Even steps u from 0 to 2, and |Σ_n exp(2πj n d u)|² / N of N elements d wavelengths apart."""
    aperture = elements * spacing_wavelengths
    offset = np.linspace(0, 2, math.ceil(_ENTRIES_PER_WAVELENGTH * aperture) + 1)
    phase = 2 * np.pi * spacing_wavelengths * offset
    field = sum(np.exp(1j * element * phase) for element in range(elements))
    return offset, np.abs(field) ** 2 / elements


def steered_array(settings: Settings) -> SteeredArray:
    """Uniform weights at constant total power: N times an element's gain on the beam."""
    antenna = settings.antenna
    offset, table = line_gain(antenna.elements, antenna.spacing_wavelengths)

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
    """`SteeredArray.gain` for kernels: |Σ_n exp(2πi n d (sine − steer_sine))|² / N.

    Args:
        table: `SteeredArray.table`, for N elements that are d wavelengths apart.
        sine: the direction in which the gain is wanted.
        steer_sine: the direction of the beam.
    """
    last = len(table) - 1
    offset = abs(np.float32(sine) - np.float32(steer_sine))
    entry = np.uint32(offset * np.float32(0.5 * last) + np.float32(0.5))
    return table[min(entry, np.uint32(last))]  # type: ignore[no-any-return]
