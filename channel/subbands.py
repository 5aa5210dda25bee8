"""Signal and interference in each sub-band of an LTE or NR slot.

All that a terminal's figures take from other terminals is `Sending`: who sends where.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ifco.channel.antenna import SteeredArray, array_gain, steer
from ifco.channel.compiled import kernel, vector_kernel
from ifco.channel.fading import Fading, fading_gains
from ifco.channel.sinr import Paths, column_of
from ifco.channel.world import Links

Singles = NDArray[np.float32]
Ints = NDArray[np.int32]


class Sending(NamedTuple):
    """Arrays of (frames, sub-bands, sectors + 1). The spare sector is the padding, and silent."""

    first_frame: int
    power: Singles
    """A share of the full power."""
    beam: Singles
    """The sine of the steering angle."""


def steering_step_deg(array: SteeredArray) -> float:
    """0 for a single element, which has no beam to work out."""
    return array.step_deg if array.table[0] > 1 else 0.0


def levels(
    links: Links,
    array: SteeredArray,
    fading: Fading,
    sending: Sending,
    frame: Ints,
    terminal: Ints,
    sector: Ints,
    power: Singles,
) -> tuple[Singles, Singles]:
    """(rows, sub-bands) the signal and the interference, over the noise of the whole bandwidth.

    In each row a sector beams at a terminal with that row of `power`; where that is 0, so are
    both results. With G the array's gain, and P the power of another sector on that sub-band,

        signal = power × snr × G(own beam) × fading,
        interference = Σ P × snr × G(its beam) + rest × mean P × mean G.

    Interference does not fade. A terminal that is absent or does not hear the sector gets 0.
    """
    signal = fading_gains(fading, links.sector, links.in_sight, terminal, sector, frame)
    interference = _levels(
        (links.sector, links.snr, links.sine),
        (links.far.sector, links.far.snr, links.far.sine),
        links.far.rest_snr, links.present, array.table, steering_step_deg(array), array.mean_gain,
        sending.power, sending.beam, frame - sending.first_frame, terminal, sector, power, signal,
    )  # fmt: skip
    return signal, interference


@kernel
def _levels(
    near_paths: Paths,
    far_paths: Paths,
    rest_snr: Singles,
    present: NDArray[np.bool_],
    table: Singles,
    step_deg: float,
    mean_gain: float,
    powers: Singles,
    beams: Singles,
    frame: Ints,
    terminal: Ints,
    sector: Ints,
    power: Singles,
    signal: Singles,
) -> Singles:
    """The equations of `levels`: turn the fading in `signal` into the signal, return the rest."""
    (heard, snr, sine), (far, far_snr, far_sine) = near_paths, far_paths
    frames, subbands, sectors = len(powers), powers.shape[1], powers.shape[2] - 1
    near, paths = heard.shape[1], heard.shape[1] + far.shape[1]
    hears_all, steers = near == sectors, step_deg > 0
    load = np.zeros((frames, subbands), np.float32)
    for f in range(0 if hears_all else frames):
        for subband in range(subbands):
            load[f, subband] = powers[f, subband].sum() * mean_gain / sectors
    interference = np.zeros(power.shape, np.float32)
    source, level = np.arange(paths).astype(np.uint32), np.empty(paths, np.float32)
    bearing = np.empty(paths, np.float32)
    for row in range(len(frame)):
        f, t = frame[row], terminal[row]
        for j in range(near):
            level[j], bearing[j] = snr[t, j], sine[t, j]
        own = sector[row]
        if not hears_all:
            own = column_of(heard[t], own)
            for j in range(near):
                source[j] = min(np.uint32(heard[t, j]), np.uint32(sectors))
            for j in range(near, paths):
                source[j] = min(np.uint32(far[t, j - near]), np.uint32(sectors))
                level[j], bearing[j] = far_snr[t, j - near], far_sine[t, j - near]
        mean = np.float32(0)
        if own >= 0:
            gain = array_gain(table, sine[t, own], steer(sine[t, own], step_deg)) if steers else 1
            mean, level[own] = np.float32(present[t] * snr[t, own] * gain), 0
        for subband in range(subbands):
            signal[row, subband] *= mean * power[row, subband]
            if power[row, subband] == 0:
                continue
            if hears_all and not steers:
                total = _plain_sum(level, powers, f, subband)
            else:
                total = _beamed_sum(level, bearing, source, table, powers, beams, f, subband)
            interference[row, subband] = total + rest_snr[t] * load[f, subband]
    return interference


@vector_kernel
def _plain_sum(level: Singles, powers: Singles, frame: int, subband: int) -> np.float32:
    """Σ P × snr over all sectors, in their order."""
    total = np.float32(0)
    for j in range(len(level)):
        total += level[j] * powers[frame, subband, j]
    return total


@vector_kernel
def _beamed_sum(
    level: Singles,
    bearing: Singles,
    source: NDArray[np.uint32],
    table: Singles,
    powers: Singles,
    beams: Singles,
    frame: int,
    subband: int,
) -> np.float32:
    """Σ P × snr × G(its beam) over the sectors in `source`."""
    total = np.float32(0)
    for j in range(len(level)):
        gain = array_gain(table, bearing[j], beams[frame, subband, source[j]])
        total += level[j] * powers[frame, subband, source[j]] * gain
    return total
