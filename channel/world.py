"""Everything physical in one drop: a function of the scenario, the seed and the frame alone."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ifco.channel.fading import Fading
from ifco.channel.gains import Gains, Propagation, draw_server
from ifco.channel.multipath import build_fading
from ifco.channel.nearby import Choice, choose_sectors
from ifco.channel.network import Network, build_network
from ifco.channel.population import Population, populate
from ifco.channel.streams import generator
from ifco.channel.vicinity import Search
from ifco.scenarios.limits import SAMPLED_SITES
from ifco.scenarios.scenario import Scenario

_FAR_REFRESHES = 5
"""The far sectors are updated at every fifth refresh."""


@dataclass(frozen=True)
class FarField:
    """What `Links.far_snr` is made of: its k strongest sectors, as in `Links`, and the rest."""

    sector: NDArray[np.int32]
    snr: NDArray[np.float32]
    sine: NDArray[np.float32]
    rest_snr: NDArray[np.float32]

    @functools.cached_property
    def total_snr(self) -> NDArray[np.float32]:
        return np.asarray(self.rest_snr + self.snr.sum(axis=1))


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
    """(n, m) sine of the angle from the sector's boresight to the terminal; with columns of
    elements, times the cosine of the elevation."""
    in_sight: NDArray[np.bool_]
    """(n, m) whether there is a line of sight; never, if the path-loss model knows of none."""
    far: FarField
    sectors: int
    """How many sectors the network has."""

    @property
    def far_snr(self) -> NDArray[np.float32]:
        """(n,) summed `snr` of all other sectors."""
        return self.far.total_snr


class World:
    def __init__(
        self,
        scenario: Scenario,
        drop: int,
        network: Network | None = None,
        population: Population | None = None,
    ) -> None:
        """With a part of the drop's `population`, it has those rows of the whole, bit for bit."""
        settings = scenario.settings
        self.network = network = network or build_network(scenario)
        self._propagation = Propagation(scenario, network, drop)
        population = population or populate(scenario, network, drop)
        self.terminal_names, self.numbers = population.names, population.numbers
        self.home_sector = population.home_sector
        self.terminals = len(self.home_sector)
        self._motion = population.motion
        self._surroundings, self._speed_m_s = population.surroundings, population.speed_m_s
        self._home_site, self._drop = network.sector_site[self.home_sector], drop

        self.refresh_frames = max(1, settings.frames(settings.radio.refresh_s))
        self._refresh_s = self.refresh_frames * settings.link.frame_s
        self._near_refreshes = max(1, round(settings.radio.near_period_s / self._refresh_s))
        self._exact = network.sites <= settings.radio.near_sites
        self._search = None
        if (nearest := settings.radio.search_sites) and network.sites > nearest + SAMPLED_SITES:
            self._search = Search(network, nearest, generator(settings.seed, drop, "far sites"))
        self._refresh = self._chosen = self._far_refresh = -1
        self._links: Links
        if self._exact:
            self._hear_everything()
        if settings.terminals.association == "drawn-server":
            links, rng = self.links(0), generator(settings.seed, drop, "server")
            draws = rng.random((len(population.names), links.snr.shape[1]))[self.numbers]
            column = draw_server(links.snr, settings.radio.server_margin_db, draws)
            self.home_sector = links.sector[np.arange(self.terminals), column]
            self._home_site = network.sector_site[self.home_sector]

    def fading(self, subbands: int, subband_hz: float | None = None) -> Fading:
        """What `fading_gains` needs for sub-bands `subband_hz` apart, by default filling the band.

        It holds tables of a few megabytes, so make it once per drop.
        """
        settings = self._propagation.settings
        return build_fading(
            settings,
            self._drop,
            self.network.sector_site,
            self.numbers,
            self._speed_m_s,
            self._surroundings.indoor,
            subbands,
            subband_hz or settings.radio.bandwidth_hz / subbands,
        )

    def links(self, frame: int) -> Links:
        """The channel in a frame. Frames may be skipped, but must not go back."""
        refresh = max(frame, 0) // self.refresh_frames if self._motion.moves else 0
        if refresh < self._refresh:
            raise ValueError(f"frame {frame} lies before one that was asked for already")
        if refresh > self._refresh:
            if not self._exact:
                self._choose(refresh - refresh % self._near_refreshes)
                self._update_far(refresh - (refresh - self._chosen) % _FAR_REFRESHES)
            xy_m, present = self._motion.at(refresh * self._refresh_s)
            snr, sine = self._gains.snr(xy_m)
            near, sectors, in_sight = self._choice.near, self.network.sectors, self._gains.in_sight
            self._links = Links(present, xy_m, near, snr, sine, in_sight, self._far, sectors)
            self._refresh = refresh
        return self._links

    def _hear_everything(self) -> None:
        near = np.tile(np.arange(self.network.sectors, dtype=np.int32), (self.terminals, 1))
        nothing = np.zeros((self.terminals, 0), np.float32)
        rest_snr = np.zeros(self.terminals, np.float32)
        self._choice = Choice(near, nothing.astype(np.int32), rest_snr)
        self._gains = Gains(self._propagation, self._surroundings)
        self._far = FarField(self._choice.far, nothing, nothing, rest_snr)

    def _choose(self, refresh: int) -> None:
        if refresh == self._chosen:
            return
        propagation, surroundings = self._propagation, self._surroundings
        xy_m, _ = self._motion.at(refresh * self._refresh_s)
        self._choice = choose_sectors(
            propagation, xy_m, surroundings, self._home_site, self._search
        )
        self._gains = Gains(propagation, surroundings, self._choice.near)
        self._far_gains = Gains(propagation, surroundings, self._choice.far)
        self._chosen = refresh

    def _update_far(self, refresh: int) -> None:
        if refresh == self._far_refresh:
            return
        snr, sine = self._far_gains.snr(self._motion.at(refresh * self._refresh_s)[0])
        self._far = FarField(self._choice.far, snr, sine, self._choice.rest_snr)
        self._far_refresh = refresh
