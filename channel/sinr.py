"""The SINR of bursts, from the beams that are active on the same frame and partition."""

import numpy as np
from numpy.typing import NDArray

from ifco.channel.antenna import SteeredArray, array_gain, steer
from ifco.channel.compiled import kernel
from ifco.channel.world import Links

MIN_SINR = 1e-6
"""The floor of every SINR, which keeps its logarithm finite."""


def burst_sinr(
    links: Links,
    array: SteeredArray,
    frame: NDArray[np.int32],
    partition: NDArray[np.uint8],
    sector: NDArray[np.uint16],
    terminal: NDArray[np.int32],
    power: NDArray[np.float32],
) -> NDArray[np.float32]:
    """The linear SINR of each burst, whatever their order and whichever frames come together.

    `power` is a share of the full power. A sector sends at most one burst a frame and partition.
    A burst to a terminal that is absent or does not hear the sector interferes and gets `MIN_SINR`.
    """
    sinr = np.empty(len(frame), np.float32)
    if len(frame):
        _sinr(
            links.present,
            links.sector,
            links.snr,
            links.sine,
            links.far_snr,
            links.sectors,
            array.table,
            array.step_deg,
            array.mean_gain,
            frame.copy(),
            partition.copy(),
            sector.copy(),
            terminal.copy(),
            power.copy(),
            sinr,
        )
    return sinr


@kernel
def _sinr(
    present: NDArray[np.bool_],
    heard: NDArray[np.int32],
    snr: NDArray[np.float32],
    sine: NDArray[np.float32],
    far_snr: NDArray[np.float32],
    sectors: int,
    table: NDArray[np.float32],
    step_deg: float,
    mean_gain: float,
    frame: NDArray[np.int32],
    partition: NDArray[np.uint8],
    sector: NDArray[np.uint16],
    terminal: NDArray[np.int32],
    power: NDArray[np.float32],
    sinr: NDArray[np.float32],
) -> None:
    first, last, partitions = frame[0], frame[0], 1
    for b in range(len(frame)):
        first, last = min(first, frame[b]), max(last, frame[b])
        partitions = max(partitions, partition[b] + 1)
    resources = (last - first + 1) * partitions
    powers = np.zeros((resources, sectors + 1), np.float32)
    beams = np.zeros((resources, sectors + 1), np.float32)
    column = np.zeros(len(frame), np.int64)
    for b in range(len(frame)):
        t, r = terminal[b], (frame[b] - first) * partitions + partition[b]
        own = -1
        for k in range(heard.shape[1]):
            if heard[t, k] == sector[b]:
                own = k
        column[b] = own
        powers[r, sector[b]] = power[b]
        beams[r, sector[b]] = steer(sine[t, own], step_deg) if own >= 0 else 0.0
    for r in range(resources):
        load = 0.0
        for s in range(sectors):
            load += powers[r, s]
        powers[r, sectors] = load / sectors
    for b in range(len(frame)):
        t, r = terminal[b], (frame[b] - first) * partitions + partition[b]
        signal, noise = 0.0, 1 + far_snr[t] * powers[r, sectors] * mean_gain
        for k in range(heard.shape[1]):
            s = heard[t, k]
            received = powers[r, s] * snr[t, k] * array_gain(table, sine[t, k], beams[r, s])
            if k == column[b]:
                signal = received
            else:
                noise += received
        sinr[b] = max(signal / noise, MIN_SINR) if present[t] else MIN_SINR
