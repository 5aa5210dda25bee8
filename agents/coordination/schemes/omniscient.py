"""Global coordination by a device that sees the true channel (section III)."""

import numpy as np
from numpy.typing import NDArray

from ifco.agents.coordination.colouring import add_colours, fractional_colouring
from ifco.agents.coordination.graph import Graph, outer_graph
from ifco.agents.coordination.reports import Reports
from ifco.agents.coordination.scheme import Colouring, Site
from ifco.agents.coordination.schemes.round_robin import RoundRobin


class Global(RoundRobin):
    """Colours one graph of the whole network; a terminal is served on all its colours."""

    coordinated = True
    omniscient = True

    def colour(self, reports: Reports, seed: int) -> Colouring:
        scheme = self.settings.scheme
        graph = outer_graph(
            reports,
            self._array,
            self.network,
            scheme.global_sir_outer_db,
            scheme.diameter_rings,
            scheme.global_sir_inner_db if scheme.global_separation else None,
        )
        allowed = fractional_colouring(graph, self.partitions, seed)
        if scheme.utilities != "equal" or self.settings.traffic.model != "greedy":
            # Only basestations know utilities and queues. To leave them a choice, terminals of
            # one sector share a colour wherever no other sector minds which of them is served.
            edges = graph.edges()
            across = edges[reports.serving[edges[:, 0]] != reports.serving[edges[:, 1]]]
            random = np.random.default_rng([seed, 1])
            add_colours(Graph.from_edges(len(graph), across), allowed, random)
        return Colouring(allowed)

    def usable(self, site: Site) -> NDArray[np.bool_]:
        assert site.allowed is not None
        return site.allowed
