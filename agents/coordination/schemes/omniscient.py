"""Global coordination by a device that sees the true channel (section III)."""

import numpy as np
from numpy.typing import NDArray

from ifco.agents.coordination.colouring import fractional_colouring, share_colours
from ifco.agents.coordination.reports import Reports
from ifco.agents.coordination.scheme import Colouring, Site
from ifco.agents.coordination.schemes.round_robin import RoundRobin
from ifco.channel.network import Network
from ifco.scenarios.schema import Settings


class Global(RoundRobin):
    """Colours one graph of the whole network; a terminal is served on all its colours."""

    coordinated = True
    omniscient = True

    def __init__(self, settings: Settings, network: Network) -> None:
        super().__init__(settings, network)
        self.sir_inner_db = settings.scheme.global_sir_inner_db
        self.sir_outer_db = settings.scheme.global_sir_outer_db
        self._merges_graphs = settings.scheme.global_separation

    def colour(self, reports: Reports, seed: int) -> Colouring:
        scheme, graph = self.settings.scheme, self._outer_graph(reports)
        allowed = fractional_colouring(graph, self.partitions, seed)
        if scheme.utilities != "equal" or self.settings.traffic.model != "greedy":
            # Only basestations know utilities and queues. To leave them a choice, terminals of
            # one sector share a colour wherever no other sector minds which of them is served.
            share_colours(graph, reports.serving, allowed, seed)
        return Colouring(allowed)

    def usable(self, site: Site) -> NDArray[np.bool_]:
        assert site.allowed is not None
        return site.allowed
