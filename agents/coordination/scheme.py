"""The interface of a coordination scheme."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ifco.agents.coordination.graph import Graph, outer_graph
from ifco.agents.coordination.rates import RateCurve, blurred_curve
from ifco.agents.coordination.reports import Reports
from ifco.agents.mac.goodput import goodput_bps
from ifco.channel.antenna import SteeredArray, steered_array
from ifco.scenarios.scenario import Scenario
from ifco.scenarios.schema import Settings

if TYPE_CHECKING:
    from ifco.channel.network import Network


@dataclass(frozen=True)
class Colouring:
    """The coordinator's answer to the reports of n terminals."""

    allowed: NDArray[np.bool_]
    """(n, colours) the set C_i of each terminal; `colours` is a multiple of the partitions."""
    hints: dict[str, NDArray[Any]] = field(default_factory=dict)
    """Numeric arrays with one row per terminal, delivered to its basestation with the colours."""


@dataclass(frozen=True, eq=False)
class Site:
    """What a basestation knows of its n terminals that have data waiting.

    The same object is passed again until reports, colours or terminals change, so a scheme may
    keep whatever it derives from one.
    """

    index: int
    """The site's number."""
    sectors: NDArray[np.int32]
    """The site's sectors, which are consecutive numbers."""
    reports: Reports
    """Their latest reports."""
    sector_of: NDArray[np.int32]
    """(n,) each terminal's sector, as a position in `sectors`."""
    allowed: NDArray[np.bool_] | None
    """(n, colours) the colours in force, or None without a coordinator."""
    hints: dict[str, NDArray[Any]]
    """The rows of `Colouring.hints` for these terminals; zero for newcomers.

    If the last update found the whole network empty, there are no hints and N_p colours.
    """
    newcomer: NDArray[np.bool_]
    """(n,) unknown to the coordinator in this sector; under rule (9) it was lent colours."""
    conflicts: NDArray[np.bool_] | None
    """(n, n) the inner graph, for schemes that obey it."""
    utility: NDArray[np.float64]
    """(n,) u_i. The basestation updates it in place before each virtual frame."""
    served_frame: NDArray[np.int64]
    """(n,) the frame of each terminal's last grant, or -1. Updated in place too."""
    colourings: int = 0
    """How many colourings have come so far."""


@dataclass(frozen=True)
class Allocation:
    """One virtual frame of a site. Colour c is partition c % N_p of frame c // N_p.

    It either names one `terminal` for each colour, or holds `permits` for the n terminals of the
    site, among which the transceivers of LTE and NR choose in every slot.
    """

    terminal: NDArray[np.int32] = field(default_factory=lambda: np.zeros((0, 0), np.int32))
    """(sectors, colours) who is served, as a row of `Site.reports`, or -1 for nobody."""
    power: NDArray[np.float32] | None = None
    """(sectors, colours) linear, 1 by default; a sector's mean over a frame is at most 1."""
    proven: bool = True
    """False if a solver that seeks the optimum stopped before proving it."""
    first_colour: int | None = None
    """For a piece of a repeating pattern: the colour of column 0, from which the others count on.

    Link adaptation keeps its averages under these numbers. By default they start at 0, or
    without a coordinator are the partitions.
    """
    permits: NDArray[np.floating[Any] | np.bool_] | None = None
    """(n, colours) the linear power at which each may be served: 0 bars it, and True is 1.

    A sector's highest powers have a mean of at most 1 over the partitions of a frame.
    """
    weight: NDArray[np.floating[Any]] | None = None
    """(n,) with `permits`: a factor above 0 on each one's claim, 1 by default."""
    price: NDArray[np.floating[Any]] | None = None
    """(n, colours) with `permits`: what serving it there costs others, 0 by default.

    Proportional fair serves the highest weight × the partition's rate / the terminal's average
    rate - price, and nobody where that is not above 0. Round robin ignores prices.
    """


