"""The rate that the scheme `utility` expects at a predicted SINR."""

import numpy as np
from numpy.typing import NDArray

from ifco.agents.coordination.rates import table_sinr_db
from ifco.channel.profiles import PROFILES

SPREAD_DB = 2.5
"""The steps between profiles are blurred by this much, so that every gain in SINR has a worth."""
_POINTS = 512
_MOST_COMBINED = 4


def rate_curve(margin_db: float) -> NDArray[np.float64]:
    """Shares of the top rate, as a table for `rate_at`."""
    grid_db = np.arange(-60, 80, 0.1)
    robust = PROFILES[0]
    transmissions = np.ceil(10 ** ((robust.sinr_1_percent_db - grid_db) / 10))
    # Where HARQ gives up, a slope is kept so that the search can find its way out.
    slot_bytes = (
        np.where(transmissions > _MOST_COMBINED, 0.3, 1) * robust.slot_bytes / transmissions
    )
    for profile in PROFILES:
        slot_bytes[grid_db >= profile.sinr_1_percent_db] = profile.slot_bytes
    sinr_db = table_sinr_db(_POINTS) - margin_db
    weight = np.exp(-0.5 * ((sinr_db[:, None] - grid_db) / SPREAD_DB) ** 2)
    blurred = (weight * slot_bytes).sum(axis=1) / weight.sum(axis=1)
    return np.asarray(blurred / PROFILES[-1].slot_bytes)
