"""Each link's delay spread and Rice factor, from the tables of its path-loss model."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ifco.channel.fading import QUANTILES, Fading, scattered_tracks
from ifco.channel.pathloss import LIGHT_M_S
from ifco.channel.streams import generator, stream_key
from ifco.scenarios.schema import Settings
from ifco.scenarios.schema.radio import Radio

_SPREADS = (0.002, 4.0)
"""Of delay spread times sub-band width: below, a band is flat; above, sub-bands are unrelated."""
_TRACKS_PER_OCTAVE = 2
_SHUFFLE = 99
"""Pairs the quantiles of the delay spread with unrelated ones of the Rice factor."""


class Multipath(NamedTuple):
    """The means and standard deviations of two normal distributions."""

    log10_spread_s: tuple[float, float]
    rice_db: tuple[float, float] = (-math.inf, 0)


_M2135 = {
    "itu-uma": [Multipath((-6.44, 0.39)), Multipath((-7.03, 0.66), (9, 3.5))],
    "itu-sma": [Multipath((-7.12, 0.33)), Multipath((-7.23, 0.38), (9, 7))],
    "itu-rma": [Multipath((-7.43, 0.48)), Multipath((-7.49, 0.55), (7, 4))],
}


def multipath(radio: Radio) -> list[Multipath]:
    """Out of sight, in sight, and indoors, as far as the model tells them apart."""
    states = _tabled(radio.path_loss, radio.carrier_hz / 1e9)
    if radio.delay_spread_s is not None:
        spread = math.log10(radio.delay_spread_s), 0
        states = [state._replace(log10_spread_s=spread) for state in states]
    if radio.rice_factor_db is not None:
        in_sight = min(1, len(states) - 1)
        states[in_sight] = states[in_sight]._replace(rice_db=(radio.rice_factor_db, 0))
    return states


def _tabled(model: str, ghz: float) -> list[Multipath]:
    """ITU-R M.2135-1, table A1-7, and 3GPP TR 38.901 V17, table 7.5-6."""
    if model == "3gpp-uma":
        decades = math.log10(max(ghz, 6))
        hidden = Multipath((-6.28 - 0.204 * decades, 0.39))
        seen = Multipath((-6.955 - 0.0963 * decades, 0.66), (9, 3.5))
        return [hidden, seen, Multipath((-6.62, 0.32))]
    if model == "3gpp-umi":
        decades = math.log10(1 + max(ghz, 2))
        hidden = Multipath((-6.83 - 0.24 * decades, 0.28 + 0.16 * decades))
        seen = Multipath((-7.14 - 0.24 * decades, 0.38), (9, 5))
        return [hidden, seen, Multipath((-6.62, 0.32))]
    if model == "3gpp-rma":
        return [*_M2135["itu-rma"], Multipath((-7.47, 0.24))]
    return list(_M2135.get(model, _M2135["itu-uma"][:1]))


def build_fading(
    settings: Settings,
    drop: int,
    sector_site: NDArray[np.int32],
    numbers: NDArray[np.int32],
    speed_m_s: NDArray[np.float64],
    indoor: NDArray[np.bool_],
    subbands: int,
    subband_hz: float,
) -> Fading:
    radio, states = settings.radio, multipath(settings.radio)
    normal = np.array([NormalDist().inv_cdf((q + 0.5) / QUANTILES) for q in range(QUANTILES)])
    shuffled = normal[np.arange(QUANTILES) * _SHUFFLE % QUANTILES]
    spread_s = np.array([10 ** (mean + std * normal) for (mean, std), _ in states])
    rice = np.array([10 ** ((mean + std * shuffled) / 10) for _, (mean, std) in states])
    # The delay spread is that of all rays, and the direct one has no delay.
    spread = np.clip(spread_s * subband_hz * (rice + 1) / np.sqrt(2 * rice + 1), *_SPREADS)
    anchor = np.median(spread[0])
    steps = np.rint(_TRACKS_PER_OCTAVE * np.log2(spread / anchor))
    used, track = np.unique(steps, return_inverse=True)
    rng = generator(settings.seed, drop, "fading tracks")

    state = np.tile(np.array([0, min(1, len(states) - 1)], np.uint8), (len(indoor), 1))
    if len(states) > 2:
        state[indoor] = 2
    return Fading(
        key=stream_key(settings.seed, drop, "fading"),
        enabled=radio.fading,
        antennas=settings.terminals.antennas,
        subbands=subbands,
        sector_site=sector_site,
        numbers=numbers,
        doppler=speed_m_s * settings.link.frame_s * radio.carrier_hz / LIGHT_M_S,
        state=state,
        rice=rice.astype(np.float32),
        track=track.reshape(steps.shape).astype(np.uint8),
        tracks=scattered_tracks(rng, anchor * 2 ** (used / _TRACKS_PER_OCTAVE), subbands),
    )
