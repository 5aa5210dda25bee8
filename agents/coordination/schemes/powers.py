"""The coordinator sets the power of each sector on each partition, and the sites take turns."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ifco.agents.coordination.reports import Reports
from ifco.agents.coordination.rules import checked_powers
from ifco.agents.coordination.scheme import Allocation, Colouring, Site
from ifco.agents.coordination.schemes.round_robin import FRAMES, RoundRobin
from ifco.channel.compiled import kernel

MOST_FRAMES = 20


class PowerControl(RoundRobin):
    """Sends at the powers that `powers` chooses. The arguments are those of `Scheme`.

    Terminals take turns, the weakest on the strongest partitions; at equal powers that is
    `reuse1`. Under LTE and NR the transceivers' scheduler chooses instead. A sector in which the
    coordinator knew none of the terminals that now wait uses full power.
    """

    coordinated = True
    keeps_to_colours = False
    reads_usage = True
    gives_permits = True

    def powers(self, reports: Reports, seed: int) -> ArrayLike:
        """At the coordinator: (sectors, partitions) linear powers, all 1 unless overridden.

        A power of 0 is silence, and a sector's mean is at most 1.

        Args:
            reports: the late reports of all terminals, with their usage.
            seed: for any randomness.
        """
        return np.ones((self.network.sectors, self.partitions))

    def colour(self, reports: Reports, seed: int) -> Colouring:
        return self._carrying(self.powers(reports, seed), reports)

    def _carrying(self, powers: ArrayLike, reports: Reports) -> Colouring:
        power = checked_powers(powers, self.network.sectors, self.partitions)
        allowed = np.ones((len(reports), self._frames * self.partitions), np.bool_)
        return Colouring(allowed, {"power": power[reports.serving]})

    @cached_property
    def _frames(self) -> int:
        """Of one allocation. While no queue or terminal can change, it may be long and cheap."""
        settings = self.settings
        period = settings.frames(settings.scheme.update_period_s)
        steady = settings.traffic.model == "greedy" and settings.scheme.utilities == "equal"
        if (
            self.permitting
            or not (steady and period)
            or settings.terminals.association == "best-server"
        ):
            return FRAMES
        return max((n for n in range(FRAMES, MOST_FRAMES + 1) if period % n == 0), default=FRAMES)

    def usable(self, site: Site) -> NDArray[np.bool_]:
        usable = _matched(self._power, site.sector_of, site.reports.geometry_db)
        return usable.take(self._partition_of, axis=1)

    @cached_property
    def _partition_of(self) -> NDArray[np.intp]:
        return np.arange(self._frames * self.partitions) % self.partitions

    def allocate(self, site: Site, frame: int, seed: int) -> Allocation:
        if site is not self._site:
            self._power = np.ones((len(site.sectors), self.partitions), np.float32)
            if "power" in site.hints:
                _fill(self._power, site.sector_of, site.newcomer, site.hints["power"])
        power = self._power.take(self._partition_of, axis=1)
        if self.permitting:
            return Allocation(permits=power[site.sector_of])
        return Allocation(super().allocate(site, frame, seed).terminal, power)


@kernel
def _fill(
    power: NDArray[np.float32],
    sector_of: NDArray[np.int32],
    newcomer: NDArray[np.bool_],
    hint: NDArray[np.float32],
) -> None:
    """Set the power of each sector, (sectors, partitions), from its terminals' hints."""
    for row in range(len(sector_of)):
        for partition in range(0 if newcomer[row] else power.shape[1]):
            power[sector_of[row], partition] = hint[row, partition]


@kernel
def _matched(
    power: NDArray[np.float32], sector_of: NDArray[np.int32], geometry_db: NDArray[np.float64]
) -> NDArray[np.bool_]:
    """(n, partitions) whether a terminal's stretch of its sector meets a partition's.

    Terminals divide 0 to 1 evenly from the weakest on, and partitions with power from the
    strongest on. Partitions of equal power join their stretches.
    """
    usable = np.zeros((len(sector_of), power.shape[1]), np.bool_)
    for row in range(len(sector_of)):
        own = power[sector_of[row]]
        mates = weaker = 0
        for other in range(len(sector_of)):
            if sector_of[other] == sector_of[row]:
                mates += 1
                weaker += geometry_db[other] < geometry_db[row]
        for partition in range(len(own)):
            lit = above = level = 0
            for value in own:
                lit += value > 0
                above += value > own[partition]
                level += value >= own[partition]
            meets = above * mates < (weaker + 1) * lit and weaker * lit < level * mates
            usable[row, partition] = meets and own[partition] > 0
    return usable
