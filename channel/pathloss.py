"""What a path-loss model is given, and the models of Erceg and of ITU-R M.2135."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ifco.channel.compiled import vector_kernel

LIGHT_M_S = 299_792_458.0

Floats = NDArray[np.floating[Any]]


@dataclass(frozen=True)
class Paths:
    """What a path-loss model is given: the paths from m sectors to each of n terminals.

    Every array broadcasts to (n, m), the shape in which the model returns its loss in dB.

    Attributes:
        distance_m: (n, m) along the ground to the nearest copy of the site, at least 1.
        mast_height_m: Height of each sector's antenna above the ground.
        site: Number of each sector's site, from 0.
        x_m: (n, 1) how far east the terminal is.
        y_m: (n, 1) how far north the terminal is.
        terminal_height_m: Height of the terminals' antennas: one number, or (n, 1) if
            `radio.max_floors` puts terminals on upper floors.
        carrier_hz: The carrier frequency.
    """

    distance_m: Floats
    mast_height_m: Floats
    site: NDArray[np.int32]
    x_m: Floats
    y_m: Floats
    terminal_height_m: Any
    carrier_hz: float


class Losses(NamedTuple):
    """The loss of some paths with and without a line of sight, and where its slope changes."""

    seen_db: Floats
    hidden_db: Floats
    breakpoint_m: Floats


@dataclass(frozen=True)
class Erceg:
    """Erceg et al. (1999), with the corrections of IEEE 802.16.3c-01/29."""

    a: float
    b: float
    c: float
    k: float
    corrected: bool = True

    def __call__(self, paths: Paths) -> Floats:
        at_100_m = 20 * math.log10(4 * math.pi * 100 * paths.carrier_hz / LIGHT_M_S)
        if self.corrected:
            at_100_m += 6 * math.log10(paths.carrier_hz / 2e9)
            at_100_m -= self.k * math.log10(paths.terminal_height_m / 2)
        loss_db: Floats = np.log10(paths.distance_m)
        height_m = paths.mast_height_m
        if height_m.size > 1:
            height_m = np.broadcast_to(height_m, loss_db.shape)
        _erceg(self.a, self.b, self.c, at_100_m, height_m.flatten(), loss_db.ravel())
        return loss_db


@vector_kernel
def _erceg(
    a: float, b: float, c: float, at_100_m: float, height_m: Floats, loss_db: Floats
) -> None:
    """L = L(100 m) + 10 n log10(d / 100 m), with n = a - b h + c / h, but 2 below 100 m.

    `loss_db` (paths,) arrives holding log10 d; the mast height h is (paths,) or one value for all.
    """
    f = np.float32
    for k in range(len(loss_db)):
        mast_m = height_m[k] if len(height_m) > 1 else height_m[0]
        # Masts far above the model's 80 m would otherwise beat free space.
        exponent = max(f(a) - f(b) * mast_m + f(c) / mast_m, f(2))
        decades = loss_db[k] - f(2)
        loss_db[k] = f(at_100_m) + f(10) * max(f(2) * decades, exponent * decades)


@dataclass(frozen=True)
class Itu:
    """The macro-cell models of ITU-R M.2135-1, tables A1-2 and A1-3."""

    environment: str
    street_width_m: float
    building_height_m: float
    sight_halving_m = None
    """A line of sight lasts as long as shadowing does."""

    def losses(self, paths: Paths, chance: NDArray[np.float32]) -> Losses:
        return Losses(self._seen_db(paths), self._hidden_db(paths), self._breakpoint_m(paths))

    def _hidden_db(self, paths: Paths) -> Floats:
        roofs_m, mast_m = self.building_height_m, paths.mast_height_m
        at_1_km = (
            161.04
            - 7.1 * math.log10(self.street_width_m)
            + 7.5 * math.log10(roofs_m)
            + 20 * math.log10(paths.carrier_hz / 1e9)
            - (3.2 * math.log10(11.75 * paths.terminal_height_m) ** 2 - 4.97)
            - (24.37 - 3.7 * (roofs_m / mast_m) ** 2) * np.log10(mast_m)
        )
        slope = 43.42 - 3.1 * np.log10(mast_m)
        return np.asarray(at_1_km + slope * (np.log10(paths.distance_m) - 3))

    def los_probability(self, distance_m: Floats, height_m: Floats | float) -> Floats:
        if self.environment == "itu-uma":
            near = np.exp(distance_m / -63)
            return np.asarray(np.minimum(18 / distance_m, 1) * (1 - near) + near)
        range_m = 200 if self.environment == "itu-sma" else 1000
        return np.asarray(np.exp(np.minimum(10 - distance_m, 0) / range_m))

    def _breakpoint_m(self, paths: Paths) -> Floats:
        per_m = paths.carrier_hz / LIGHT_M_S
        if self.environment == "itu-uma":
            return np.asarray(4 * (paths.mast_height_m - 1) * (paths.terminal_height_m - 1) * per_m)
        return np.asarray(2 * math.pi * paths.mast_height_m * paths.terminal_height_m * per_m)

    def _seen_db(self, paths: Paths) -> Floats:
        breakpoint_m, ghz = self._breakpoint_m(paths), paths.carrier_hz / 1e9
        if self.environment == "itu-uma":
            decades = np.log10(paths.distance_m)
            heights = np.log10((paths.mast_height_m - 1) * (paths.terminal_height_m - 1))
            near = 22 * decades + (28 + 20 * math.log10(ghz))
            far = 40 * decades + (7.8 + 2 * math.log10(ghz) - 18 * heights)
            return np.asarray(np.where(paths.distance_m < breakpoint_m, near, far))
        roofs = self.building_height_m**1.72
        near_m = np.minimum(paths.distance_m, breakpoint_m)
        return np.asarray(
            (20 * math.log10(40 * math.pi * ghz / 3) - min(0.044 * roofs, 14.77))
            + (20 + min(0.03 * roofs, 10)) * np.log10(near_m)
            + 0.002 * math.log10(self.building_height_m) * near_m
            + 40 * np.log10(paths.distance_m / near_m)
        )
