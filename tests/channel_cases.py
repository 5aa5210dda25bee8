"""Scenarios for the tests of the channel, and a plain reference of a burst's SINR."""

import numpy as np

from ifco.channel.gains import Gains, Propagation
from ifco.channel.network import build_network
from ifco.channel.surroundings import surroundings
from ifco.scenarios.loader import load

NOISE_DBM = -174 + 70 + 7


def scenario(preset="paper-mobile", **overrides):
    """`layout__rings=1` stands for the key `layout.rings`."""
    return load(preset, {key.replace("__", "."): value for key, value in overrides.items()})


def table(folder, name, heading, rows):
    path = folder / name
    path.write_text("\n".join([heading, *(",".join(map(str, row)) for row in rows)]) + "\n")
    return str(path)


def on_sites(folder, rows, heading="x_m,y_m", **overrides):
    return scenario(layout__sites_file=table(folder, "sites.csv", heading, rows), **overrides)


def snr_db_at(case, xy_m):
    propagation = Propagation(case, build_network(case), 0)
    gains = Gains(propagation, surroundings(case.settings, 0, len(xy_m)))
    return 10 * np.log10(gains.snr(np.array(xy_m, float))[0])


def bursts(rows):
    """The five fields of (frame, partition, sector, terminal, power) rows, as strided views."""
    records = np.array([tuple(row) for row in rows], "i4,u1,u2,i4,f4")
    return [records[name] for name in records.dtype.names]


def random_bursts(world, load, frames=2, seed=0):
    """Each sector uses each of 4 partitions with probability `load`, for a terminal of its own."""
    rng = np.random.default_rng(seed)
    first = np.searchsorted(world.home_sector, np.arange(world.network.sectors + 1))
    count = np.diff(first)
    used = (rng.random((frames, 4, len(count))) < load) & (count > 0)
    frame, partition, sector = np.nonzero(used)
    terminal = first[sector] + rng.integers(count[sector])
    return list(zip(frame, partition, sector, terminal, np.ones(len(sector)), strict=True))


def reference_sinr(links, rows, elements=4):
    """From the complex array factor, for terminals that hear every sector."""

    def received(burst, terminal):
        _, _, sector, target, power = burst
        steer = np.radians(np.round(np.degrees(np.arcsin(float(links.sine[target, sector])))))
        phase = np.pi * (links.sine[terminal, sector] - np.sin(steer))
        field = np.exp(1j * phase * np.arange(elements)).sum()
        return power * links.snr[terminal, sector] * abs(field) ** 2 / elements

    def sinr(burst):
        others = [other for other in rows if other[:2] == burst[:2] and other is not burst]
        return received(burst, burst[3]) / (1 + sum(received(o, burst[3]) for o in others))

    return np.array([sinr(burst) for burst in rows])
