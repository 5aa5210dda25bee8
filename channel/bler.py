"""Tables of block error curves, and the chance that a burst is decoded."""

import functools
import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ifco.channel.compiled import kernel
from ifco.channel.profiles import PROFILES, Profile

if TYPE_CHECKING:
    from ifco.scenarios.tables import BlerCurve

LOWEST_DB = -30.0
POINTS_PER_DB = 50
GRID_DB = LOWEST_DB + np.arange(100 * POINTS_PER_DB + 1) / POINTS_PER_DB
_ALMOST_ONE = 1 - 1e-15


def fitted_bler(profile: Profile, sinr_db: NDArray[np.float64]) -> NDArray[np.float64]:
    """The Gaussian tail in dB through the profile's points at 10% and 1%."""
    z_10, z_1 = NormalDist().inv_cdf(0.9), NormalDist().inv_cdf(0.99)
    slope = (z_1 - z_10) / (profile.sinr_1_percent_db - profile.sinr_10_percent_db)
    z = z_10 + slope * (sinr_db - profile.sinr_10_percent_db)
    return np.array([math.erfc(value) / 2 for value in (z / math.sqrt(2)).tolist()])


def tabled_bler(curve: "BlerCurve", sinr_db: NDArray[np.float64]) -> NDArray[np.float64]:
    """Interpolated on a log scale. Below the table every block fails, and above it none does."""
    log_bler = np.log(np.maximum(curve.bler, 1e-12))
    return np.exp(np.interp(sinr_db, curve.sinr_db, log_bler, left=0.0, right=-np.inf))


def log_success_table(curves: "Mapping[str, BlerCurve] | None" = None) -> NDArray[np.float64]:
    """(profiles, GRID_DB) the logarithm of the chance that one FEC block is decoded."""
    bler = [
        tabled_bler(curves[profile.name], GRID_DB) if curves else fitted_bler(profile, GRID_DB)
        for profile in PROFILES
    ]
    return np.log1p(-np.minimum(bler, _ALMOST_ONE))


@functools.cache
def normal_log_success() -> NDArray[np.float64]:
    """(1, GRID_DB) as `log_success_table`, for a Gaussian tail with midpoint 0 and spread 1."""
    bler = [math.erfc(z / math.sqrt(2)) / 2 for z in GRID_DB.tolist()]
    return np.log1p(-np.minimum([bler], _ALMOST_ONE))


@kernel
def burst_success(table: NDArray[np.float64], curve: int, blocks: int, sinr_db: float) -> float:
    """The chance that all of a burst's FEC blocks are decoded: (1 - BLER(SINR))^blocks.

    Its logarithm is interpolated in row `curve` of the table.
    """
    position = min(max((sinr_db - LOWEST_DB) * POINTS_PER_DB, 0.0), table.shape[1] - 1.001)
    below = int(position)
    low, high = table[curve, below], table[curve, below + 1]
    return math.exp(blocks * (low + (position - below) * (high - low)))
