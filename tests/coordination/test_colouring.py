import networkx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from outside_data import outside

from ifco.agents.coordination.colouring import dsatur, fractional_colouring
from ifco.agents.coordination.graph import Graph


@st.composite
def graphs(draw):
    n, density = draw(st.integers(1, 70)), draw(st.sampled_from([0, 0.05, 0.2, 0.5, 1]))
    pairs = np.random.default_rng(draw(st.integers(0, 2**32))).random((n, n)) < density
    return Graph.from_edges(n, np.argwhere(np.triu(pairs, 1)))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(graphs(), st.integers(0, 99))
def test_dsatur_gives_the_colours_of_networkx(graph, seed):
    order = np.random.default_rng(seed).permutation(len(graph))
    oracle = networkx.empty_graph(order.tolist())
    oracle.add_edges_from(graph.edges().tolist())
    assert dict(enumerate(dsatur(graph, order))) == networkx.greedy_color(oracle, "DSATUR")


@pytest.mark.parametrize(
    ("name", "chromatic", "other_dsatur"),
    [
        ("myciel5", 6, 6),
        ("myciel7", 8, 8),
        ("queen5_5", 5, 5),
        ("queen8_8", 9, 13),
        ("le450_15a", 15, 17),
        ("le450_25a", 25, 25),
        ("DSJC125.5", 17, 23),
    ],
)
def test_dimacs_graphs(name, chromatic, other_dsatur):
    lines = outside(f"dimacs/{name}.col").read_text().splitlines()
    edges = np.array([line.split()[1:] for line in lines if line.startswith("e ")], int) - 1
    n = edges.max() + 1
    colour = dsatur(Graph.from_edges(n, edges), np.arange(n))
    assert (colour[edges[:, 0]] != colour[edges[:, 1]]).all()
    assert chromatic <= colour.max() + 1 <= other_dsatur + 1


@settings(derandomize=True, deadline=None)
@given(graphs(), st.integers(1, 6), st.integers(0, 2**63 - 1))
def test_fractional_colourings_are_proper_and_maximal(graph, partitions, seed):
    allowed = fractional_colouring(graph, partitions, seed)
    near = networkx.to_numpy_array(graph.to_networkx(), dtype=bool) @ allowed
    assert allowed.shape[1] % partitions == 0
    assert allowed.any(axis=1).all()
    assert not (allowed & near).any()
    assert (allowed | near).all()
    assert (allowed == fractional_colouring(graph, partitions, seed)).all()


@pytest.mark.parametrize(("n", "colours"), [(0, 4), (4, 4), (5, 8), (9, 12), (301, 304)])
def test_colours_round_up_to_whole_frames_and_are_dealt_evenly(n, colours):
    clique = Graph.from_edges(n, np.argwhere(np.tri(n, k=-1)))
    allowed = fractional_colouring(clique, 4, 1)
    assert allowed.shape == (n, colours)
    assert set(allowed.sum(axis=1)) <= {1, 2}


def test_no_vertex_is_favoured_by_its_number():
    clique = Graph.from_edges(5, np.argwhere(np.tri(5, k=-1)))
    share = np.mean([fractional_colouring(clique, 4, seed) for seed in range(1000)], axis=0)
    assert share == pytest.approx(0.2, abs=0.05)
