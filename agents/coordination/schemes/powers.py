"""The coordinator sets the power of each sector on each partition, and the sites take turns."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ifco.agents.coordination.reports import Reports
from ifco.agents.coordination.rules import checked_powers
from ifco.agents.coordination.scheme import Allocation, Colouring, Site
from ifco.agents.coordination.schemes.round_robin import FRAMES, RoundRobin


class PowerControl(RoundRobin):
    """Serves its terminals as `reuse1` does, at the powers that `powers` chooses.

    A sector in which the coordinator knew none of the terminals that now wait uses full power.
    """

    coordinated = True
    keeps_to_colours = False
    reads_usage = True
    gives_permits = True
    adaptation = "colour-and-power"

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
        allowed = np.ones((len(reports), FRAMES * self.partitions), np.bool_)
        return Colouring(allowed, {"power": power[reports.serving]})

    def usable(self, site: Site) -> NDArray[np.bool_]:
        return self._power[site.sector_of] > 0

    def allocate(self, site: Site, frame: int, seed: int) -> Allocation:
        if site is not self._site:
            power, known = np.ones((len(site.sectors), self.partitions), np.float32), ~site.newcomer
            if known.any():
                power[site.sector_of[known]] = site.hints["power"][known]
            self._power = np.tile(power, FRAMES)
        if self.permitting:
            return Allocation(permits=self._power[site.sector_of])
        return replace(super().allocate(site, frame, seed), power=self._power)
