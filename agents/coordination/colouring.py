"""The outer problem: DSATUR, then extra colours (section IV-A)."""

import numpy as np
from numpy.typing import NDArray

from ifco.agents.coordination.graph import Graph, Ints
from ifco.channel.compiled import kernel


def dsatur(graph: Graph, order: NDArray[np.int64]) -> Ints:
    """(n,) a colour for each vertex. Ties in saturation and degree go to the earlier in `order`."""
    return _dsatur(graph.start, graph.neighbour, order)


def fractional_colouring(graph: Graph, partitions: int, seed: int) -> NDArray[np.bool_]:
    """(n, colours) sets that no edge shares and none of which can grow, in whole frames."""
    random = np.random.default_rng(seed)
    colour = dsatur(graph, random.permutation(len(graph)))
    frames = int(colour.max(initial=0)) // partitions + 1
    allowed = np.zeros((len(graph), frames * partitions), np.bool_)
    allowed[np.arange(len(graph)), colour] = True
    add_colours(graph, allowed, random)
    return allowed


def share_colours(graph: Graph, serving: Ints, allowed: NDArray[np.bool_], seed: int) -> None:
    """Add the colours that only terminals of the same sector hold, for the site to choose among."""
    edges = graph.edges()
    across = edges[serving[edges[:, 0]] != serving[edges[:, 1]]]
    add_colours(Graph.from_edges(len(graph), across), allowed, np.random.default_rng([seed, 1]))


def add_colours(graph: Graph, allowed: NDArray[np.bool_], random: np.random.Generator) -> None:
    """In passes of random order, give each vertex one more free colour, until none is left."""
    taken = _taken(graph.start, graph.neighbour, allowed)
    hopeful = np.arange(len(graph))
    while len(hopeful):
        random.shuffle(hopeful)
        draws = random.random(len(hopeful))
        hopeful = hopeful[: _one_more(graph.start, graph.neighbour, allowed, taken, hopeful, draws)]


@kernel
def _dsatur(start: NDArray[np.int64], neighbour: Ints, order: NDArray[np.int64]) -> Ints:
    """(n,) colours by DSATUR (Brélaz, 1979), on the arrays of a `Graph`.

    The next vertex has the greatest (number of colours among its neighbours, degree, earliness in
    `order`), and gets the lowest colour that no neighbour has.
    """
    n = len(order)
    degrees = 1
    for v in range(n):
        degrees = max(degrees, start[v + 1] - start[v] + 1)
    # A key sorts by saturation, degree and order; it is negative once the vertex has its colour.
    # Keeping the top key of each block of about √n spares a scan of all vertices.
    bits = 3
    while 4**bits < n:
        bits += 1
    key = np.zeros(n, np.int64)
    top = np.zeros((n >> bits) + 1, np.int64)
    for place in range(n):
        v = order[place]
        key[v] = (start[v + 1] - start[v]) * n + n - 1 - place
        top[v >> bits] = max(top[v >> bits], key[v])
    colour = np.zeros(n, np.int32)
    seen = np.zeros((degrees, n), np.bool_)
    for _ in range(n):
        best = 0
        for block in range(len(top)):
            best = max(best, top[block])
        v = order[n - 1 - best % n]
        c = 0
        while seen[c, v]:
            c += 1
        colour[v] = c
        key[v] = -(2**62)
        block = v >> bits
        top[block] = 0
        for other in range(block << bits, min(n, (block + 1) << bits)):
            top[block] = max(top[block], key[other])
        for i in range(start[v], start[v + 1]):
            other = neighbour[i]
            key[other] += degrees * n * (1 - seen[c, other])
            seen[c, other] = True
            top[other >> bits] = max(top[other >> bits], key[other])
    return colour


@kernel
def _taken(
    start: NDArray[np.int64], neighbour: Ints, allowed: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """(n, colours) taken[v, c] = allowed[v, c] or allowed[w, c] for some neighbour w of v."""
    taken = np.zeros(allowed.shape, np.bool_)
    for v in range(len(allowed)):
        for c in range(allowed.shape[1]):
            if allowed[v, c]:
                taken[v, c] = True
                for i in range(start[v], start[v + 1]):
                    taken[neighbour[i], c] = True
    return taken


@kernel
def _one_more(
    start: NDArray[np.int64],
    neighbour: Ints,
    allowed: NDArray[np.bool_],
    taken: NDArray[np.bool_],
    hopeful: NDArray[np.int64],
    draws: NDArray[np.float64],
) -> int:
    """Give `hopeful[i]` the free colour number ⌊draws[i] × how many are free⌋, if any is.

    Moves those who got a colour to the front of `hopeful` and counts them.
    """
    free = np.zeros(allowed.shape[1] + 1, np.int32)
    lucky = 0
    for place in range(len(hopeful)):
        v = hopeful[place]
        count = 0
        for c in range(allowed.shape[1]):
            free[count] = c
            count += not taken[v, c]
        if count:
            c = free[int(draws[place] * count)]
            allowed[v, c] = taken[v, c] = True
            for i in range(start[v], start[v + 1]):
                taken[neighbour[i], c] = True
            hopeful[lucky] = v
            lucky += 1
    return lucky
