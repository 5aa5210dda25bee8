"""Everything physical in one drop: a function of the scenario, the seed and the frame alone."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ifco.channel.gains import Gains, Propagation
from ifco.channel.nearby import choose_sectors
from ifco.channel.network import build_network
from ifco.channel.population import populate
from ifco.scenarios.scenario import Scenario


@dataclass(frozen=True)
class Links:
    """The channel from the m sectors that each of n terminals hears. Its arrays never change."""

    present: NDArray[np.bool_]
    """(n,) false before a terminal's trace begins and after it ends."""
    xy_m: NDArray[np.float64]
    """(n, 2)"""
    sector: NDArray[np.int32]
    """(n, m) whole sites, ascending, padded at the end with -1."""
    snr: NDArray[np.float32]
    """(n, m) linear power over noise at full power, without the array's gain; 0 where padded."""
    sine: NDArray[np.float32]
    """(n, m) sine of the angle from the sector's boresight to the terminal."""
    far_snr: NDArray[np.float32]
    """(n,) summed `snr` of all other sectors."""
    sectors: int
    """How many sectors the network has."""


class World:
    def __init__(self, scenario: Scenario, drop: int) -> None:
        settings = scenario.settings
        self.network = network = build_network(scenario)
        self._propagation = Propagation(scenario, network, drop)
        population = populate(scenario, network, drop)
        self.terminal_names = population.names
        self.home_sector = population.home_sector
        self.terminals = len(self.home_sector)
        self._motion = population.motion
        self._penetration_db = self._propagation.penetration_db(self.terminals)

        self._refresh_frames = max(1, settings.frames(settings.radio.refresh_s))
        self._refresh_s = self._refresh_frames * settings.link.frame_s
        self._near_refreshes = max(1, round(settings.radio.near_period_s / self._refresh_s))
        self._exact = network.sites <= settings.radio.near_sites
        self._refresh = self._choice = -1
        self._links: Links

    def links(self, frame: int) -> Links:
        """The channel in a frame. Frames may be skipped, but must not go back."""
        refresh = max(frame, 0) // self._refresh_frames if self._motion.moves else 0
        if refresh < self._refresh:
            raise ValueError(f"frame {frame} lies before one that was asked for already")
        if refresh > self._refresh:
            choice = 0 if self._exact else refresh - refresh % self._near_refreshes
            if choice != self._choice:
                self._choose(choice)
            xy_m, present = self._motion.at(refresh * self._refresh_s)
            snr, sine = self._gains.snr(xy_m)
            sectors = self.network.sectors
            self._links = Links(present, xy_m, self._sector, snr, sine, self._far_snr, sectors)
            self._refresh = refresh
        return self._links

    def _choose(self, refresh: int) -> None:
        """Settle which sectors each terminal hears from this refresh on."""
        self._choice = refresh
        if self._exact:
            everything = np.arange(self.network.sectors, dtype=np.int32)
            self._sector = np.tile(everything, (self.terminals, 1))
            self._far_snr = np.zeros(self.terminals, np.float32)
            self._gains = Gains(self._propagation, self._penetration_db)
            return
        xy_m, _ = self._motion.at(refresh * self._refresh_s)
        home_site = self.network.sector_site[self.home_sector]
        self._sector, self._far_snr = choose_sectors(
            self._propagation, xy_m, self._penetration_db, home_site
        )
        self._gains = Gains(self._propagation, self._penetration_db, self._sector)
