"""The rate that the scheme `utility` expects at a predicted SINR."""

import numpy as np
from numpy.typing import NDArray

from ifco.channel.compiled import kernel
from ifco.channel.profiles import PROFILES

SPREAD_DB = 2.5
"""The steps between profiles are blurred by this much, so that every gain in SINR has a worth."""
_POINTS = 512
_MIDDLE_SINR = 6.0
_MOST_COMBINED = 4


def rate_curve(margin_db: float) -> NDArray[np.float64]:
    """Shares of the top rate, in even steps of SINR / (SINR + 6), which needs no logarithm."""
    grid_db = np.arange(-60, 80, 0.1)
    robust = PROFILES[0]
    transmissions = np.ceil(10 ** ((robust.sinr_1_percent_db - grid_db) / 10))
    # Where HARQ gives up, a slope is kept so that the search can find its way out.
    slot_bytes = (
        np.where(transmissions > _MOST_COMBINED, 0.3, 1) * robust.slot_bytes / transmissions
    )
    for profile in PROFILES:
        slot_bytes[grid_db >= profile.sinr_1_percent_db] = profile.slot_bytes
    share = (np.arange(_POINTS + 2) / _POINTS).clip(1e-5, 1 - 1e-5)
    sinr_db = 10 * np.log10(_MIDDLE_SINR * share / (1 - share)) - margin_db
    weight = np.exp(-0.5 * ((sinr_db[:, None] - grid_db) / SPREAD_DB) ** 2)
    blurred = (weight * slot_bytes).sum(axis=1) / weight.sum(axis=1)
    return np.asarray(blurred / PROFILES[-1].slot_bytes)


@kernel
def rate(curve: NDArray[np.float64], signal: float, interference: float) -> float:
    position = _POINTS * signal / (signal + _MIDDLE_SINR * interference)
    below = np.uint32(position)
    low, high = curve[below], curve[below + np.uint32(1)]
    return low + (position - below) * (high - low)  # type: ignore[no-any-return]
