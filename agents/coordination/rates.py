"""The rate that a scheme may expect at an SINR."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ifco.channel.compiled import kernel

MIDDLE_SINR = 6.0
"""Tables go in even steps of SINR / (SINR + 6), so that a look-up needs no logarithm."""
_POINTS = 2048


@dataclass(frozen=True)
class RateCurve:
    """The IP throughput of one partition in every frame, against the SINR."""

    table: NDArray[np.float64]
    """Rates in bit/s, for `rate_at` in a kernel. The last is the highest."""

    def bps(self, sinr: ArrayLike) -> NDArray[np.float64]:
        """The rate in bit/s at each linear `sinr`, in its shape."""
        linear, points = np.asarray(sinr, np.float64), len(self.table) - 2
        position = points * linear / (linear + MIDDLE_SINR)
        return np.asarray(np.interp(position, np.arange(points + 2), self.table))


def table_sinr_db(points: int) -> NDArray[np.float64]:
    """(points + 2,) the SINR of each entry of a table."""
    share = (np.arange(points + 2) / points).clip(1e-5, 1 - 1e-5)
    return np.asarray(10 * np.log10(MIDDLE_SINR * share / (1 - share)))


def blurred_curve(
    sinr_db: NDArray[np.float64], rate_bps: NDArray[np.float64], spread_db: float
) -> RateCurve:
    """The mean of rates, given in even steps of dB, under a normal error of `spread_db`."""
    step_db = sinr_db[1] - sinr_db[0]
    if reach := int(4 * spread_db / step_db):
        weight = np.exp(-0.5 * (np.arange(-reach, reach + 1) * step_db / spread_db) ** 2)
        rate_bps = np.convolve(np.pad(rate_bps, reach, "edge"), weight / weight.sum(), "valid")
    return RateCurve(np.interp(table_sinr_db(_POINTS), sinr_db, rate_bps))


@kernel
def rate_at(table: NDArray[np.float64], signal: float, interference: float) -> float:
    """`RateCurve.bps` for kernels: the rate at SINR = signal / interference, interpolated.

    Args:
        table: `RateCurve.table`, or a multiple of it.
        signal: linear power, at least 0.
        interference: linear power with the noise, above 0.
    """
    position = (len(table) - 2) * signal / (signal + MIDDLE_SINR * interference)
    below = np.uint32(position)
    low, high = table[below], table[below + np.uint32(1)]
    return low + (position - below) * (high - low)  # type: ignore[no-any-return]


@kernel
def utility_gain(worth: float, bend: float, rate: float) -> float:
    """U(R + r) − U(R) ≈ U′ r / (1 + b r), with `worth` U′ and `bend` b = −U″ / 2U′ at R.

    It is exact for an alpha-fair U at alpha 2.
    """
    return worth * rate / (1 + bend * rate)
