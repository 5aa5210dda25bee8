"""The terminals of one drop, numbered in the order of their home sectors."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ifco.channel.areas import locate, sector_areas
from ifco.channel.mobility import Bouncing, Motion, Together, Traced, mean_speed_m_s
from ifco.channel.network import Network
from ifco.channel.streams import generator
from ifco.channel.surroundings import Surroundings, surroundings
from ifco.scenarios.scenario import Scenario
from ifco.scenarios.tables import Hotspots, StartPositions, Traces

_REDRAWS = 50


@dataclass(frozen=True)
class Population:
    """All terminals of a drop, or n of them."""

    names: tuple[str, ...]
    """Of all."""
    numbers: NDArray[np.int32]
    """(n,) ascending."""
    home_sector: NDArray[np.int32]
    motion: Motion
    surroundings: Surroundings
    speed_m_s: NDArray[np.float64]
    """What sets the pace of each terminal's fading, even if it keeps its place."""

    def part(self, which: NDArray[np.int32]) -> "Population":
        return Population(
            self.names, self.numbers[which], self.home_sector[which], self.motion.part(which),
            self.surroundings[which], self.speed_m_s[which],
        )  # fmt: skip


@dataclass(frozen=True)
class _Group:
    names: tuple[str, ...]
    home_sector: NDArray[np.int32]
    motion: Callable[[NDArray[np.float64], NDArray[np.float32]], Motion]
    """Given each terminal's speed and its depth in a building."""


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
    order = np.argsort(home, kind="stable")
    names = [name for group in groups for name in group.names]

    terminals = scenario.settings.terminals
    around = surroundings(scenario.settings, drop, len(home))
    speed_m_s = np.full(len(home), terminals.speed_kmh / 3.6)
    if terminals.indoor_speed_kmh is not None:
        speed_m_s[order[around.indoor]] = terminals.indoor_speed_kmh / 3.6
    if traces:
        speed_m_s[: len(traces.names)] = mean_speed_m_s(traces)
    sizes = [len(group.names) for group in groups]
    ends = np.cumsum(sizes)
    speeds = np.split(speed_m_s * (not terminals.keep_place), ends[:-1])
    depths = np.split(around.depth_m[np.argsort(order)], ends[:-1])
    motions = [group.motion(speeds[k], depths[k]) for k, group in enumerate(groups)]
    in_order = len(groups) == 1 and (np.diff(home) >= 0).all()
    motion = motions[0] if in_order else Together(motions, sizes, order)
    ordered, numbers = tuple(names[t] for t in order), np.arange(len(home), dtype=np.int32)
    return Population(ordered, numbers, home[order], motion, around, speed_m_s[order])


class _Placer:
    def __init__(self, scenario: Scenario, network: Network, drop: int) -> None:
        self._terminals = scenario.settings.terminals
        self._network = network
        self._areas = sector_areas(network, self._terminals.min_distance_m)
        self._stream = scenario.settings.seed, drop

    def scatter(self) -> _Group:
        rng = generator(*self._stream, "places")
        sectors = np.arange(self._network.sectors, dtype=np.int32)
        home = np.repeat(sectors, self._terminals.per_sector)
        if self._terminals.placement == "area":
            home = np.sort(self._areas.choose(rng, np.ones(len(sectors), np.bool_), len(home)))
        return self._roaming(rng, tuple(map(str, range(len(home)))), home, None)

    def place(self, positions: StartPositions) -> _Group:
        xy_m = np.array(positions.xy_m, np.float64, order="C")
        home, _ = locate(self._network, xy_m)
        return self._roaming(generator(*self._stream, "places"), positions.names, home, xy_m)

    def crowd(self, hotspots: Hotspots) -> _Group:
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

    def follow(self, traces: Traces) -> _Group:
        motion = Traced(traces)
        home, _ = locate(self._network, motion.at(0)[0])
        return _Group(traces.names, home, lambda *_: motion)

    def _roaming(
        self,
        rng: np.random.Generator,
        names: tuple[str, ...],
        home: NDArray[np.int32],
        xy_m: NDArray[np.float64] | None,
        disc_m: NDArray[np.float64] | None = None,
    ) -> _Group:
        """Terminals that start at `xy_m`, or else anywhere in their sectors."""

        def motion(speed_m_s: NDArray[np.float64], depth_m: NDArray[np.float32]) -> Motion:
            start_m = self._areas.drop(rng, home, depth_m) if xy_m is None else xy_m
            heading_rad = rng.uniform(0, 2 * np.pi, len(home))
            return Bouncing(self._areas, home, start_m, heading_rad, speed_m_s, depth_m, disc_m)

        return _Group(names, home, motion)