class Scheme:
    """Decides who is served on which partition.

    The coordinator and every basestation each have an instance of their own.

    Args:
        settings: those of the scenario, kept as `self.settings`.
        network: the sites and sectors, kept as `self.network`.
    """

    coordinated = False
    """Whether `colour` is used."""
    keeps_to_colours = True
    """Whether rule (9) holds. If not, colours are advice: a site serves anyone on any colour, for
    any number of frames per call, and lends none to newcomers."""
    reads_usage = False
    """Whether `Reports.queued_bytes` and `Reports.received_bps` are signalled."""
    omniscient = False
    """Whether `colour` sees the true channel, every virtual frame and with no delay."""
    once_per_frame = True
    """Whether a terminal gets at most one partition of a frame: rule (11)."""
    obeys_inner_graph = False
    """Whether `Site.conflicts` is built and enforced: rule (12)."""
    gives_permits = False
    """Whether `allocate` answers with permits under LTE and NR: see `permitting`."""
    adaptation = "terminal"
    """What `link.adaptation = "auto"` means for this scheme: one of that key's other values."""
    _scenario: Scenario | None = None

    def __init__(self, settings: Settings, network: "Network") -> None:
        self.settings = settings
        self.network = network
        self.partitions = settings.scheme.partitions
        """N_p. A scheme may set another divisor of the frame's slots."""
        self.sir_inner_db = settings.scheme.sir_inner_db
        """D_S,i, from which the basestation builds `Site.conflicts`."""
        self.sir_outer_db = settings.scheme.sir_outer_db
        """D_S,o, from which the outer graph is built."""
        self._merges_graphs = False

    @cached_property
    def permitting(self) -> bool:
        """Whether `allocate` must answer with permits in this run.

        `Site` then has all terminals, with or without data, and `allocate` is called only when it
        is a new one. Permits repeat until they are replaced. Rules (11) and (12) do not hold.
        """
        return self.gives_permits and self.settings.link.has_scheduler

    @cached_property
    def steered_array(self) -> SteeredArray:
        """The antenna array of every sector, with the gains of its beams."""
        return steered_array(self.settings)

    def rate_curve(self, spread_db: float = 0.0) -> RateCurve:
        """What one of the `partitions` carries at an SINR, by the link's own error curves.

        Args:
            spread_db: the standard deviation of the SINR around its prediction. It blurs the
                steps between burst profiles, so that every gain in SINR has a worth.
        """
        scenario = self._scenario or Scenario(settings=self.settings)
        return blurred_curve(*goodput_bps(scenario, self.partitions), spread_db)

    def build_graph(self, reports: Reports, sir_db: float, diameter_rings: int) -> Graph:
        """The paper's interference graph, with a vertex for each row of the reports.

        Args:
            reports: those of all terminals or of one site.
            sir_db: the desired SIR, D_S.
            diameter_rings: how many rings of sites an edge may span; 0 gives inner graphs.
        """
        return outer_graph(reports, self.steered_array, self.network, sir_db, diameter_rings)

    def _outer_graph(self, reports: Reports) -> Graph:
        inner_db = self.sir_inner_db if self._merges_graphs else None
        rings = self.settings.scheme.diameter_rings
        return outer_graph(
            reports, self.steered_array, self.network, self.sir_outer_db, rings, inner_db
        )

    def colour(self, reports: Reports, seed: int) -> Colouring:
        """At the coordinator: give every terminal its colours.

        Args:
            reports: the late reports of all terminals.
            seed: for any randomness.
        """
        raise NotImplementedError("a coordinated scheme must define colour()")

    def allocate(self, site: Site, frame: int, seed: int) -> Allocation:
        """At a basestation: fill a virtual frame. It is not called for a site with no terminals.

        The answer has the colours of `site.allowed`, or any number of whole frames if rule (9) does
        not hold.

        Args:
            site: what the basestation knows.
            frame: the first frame of the virtual frame.
            seed: for any randomness.
        """
        raise NotImplementedError("a scheme must define allocate()")
