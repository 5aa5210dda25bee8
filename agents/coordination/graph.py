"""Interference graphs, eqs. (1) to (5)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from ifco.agents.coordination.reports import Reports
from ifco.channel.antenna import SteeredArray, array_gain, steer
from ifco.channel.compiled import kernel

if TYPE_CHECKING:
    from ifco.channel.network import Network

Ints = NDArray[np.int32]
Floats = NDArray[np.float32]

ZERO = cast(int, np.int64(0))
"""For a kernel's arguments: given a literal 0, Numba compiles a second version."""


@dataclass(frozen=True)
class Graph:
    """A sparse undirected graph, whose vertices are the rows of the reports."""

    start: NDArray[np.int64]
    """(n + 1,) the neighbours of v are `neighbour[start[v]:start[v + 1]]`."""
    neighbour: Ints
    """(2 × edges,) the neighbours of all vertices, one after another."""

    @classmethod
    def from_edges(cls, vertices: int, edges: NDArray[Any]) -> "Graph":
        """A graph from its edges.

        Args:
            vertices: how many there are.
            edges: (edges, 2) pairs of different vertices, in either direction; repeats are merged.
        """
        return cls(*_adjacency(vertices, np.ascontiguousarray(edges, np.int32).reshape(-1, 2)))

    def __len__(self) -> int:
        return len(self.start) - 1

    def edges(self) -> Ints:
        """(edges, 2) each edge once, the lower vertex first."""
        source = np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.start))
        return np.column_stack((source, self.neighbour))[source < self.neighbour]

    def to_networkx(self, reports: Reports | None = None) -> Any:
        """The same graph as a `networkx.Graph`.

        Args:
            reports: if given, nodes are their terminal numbers and carry their `sector`.
        """
        import networkx

        graph = networkx.Graph()
        if reports is None:
            graph.add_nodes_from(range(len(self)))
            graph.add_edges_from(self.edges().tolist())
        else:
            for terminal, sector in zip(reports.terminal, reports.serving, strict=True):
                graph.add_node(int(terminal), sector=int(sector))
            graph.add_edges_from(reports.terminal[self.edges()].tolist())
        return graph


_NO_SITES = np.zeros(0, np.int32)
_NO_LIMIT = np.zeros((0, 0), np.bool_)


def inner_graph(reports: Reports, array: SteeredArray, sir_db: float) -> NDArray[np.bool_]:
    """(n, n) the adjacency matrix E of one site's terminals."""
    return _matrix(len(reports), _edges(reports, array, sir_db, _NO_SITES, _NO_LIMIT))


def outer_graph(
    reports: Reports,
    array: SteeredArray,
    network: "Network",
    sir_db: float,
    diameter_rings: int,
    sir_inner_db: float | None = None,
) -> Graph:
    """The graph of all terminals; with `sir_inner_db`, merged with every site's inner graph."""
    site = np.array(network.sector_site, np.int32)
    edges = _edges(reports, array, sir_db, site, network.site_hops <= diameter_rings)
    if sir_inner_db is not None:
        inner = _edges(reports, array, sir_inner_db, site, network.site_hops == 0)
        edges = np.concatenate((edges, inner))
    return Graph.from_edges(len(reports), edges)


def _edges(
    reports: Reports, array: SteeredArray, sir_db: float, site: Ints, near: NDArray[np.bool_]
) -> Ints:
    # Copies, because read-only or strided arrays would each compile the kernel anew.
    return _blocked_pairs(
        reports.serving.copy(),
        reports.sector.copy(),
        reports.snr.copy(),
        reports.sine.copy(),
        array.table,
        array.step_deg,
        10 ** (sir_db / 10),
        site,
        near,
    )


