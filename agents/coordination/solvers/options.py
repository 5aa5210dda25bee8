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

    lists: Longs
    """What `unpacked` takes apart. Each array that enters or leaves a kernel costs time."""
    conflicts: NDArray[np.bool_]
    shape: tuple[int, int]
    """Of `Allocation.terminal`."""


def list_options(problem: InnerProblem) -> Options:
    conflicts = problem.conflicts.copy()
    lists = _list(problem.allowed.copy(), conflicts, problem.sector_of.copy(), problem.partitions)
    return Options(lists, conflicts, (problem.sectors, problem.allowed.shape[1]))


@kernel
def unpacked(lists: Longs) -> tuple[Longs, Longs, Longs, Longs, Longs, Longs]:
    """`first`, `owner`, `colour`, `sector`, `start` and `clash`, which follow two lengths.

    Terminal t has the options `first[t]` to `first[t + 1] - 1`. Option v has an owner, a colour
    and the owner's sector, and clashes with `clash[start[v]:start[v + 1]]`.
    """
    count, a = lists[1], 3 + lists[0]
    b, c, d, e = a + count, a + 2 * count, a + 3 * count, a + 4 * count + 1
    return lists[2:a], lists[a:b], lists[b:c], lists[c:d], lists[d:e], lists[e:]


@kernel
def _list(
    allowed: NDArray[np.bool_],
    conflicts: NDArray[np.bool_],
    sector_of: NDArray[np.int32],
    partitions: int,
) -> Longs:
    """`Options.lists`, with an option for each (t, c) that is `allowed` (n, colours).

    (t, c) clashes with (t′, c) if conflicts[t, t′], and with (t, c′) if c // N_p = c′ // N_p.
    """
    n, colours = allowed.shape
    count = room = 0
    for c in range(colours):
        holders = 0
        for t in range(n):
            holders += allowed[t, c]
        count += holders
        room += holders * (holders + partitions)
    lists = np.zeros(4 + n + 4 * count + room, np.int64)
    lists[0], lists[1] = n, count
    first, owner, colour, sector, start, clash = unpacked(lists)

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
        first[t + 1] = v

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
    return lists


@kernel
def whole_units(utility: NDArray[np.float64]) -> Longs:
    """(n,) ⌊u_i × UNIT + 1/2⌋."""
    weight = np.zeros(len(utility), np.int64)
    for t in range(len(utility)):
        weight[t] = int(utility[t] * UNIT + 0.5)
    return weight


@kernel
def write_grants(taken: NDArray[np.bool_], lists: Longs, terminal: NDArray[np.int32]) -> None:
    """`Allocation.terminal`: terminal[sector[v], colour[v]] = owner[v] for each option v taken."""
    _, owner, colour, sector, _, _ = unpacked(lists)
    for s in range(terminal.shape[0]):
        for c in range(terminal.shape[1]):
            terminal[s, c] = -1
    for v in range(len(taken)):
        if taken[v]:
            terminal[sector[v], colour[v]] = owner[v]
