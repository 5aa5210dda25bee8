"""The SINR of bursts, from the beams that are active on the same frame and partition."""

import numpy as np
from numpy.typing import NDArray

from ifco.channel.antenna import SteeredArray, array_gain, steer
from ifco.channel.compiled import kernel
from ifco.channel.world import Links

MIN_SINR = 1e-6
"""The floor of every SINR, which keeps its logarithm finite."""

BEAM = np.dtype(
    [
        ("frame", "<i4"),
        ("sector", "<u2"),
        ("partition", "u1"),
        ("resource_blocks", "<u2"),
        ("power", "<f4"),
        ("sine", "<f4"),
    ]
)
"""Who sends where: all that a burst's SINR takes from the bursts to other terminals."""

Paths = tuple[NDArray[np.int32], NDArray[np.float32], NDArray[np.float32]]
"""`sector`, `snr` and `sine`, as in `Links`."""


def burst_sinr(
    links: Links,
    array: SteeredArray,
    frame: NDArray[np.int32],
    partition: NDArray[np.uint8],
    sector: NDArray[np.uint16],
    terminal: NDArray[np.int32],
    power: NDArray[np.float32],
    sent: bytes = b"",
) -> NDArray[np.float32]:
    """The linear SINR of each burst, whatever their order and whichever frames come together.

    `power` is a share of the full power. A sector sends at most one burst a frame and partition.
    A burst to a terminal that is absent or does not hear the sector interferes and gets `MIN_SINR`.
    If these are not all the bursts there are, `sent` has a row of `BEAM` for each of all.
    """
    sinr = np.empty(len(frame), np.float32)
    if not len(frame):
        return sinr
    # A large network's rows do not fit in the cache, so they are read in order.
    order = np.argsort(terminal) if links.sector.shape[1] < links.sectors else slice(None)
    sinr[order] = _sinr(
        (links.sector, links.snr, links.sine),
        (links.far.sector, links.far.snr, links.far.sine),
        links.far.rest_snr,
        links.present,
        links.sectors,
        array.table,
        array.step_deg,
        array.mean_gain,
        frame[order].copy(),
        partition[order].copy(),
        sector[order].copy(),
        terminal[order].copy(),
        power[order].copy(),
        sent,
    )
    return sinr


@kernel
def _sinr(
    near_paths: Paths,
    far_paths: Paths,
    rest_snr: NDArray[np.float32],
    present: NDArray[np.bool_],
    sectors: int,
    table: NDArray[np.float32],
    step_deg: float,
    mean_gain: float,
    frame: NDArray[np.int32],
    partition: NDArray[np.uint8],
    sector: NDArray[np.uint16],
    terminal: NDArray[np.int32],
    power: NDArray[np.float32],
    sent: bytes,
) -> NDArray[np.float32]:
    """With P a sector's power on the burst's frame and partition, and G the gain of its beam,

    SINR = P snr G / (1 + Σ P snr G of the other near and far sectors + rest × mean P × mean G).
    """
    (heard, snr, sine), (far, far_snr, far_sine) = near_paths, far_paths
    sinr = np.zeros(len(frame), np.float32)
    resource, first, frames, partitions = _resources(frame, partition)
    resources = frames * partitions
    # Row r holds one frame and partition. The spare column takes the padding, which is silent.
    powers = np.zeros((resources, sectors + 1), np.float32)
    beams = np.zeros((resources, sectors + 1), np.float32)
    hears_all = heard.shape[1] == sectors
    for beam in np.frombuffer(sent, BEAM):
        if first <= beam["frame"] < first + frames and beam["partition"] < partitions:
            row = (beam["frame"] - first) * partitions + beam["partition"]
            powers[row, beam["sector"]], beams[row, beam["sector"]] = beam["power"], beam["sine"]
    for b in range(len(frame)):
        t, s, r = terminal[b], sector[b], resource[b]
        own = s if hears_all else column_of(heard[t], s)
        powers[r, s] = power[b]
        if own >= 0:
            if not len(sent):
                beams[r, s] = steer(sine[t, own], step_deg)
            if present[t]:
                sinr[b] = power[b] * snr[t, own] * array_gain(table, sine[t, own], beams[r, s])

    active, counts, load = _activity(powers)
    for b in range(len(frame)):
        t, r = np.uint32(terminal[b]), resource[b]
        powers[r, sector[b]] = 0
        noise = np.float32(1) + rest_snr[t] * load[r] * np.float32(mean_gain)
        if hears_all:
            for i in range(counts[r]):
                k = active[r, i]
                noise += powers[r, k] * snr[t, k] * array_gain(table, sine[t, k], beams[r, k])
        else:
            for j in range(heard.shape[1]):
                k = min(np.uint32(heard[t, j]), np.uint32(sectors))
                noise += powers[r, k] * snr[t, j] * array_gain(table, sine[t, j], beams[r, k])
            for j in range(far.shape[1]):
                k = min(np.uint32(far[t, j]), np.uint32(sectors))
                gain = array_gain(table, far_sine[t, j], beams[r, k])
                noise += powers[r, k] * far_snr[t, j] * gain
        powers[r, sector[b]] = power[b]
        sinr[b] = max(sinr[b] / noise, MIN_SINR)
    return sinr


@kernel
def _resources(
    frame: NDArray[np.int32], partition: NDArray[np.uint8]
) -> tuple[NDArray[np.uint32], int, int, int]:
    """(frame - first) × partitions + partition of each burst; `first`, frames and partitions."""
    first, last, partitions = frame[0], frame[0], 1
    for b in range(len(frame)):
        first, last = min(first, frame[b]), max(last, frame[b])
        partitions = max(partitions, partition[b] + 1)
    resource = np.zeros(len(frame), np.uint32)
    for b in range(len(frame)):
        resource[b] = (frame[b] - first) * partitions + partition[b]
    return resource, first, last - first + 1, partitions


@kernel
def _activity(
    powers: NDArray[np.float32],
) -> tuple[NDArray[np.uint32], NDArray[np.uint32], NDArray[np.float32]]:
    """For each row, the sectors that send, how many they are, and the mean power of all."""
    resources, sectors = len(powers), powers.shape[1] - 1
    active = np.zeros((resources, sectors), np.uint32)
    counts, load = np.zeros(resources, np.uint32), np.zeros(resources, np.float32)
    for r in range(resources):
        count, total = 0, 0.0
        for s in range(sectors):
            active[r, count] = s
            count += powers[r, s] > 0
            total += powers[r, s]
        counts[r], load[r] = count, total / sectors
    return active, counts, load


@kernel
def column_of(heard: NDArray[np.int32], sector: int) -> int:
    """Where a sector stands among those that a terminal hears, or -1."""
    for column in range(len(heard)):
        if heard[column] == sector:
            return column
    return -1
