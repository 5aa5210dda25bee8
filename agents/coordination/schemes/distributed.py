"""The paper's scheme (sections IV and V)."""

from typing import TYPE_CHECKING

from ifco.agents.coordination.colouring import fractional_colouring, share_colours
from ifco.agents.coordination.inner import InnerProblem, Solver
from ifco.agents.coordination.reports import Reports
from ifco.agents.coordination.scheme import Allocation, Colouring, Scheme, Site
from ifco.scenarios.schema import Settings

if TYPE_CHECKING:
    from ifco.channel.network import Network


class Distributed(Scheme):
    """The coordinator colours the outer graph; each basestation solves its inner problem.

    The arguments are those of `Scheme`.
    """

    coordinated = True
    obeys_inner_graph = True

    solver: Solver
    """The one that `scheme.solver` names, set by `make_scheme`."""

    def __init__(self, settings: Settings, network: "Network") -> None:
        super().__init__(settings, network)
        self._site: Site | None = None

    def colour(self, reports: Reports, seed: int) -> Colouring:
        graph = self._outer_graph(reports)
        allowed = fractional_colouring(graph, self.partitions, seed)
        if self.settings.scheme.shared_colours:
            share_colours(graph, reports.serving, allowed, seed)
        return Colouring(allowed)

    def allocate(self, site: Site, frame: int, seed: int) -> Allocation:
        if site is not self._site:
            assert site.allowed is not None
            assert site.conflicts is not None
            self._site = site
            self._problem = InnerProblem(
                len(site.sectors),
                self.partitions,
                site.sector_of,
                site.allowed,
                site.conflicts,
                site.utility,
                site.served_frame,
            )
        return self.solver.solve(self._problem, frame, seed)
