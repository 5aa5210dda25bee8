"""The terminals of one drop, numbered in the order of their home sectors."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ifco.channel.areas import locate, sector_areas
from ifco.channel.mobility import Bouncing, Motion, Together, Traced
from ifco.channel.network import Network
from ifco.channel.streams import generator
from ifco.scenarios.scenario import Scenario
from ifco.scenarios.tables import Hotspots, StartPositions, Traces

_REDRAWS = 50


@dataclass(frozen=True)
class Population:
    names: tuple[str, ...]
    home_sector: NDArray[np.int32]
    motion: Motion


def populate(scenario: Scenario, network: Network, drop: int) -> Population:
    placer = _Placer(scenario, network, drop)
    if traces := scenario.traces():
        groups = [placer.follow(traces)]
    elif positions := scenario.positions():
        groups = [placer.place(positions)]
    elif scenario.settings.terminals.per_sector:
        groups = [placer.scatter()]
    else:
        groups = []
    if hotspots := scenario.hotspots():
        groups.append(placer.crowd(hotspots))
    home = np.concatenate([group.home_sector for group in groups])
    if len(groups) == 1 and (np.diff(home) >= 0).all():
        return groups[0]
    order = np.argsort(home, kind="stable")
    names = [name for group in groups for name in group.names]
    motion = Together([group.motion for group in groups], order)
    return Population(tuple(names[t] for t in order), home[order], motion)


class _Placer:
    def __init__(self, scenario: Scenario, network: Network, drop: int) -> None:
        self._terminals = scenario.settings.terminals
        self._network = network
        self._areas = sector_areas(network, self._terminals.min_distance_m)
        self._stream = scenario.settings.seed, drop

    def scatter(self) -> Population:
        rng = generator(*self._stream, "places")
        sectors = np.arange(self._network.sectors, dtype=np.int32)
        home = np.repeat(sectors, self._terminals.per_sector)
        xy_m = self._areas.drop(rng, home)
        return self._roaming(rng, tuple(map(str, range(len(home)))), home, xy_m)

    def place(self, positions: StartPositions) -> Population:
        xy_m = np.array(positions.xy_m, np.float64, order="C")
        home, _ = locate(self._network, xy_m)
        return self._roaming(generator(*self._stream, "places"), positions.names, home, xy_m)

    def crowd(self, hotspots: Hotspots) -> Population:
        rng = generator(*self._stream, "hotspots")
        discs_m = np.column_stack([hotspots.xy_m, hotspots.radius_m])
        disc_m = np.repeat(discs_m, hotspots.terminals, axis=0)
        xy_m, home = np.empty((len(disc_m), 2)), np.empty(len(disc_m), np.int32)
        left = np.arange(len(disc_m))
        # Not until all are clear of the masts, since a disc may lie wholly within the minimum.
        for _ in range(_REDRAWS):
            out, turn = rng.random((2, len(left)))
            offset_m = disc_m[left, 2] * np.sqrt(out) * np.exp(2j * np.pi * turn)
            xy_m[left] = disc_m[left, :2] + np.column_stack([offset_m.real, offset_m.imag])
            home[left], distance_m = locate(self._network, xy_m[left])
            left = left[distance_m < self._terminals.min_distance_m]
        names = tuple(
            f"hotspot {spot}.{number}"
            for spot, count in enumerate(hotspots.terminals, 1)
            for number in range(1, count + 1)
        )
        return self._roaming(rng, names, home, xy_m, disc_m)

    def follow(self, traces: Traces) -> Population:
        motion = Traced(traces)
        home, _ = locate(self._network, motion.at(0)[0])
        return Population(traces.names, home, motion)

    def _roaming(
        self,
        rng: np.random.Generator,
        names: tuple[str, ...],
        home: NDArray[np.int32],
        xy_m: NDArray[np.float64],
        disc_m: NDArray[np.float64] | None = None,
    ) -> Population:
        heading_rad = rng.uniform(0, 2 * np.pi, len(home))
        speed_m_s = self._terminals.speed_kmh / 3.6
        return Population(
            names, home, Bouncing(self._areas, home, xy_m, heading_rad, speed_m_s, disc_m)
        )
