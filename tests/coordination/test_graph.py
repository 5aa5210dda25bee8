import networkx
import numpy as np
import pytest
from coordination_cases import measured, rows_of
from hypothesis import given, settings
from hypothesis import strategies as st

from ifco.agents.coordination.graph import Graph, inner_graph, outer_graph
from ifco.agents.coordination.reports import Reports
from ifco.channel.antenna import array_gain, steer, steered_array
from ifco.scenarios.schema import Settings

ARRAY = steered_array(Settings())


def reference(reports, sir_db, near=lambda a, b: True):
    """Eqs. (1) to (5), one step at a time."""
    n = len(reports)
    serving = reports.serving.tolist()
    column = [{s: j for j, s in enumerate(row)} for row in reports.sector.tolist()]
    beam = [steer(reports.sine[k, column[k][serving[k]]], ARRAY.step_deg) for k in range(n)]

    def received(k, sender):
        j = column[k][serving[sender]]
        gain = array_gain(ARRAY.table, reports.sine[k, j], np.float32(beam[sender]))
        return float(reports.snr[k, j]) * gain

    edges = reports.serving[:, None] == reports.serving
    for k in range(n):
        others = [i for i in range(n) if serving[i] != serving[k] and serving[i] in column[k]]
        others = [i for i in others if near(serving[k], serving[i])]
        w = sorted((received(k, i), serving[i], i) for i in others)
        while sum(level for level, _, _ in w) > received(k, k) / 10 ** (sir_db / 10):
            removed = w.pop()[2]
            edges[k, removed] = edges[removed, k] = True
    np.fill_diagonal(edges, False)
    return edges


def matrix(graph):
    return networkx.to_numpy_array(graph.to_networkx(), dtype=bool)


def reports_of(serving, snr, sine):
    snr = np.array(snr, np.float32)
    n, m = snr.shape
    sector = np.tile(np.arange(m, dtype=np.int32), (n, 1))
    terminal, serving = np.arange(n, dtype=np.int32), np.array(serving, np.int32)
    sine = np.array(sine, np.float32)
    return Reports(0, terminal, serving, sector, snr, sine, np.zeros(n, np.float32))


@pytest.mark.parametrize(
    ("sir_db", "blocked"), [(5.6, 0), (5.8, 1), (7.6, 1), (7.8, 2), (11.5, 2), (11.6, 3)]
)
def test_the_largest_interferers_go_until_the_sum_of_all_is_low_enough(sir_db, blocked):
    # All beams are on target. Terminal 0 has SIR 100 / (10 + 10 + 7): 5.69, 7.70, 11.55 dB.
    snr = [[100, 10, 7], [0, 1, 0], [0, 1, 0], [0, 0, 1]]
    edges = inner_graph(reports_of([0, 1, 1, 2], snr, np.zeros((4, 3))), ARRAY, sir_db)
    assert edges[0, 1:3].sum() == min(blocked, 2)
    assert edges[0, 3] == (blocked == 3)
    assert edges[1, 2]


def test_a_beam_whose_null_points_at_the_victim_makes_no_edge():
    # Four elements half a wavelength apart have a null 30 degrees off a broadside beam.
    snr = [[1, 100], [0, 1], [0, 1]]
    edges = inner_graph(reports_of([0, 1, 1], snr, [[0, 0.5], [0, 0], [0, 0.5]]), ARRAY, 20)
    assert edges[0].tolist() == [False, False, True]


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.integers(0, 2**32), st.integers(1, 25), st.integers(1, 5), st.integers(-20, 30))
def test_any_site_matches_the_reference(seed, n, sectors, sir_db):
    random = np.random.default_rng(seed)
    snr = 10 ** random.normal(size=(n, sectors)) * (random.random((n, sectors)) < 0.9)
    # Few directions, so that many interferers are exactly equal.
    sine = random.choice(random.uniform(-1, 1, 4), size=(n, sectors))
    reports = reports_of(random.integers(sectors, size=n), snr, sine)
    sir_db += 0.123
    assert (inner_graph(reports, ARRAY, sir_db) == reference(reports, sir_db)).all()


@pytest.mark.parametrize(("rings", "near_sites"), [(0, 19), (1, 19), (2, 19), (2, 7)])
def test_the_outer_graph_matches_the_reference(rings, near_sites):
    overrides = (("terminals.per_sector", 3), ("radio.near_sites", near_sites))
    network, reports = measured(overrides=overrides)
    reports = rows_of(reports, np.random.default_rng(1).permutation(len(reports))[:150])
    hops = network.site_hops[network.sector_site][:, network.sector_site]
    expected = reference(reports, 7.0, lambda a, b: hops[a, b] <= rings)
    assert (matrix(outer_graph(reports, ARRAY, network, 7.0, rings)) == expected).all()


def test_separation_merges_the_inner_graphs_into_the_outer():
    network, reports = measured()
    expected = matrix(outer_graph(reports, ARRAY, network, 0.0, 2))
    outer_edges = expected.sum()
    for rows in np.arange(513).reshape(19, 27):
        expected[np.ix_(rows, rows)] |= inner_graph(rows_of(reports, rows), ARRAY, 20.0)
    assert expected.sum() > outer_edges
    assert (matrix(outer_graph(reports, ARRAY, network, 0.0, 2, 20.0)) == expected).all()


def test_a_dense_graph_outgrows_its_first_buffer():
    n = 200
    reports = reports_of(np.arange(n) % 2, np.ones((n, 2)), np.zeros((n, 2)))
    assert inner_graph(reports, ARRAY, 3.0).sum() == n * (n - 1)


def test_networkx_gets_terminal_numbers_and_sectors():
    reports = rows_of(measured()[1], [4, 20, 500])
    graph = Graph.from_edges(3, np.array([[0, 2], [2, 0]])).to_networkx(reports)
    assert dict(graph.nodes(data="sector")) == {4: 0, 20: 2, 500: 55}
    assert list(graph.edges) == [(4, 500)]


def test_no_terminals_make_an_empty_graph():
    network, reports = measured()
    assert len(outer_graph(rows_of(reports, []), ARRAY, network, 5.0, 2)) == 0
