"""The inner problem of a basestation (section IV-B), and the interface of its solvers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ifco.agents.coordination.scheme import Allocation
from ifco.scenarios.schema import Settings


@dataclass(frozen=True, eq=False)
class InnerProblem:
    """Maximise the summed utility of all grants less the number of unserved terminals.

    That is the paper's eq. (13). The same object is passed again until anything but `utility` and
    `served_frame` changes.
    """

    sectors: int
    """How many the site has."""
    partitions: int
    """N_p. A terminal gets at most one of the colours that share c // N_p: rule (11)."""
    sector_of: NDArray[np.int32]
    """(n,) each terminal's sector, from 0."""
    allowed: NDArray[np.bool_]
    """(n, colours) the colours each terminal may get: rule (9)."""
    conflicts: NDArray[np.bool_]
    """(n, n) pairs that may not share a colour, those of one sector included: rule (12)."""
    utility: NDArray[np.float64]
    """(n,) u_i, from 0 to 1."""
    served_frame: NDArray[np.int64]
    """(n,) the frame of each terminal's last grant, or -1."""

    def fitness(self, allocation: Allocation) -> float:
        """Σ u_i over the grants of `allocation`, less the number of terminals that have none."""
        granted = allocation.terminal[allocation.terminal >= 0]
        return float(self.utility[granted].sum()) - (len(self.utility) - len(np.unique(granted)))


class Solver:
    """Solves inner problems. Every basestation has an instance of its own.

    Args:
        settings: those of the scenario, kept as `self.settings`.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    def solve(self, problem: InnerProblem, frame: int, seed: int) -> Allocation:
        """Fill one virtual frame.

        Args:
            problem: the site's terminals and the rules among them.
            frame: the first frame of the virtual frame.
            seed: for any randomness.
        """
        raise NotImplementedError("a solver must define solve()")
