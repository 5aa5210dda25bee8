"""The reuse schemes: fixed reuse 1 and 3, and fractional frequency reuse (FFR)."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ifco.agents.coordination.colouring import dsatur
from ifco.agents.coordination.graph import Ints
from ifco.agents.coordination.reports import Reports
from ifco.agents.coordination.scheme import Colouring, Site
from ifco.agents.coordination.schemes.round_robin import FRAMES, RoundRobin
from ifco.channel.compiled import kernel
from ifco.scenarios.schema import Settings

if TYPE_CHECKING:
    from ifco.channel.network import Network

BANDS = 3
_COLOURS_OF_BAND = np.tile(np.eye(BANDS, dtype=np.bool_), FRAMES)


class Reuse1(RoundRobin):
    """Every sector uses every partition."""

    gives_permits = True

    def usable(self, site: Site) -> NDArray[np.bool_]:
        return np.ones((len(site.sector_of), FRAMES * self.partitions), np.bool_)


class Reuse3(RoundRobin):
    """Every sector uses one band of three."""

    gives_permits = True
    order = "fixed"

    def __init__(self, settings: Settings, network: "Network") -> None:
        super().__init__(settings, network)
        self.partitions = BANDS

    def band(self, site: Site) -> Ints:
        """(n,) the band of each terminal."""
        return self.network.sector_band.take(site.reports.serving)

    def usable(self, site: Site) -> NDArray[np.bool_]:
        return _COLOURS_OF_BAND.take(self.band(site), axis=0)


class Ffr(Reuse3):
    """Edge terminals keep to their sector's band; the others may use all three."""

    obeys_inner_graph = True

    def __init__(self, settings: Settings, network: "Network") -> None:
        super().__init__(settings, network)
        self.sir_inner_db = settings.scheme.ffr_sir_inner_db
        self.threshold_db = settings.scheme.ffr_threshold_db

    def usable(self, site: Site) -> NDArray[np.bool_]:
        return super().usable(site) | (site.reports.geometry_db >= self.threshold_db)[:, None]

    def weight(self, site: Site) -> NDArray[np.float64]:
        at_edge = site.reports.geometry_db < self.threshold_db
        return np.where(at_edge, float(self.settings.scheme.ffr_edge_weight), 1.0)

    def _permits(self, site: Site) -> NDArray[np.bool_]:
        """Transceivers do not confer, so the inner graph is kept only where it matters most.

        The others stay off each band on which they would meet an edge terminal of another sector.
        """
        assert site.conflicts is not None
        usable, at_edge = self.usable(site), site.reports.geometry_db < self.threshold_db
        across = site.conflicts & (site.sector_of[:, None] != site.sector_of)
        barred = across[:, at_edge] @ usable[at_edge]
        own = _COLOURS_OF_BAND.take(self.network.sector_band.take(site.reports.serving), axis=0)
        return np.asarray(usable & (at_edge[:, None] | own | ~barred))


class CoordinatedFfr(Ffr):
    """FFR in which the coordinator chooses the band of each edge terminal."""

    coordinated = True

    def __init__(self, settings: Settings, network: "Network") -> None:
        super().__init__(settings, network)
        self.sir_inner_db = settings.scheme.coordinated_ffr_sir_inner_db
        self.sir_outer_db = settings.scheme.coordinated_ffr_sir_outer_db
        self.threshold_db = settings.scheme.coordinated_ffr_threshold_db

    def colour(self, reports: Reports, seed: int) -> Colouring:
        graph = self._outer_graph(reports)
        order = np.random.default_rng(seed).permutation(len(graph))
        band = dsatur(graph, order) % BANDS
        _settle(graph.start, graph.neighbour, reports.geometry_db < self.threshold_db, order, band)
        # The basestation knows better who is at the edge by now, so the band is only a hint.
        allowed = np.ones((len(graph), FRAMES * BANDS), np.bool_)
        return Colouring(allowed, {"band": band.astype(np.uint8)})

    def band(self, site: Site) -> Ints:
        return site.hints["band"]

    def usable(self, site: Site) -> NDArray[np.bool_]:
        assert site.allowed is not None
        if site.newcomer.all():
            return site.allowed
        return np.where(site.newcomer[:, None], site.allowed, super().usable(site))


@kernel
def _settle(
    start: NDArray[np.int64],
    neighbour: Ints,
    at_edge: NDArray[np.bool_],
    order: NDArray[np.int64],
    band: Ints,
) -> None:
    """band[v] = argmin_b (neighbours of v at the edge in band b), in `order`, until none moves."""
    rivals = np.zeros(BANDS, np.int64)
    moved = True
    while moved:
        moved = False
        for place in range(len(order)):
            v = order[place]
            for b in range(BANDS):
                rivals[b] = 0
            for i in range(start[v], start[v + 1]):
                rivals[band[neighbour[i]]] += at_edge[neighbour[i]]
            for b in range(BANDS):
                if rivals[b] < rivals[band[v]]:
                    band[v], moved = b, True
