"""An inner problem as the compiled solvers read it.

An option is a terminal with one of its colours: a variable x of eq. (6) that rule (9) leaves
free. Two options clash if rule (11) or (12) forbids taking both.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ifco.agents.coordination.inner import InnerProblem
from ifco.channel.compiled import kernel

UNIT = 2**16
"""A utility of 1. The solvers count in whole numbers, so that equal sums compare equal."""

Longs = NDArray[np.int64]


class Options(NamedTuple):
    """Options are numbered by terminal, then by colour."""

    first: Longs
    """(n + 1,) terminal t has the options `first[t]` to `first[t + 1] - 1`."""
    owner: Longs
    colour: Longs
    sector: Longs
    """(options,) the owner's sector."""
    start: Longs
    """(options + 1,) option v clashes with `clash[start[v]:start[v + 1]]`."""
    clash: Longs
    conflicts: NDArray[np.bool_]
    sectors: int
    colours: int


def list_options(problem: InnerProblem) -> Options:
    conflicts = problem.conflicts.copy()
    lists = _list(problem.allowed.copy(), conflicts, problem.sector_of.copy(), problem.partitions)
    return Options(*lists, conflicts, problem.sectors, problem.allowed.shape[1])


@kernel
def _list(
    allowed: NDArray[np.bool_],
    conflicts: NDArray[np.bool_],
    sector_of: NDArray[np.int32],
    partitions: int,
) -> tuple[Longs, Longs, Longs, Longs, Longs, Longs]:
    """The arrays of `Options`, with an option for each (t, c) that is `allowed` (n, colours).

    (t, c) clashes with (t′, c) if conflicts[t, t′], and with (t, c′) if c // N_p = c′ // N_p.
    """
    n, colours = allowed.shape
    first = np.zeros(n + 1, np.int64)
    holders = np.zeros(colours, np.int64)
    for t in range(n):
        first[t + 1] = first[t]
        for c in range(colours):
            first[t + 1] += allowed[t, c]
            holders[c] += allowed[t, c]
    count = first[n]
    room = count * partitions
    for c in range(colours):
        room += holders[c] * holders[c]

    owner = np.zeros(count, np.int64)
    colour = np.zeros(count, np.int64)
    sector = np.zeros(count, np.int64)
    # The options of one colour form a chain; numbers are one too high, so that 0 ends it.
    head = np.zeros(colours, np.int64)
    link = np.zeros(count, np.int64)
    v = 0
    for t in range(n):
        for c in range(colours):
            if allowed[t, c]:
                owner[v], colour[v], sector[v] = t, c, sector_of[t]
                link[v], head[c] = head[c], v + 1
                v += 1

    start = np.zeros(count + 1, np.int64)
    clash = np.zeros(room, np.int64)
    size = 0
    for v in range(count):
        t = owner[v]
        other = head[colour[v]] - 1
        while other >= 0:
            clash[size] = other
            size += other != v and conflicts[t, owner[other]]
            other = link[other] - 1
        opening = colour[v] - colour[v] % partitions
        for other in range(max(first[t], v - partitions), min(first[t + 1], v + partitions)):
            clash[size] = other
            size += other != v and 0 <= colour[other] - opening < partitions
        start[v + 1] = size
    return first, owner, colour, sector, start, clash


@kernel
def whole_units(utility: NDArray[np.float64]) -> Longs:
    """(n,) ⌊u_i × UNIT + 1/2⌋."""
    weight = np.zeros(len(utility), np.int64)
    for t in range(len(utility)):
        weight[t] = int(utility[t] * UNIT + 0.5)
    return weight


@kernel
def grants(
    taken: NDArray[np.bool_], owner: Longs, colour: Longs, sector: Longs, sectors: int, colours: int
) -> NDArray[np.int32]:
    """`Allocation.terminal`: terminal[sector[v], colour[v]] = owner[v] for each option v taken."""
    terminal = np.empty((sectors, colours), np.int32)
    for s in range(sectors):
        for c in range(colours):
            terminal[s, c] = -1
    for v in range(len(taken)):
        if taken[v]:
            terminal[sector[v], colour[v]] = owner[v]
    return terminal