@kernel
def _blocked_pairs(
    serving: Ints,
    sector: Ints,
    snr: Floats,
    sine: Floats,
    table: Any,
    step_deg: float,
    sir: float,
    site: Ints,
    near: NDArray[np.bool_],
) -> Ints:
    """(edges, 2) pairs (k, l) that may not share a colour: the paper's eqs. (1) to (5).

    A beam to l, in sector s, causes k the interference I_kl = snr[k, s] gain(sine[k, s], beam_l).
    The largest I_kl are struck off until S_k / Σ_l I_kl ≥ `sir` for the rest, where S_k is k's own
    beam. Each l struck off is an edge, and so is each l in k's sector. The first four arrays are
    those of `Reports`. Only sites with `near[site, site]` count, or all if `near` is empty.
    """
    n, heard = sector.shape
    # Counted from the lowest sector, so that a site's graph costs the same in any network.
    lowest = serving[0] if n else 0
    for k in range(n):
        lowest = min(lowest, serving[k])
    label = np.empty(n, np.int32)
    for k in range(n):
        label[k] = serving[k] - lowest
    first, member = group(label)
    beam = np.zeros(n, np.float32)
    signal = np.zeros(n, np.float64)
    for place in range(n):
        k = member[place]
        for j in range(heard):
            if sector[k, j] == serving[k]:
                beam[place] = steer(sine[k, j], step_deg)
                signal[k] = np.float64(snr[k, j]) * array_gain(table, sine[k, j], beam[place])

    level = np.zeros(n + 1, np.float64)
    source = np.zeros(n + 1, np.int32)
    scratch = np.zeros(n + 1, np.float64)
    pairs = np.empty((32 * n, 2), np.int32)
    count = 0
    for k in range(n):
        if count + n > len(pairs):
            smaller, pairs = pairs, np.empty((2 * len(pairs), 2), np.int32)
            for i in range(count):
                pairs[i, 0], pairs[i, 1] = smaller[i, 0], smaller[i, 1]
        budget = signal[k] / sir
        # An interferer this weak always stays: it and all weaker ones fit into the budget.
        harmless = budget / n
        suspects = ZERO
        for j in range(heard):
            other = sector[k, j] - lowest
            if other < 0 or other >= len(first) - 1 or other == label[k]:
                continue
            if len(near) and not near[site[serving[k]], site[sector[k, j]]]:
                continue
            power, direction = np.float64(snr[k, j]), sine[k, j]
            weak = 0.0
            for at in range(np.uint64(first[other]), np.uint64(first[other + 1])):
                interference = power * array_gain(table, direction, beam[at])
                level[np.uint64(suspects)] = interference
                source[np.uint64(suspects)] = member[at]
                suspects += interference > harmless
                weak += interference * (interference <= harmless)
            budget -= weak
        limit, ties_kept = _weakest_removed(level, suspects, budget, scratch)
        for i in range(suspects):
            pairs[count, 0], pairs[count, 1] = k, source[i]
            count += level[i] >= limit
            if level[i] == limit and ties_kept > 0:
                ties_kept -= 1
                count -= 1
        for place in range(first[label[k]], first[label[k] + 1]):
            pairs[count, 0], pairs[count, 1] = k, member[place]
            count += member[place] > k
    return pairs[:count]


@kernel
def _weakest_removed(
    level: NDArray[np.float64], count: int, budget: float, open_: NDArray[np.float64]
) -> tuple[float, int]:
    """The lowest level that must go for Σ of the rest ≤ `budget`, and how many equal ones stay.

    This is the paper's eq. (3), by quickselect on `level[:count]`.
    """
    for i in range(count):
        open_[i] = level[i]
    limit = np.inf
    while count:
        pivot = open_[count // 2]
        below = 0.0
        equal = 0
        for i in range(count):
            below += open_[i] * (open_[i] < pivot)
            equal += open_[i] == pivot
        if below > budget:
            low, high, limit = 0.0, pivot, pivot
        elif below + equal * pivot > budget:
            return pivot, min(int((budget - below) / pivot), equal - 1)
        else:
            budget -= below + equal * pivot
            low, high = pivot, np.inf
        left = 0
        for i in range(count):
            value = open_[i]
            open_[np.uint64(left)] = value
            left += (value > low) & (value < high)
        count = left
    return limit, 0


@kernel
def group(label: Ints) -> tuple[Ints, Ints]:
    """`first` and `member`: the rows labelled g are `member[first[g]:first[g + 1]]`, ascending."""
    groups = 0
    for row in range(len(label)):
        groups = max(groups, label[row] + 1)
    first = np.zeros(groups + 1, np.int32)
    for row in range(len(label)):
        first[label[row]] += 1
    for g in range(groups):
        first[g + 1] += first[g]
    member = np.zeros(len(label), np.int32)
    for row in range(len(label) - 1, -1, -1):
        first[label[row]] -= 1
        member[first[label[row]]] = row
    return first, member


@kernel
def _matrix(vertices: int, pairs: Ints) -> NDArray[np.bool_]:
    """(vertices, vertices) E[k, l] = E[l, k] = True for each of the (edges, 2) pairs."""
    matrix = np.zeros((vertices, vertices), np.bool_)
    for i in range(len(pairs)):
        matrix[pairs[i, 0], pairs[i, 1]] = matrix[pairs[i, 1], pairs[i, 0]] = True
    return matrix


@kernel
def _adjacency(vertices: int, pairs: Ints) -> tuple[NDArray[np.int64], Ints]:
    """`Graph.start` and `Graph.neighbour` of (edges, 2) pairs, with repeats merged."""
    start = np.zeros(vertices + 1, np.int64)
    for i in range(len(pairs)):
        start[pairs[i, 0]] += 1
        start[pairs[i, 1]] += 1
    for v in range(vertices):
        start[v + 1] += start[v]
    neighbour = np.zeros(2 * len(pairs), np.int32)
    for i in range(len(pairs)):
        for end in range(2):
            start[pairs[i, end]] -= 1
            neighbour[start[pairs[i, end]]] = pairs[i, 1 - end]
    seen_by = np.zeros(vertices, np.int32)
    count = 0
    for v in range(vertices):
        begin, start[v] = start[v], count
        for i in range(begin, start[v + 1]):
            other = neighbour[i]
            neighbour[count] = other
            count += seen_by[other] != v + 1
            seen_by[other] = v + 1
    start[vertices] = count
    return start, neighbour[:count]
