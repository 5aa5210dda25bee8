import dataclasses

import numpy as np
import pytest
from coordination_cases import measured, rows_of, scheme_named, site_of
from tiny import tiny

from ifco.agents.coordination.graph import outer_graph
from ifco.agents.coordination.registry import SCHEMES
from ifco.channel.antenna import steered_array
from ifco.tools.supervisor.drop import simulate_drop


def prepared(name, reports=None, index=0, **settings):
    network, everyone = measured()
    reports = everyone if reports is None else reports
    scheme = scheme_named(name, network, **settings)
    colouring = scheme.colour(reports, 1) if scheme.coordinated else None
    return scheme, site_of(scheme, reports, index, colouring)


def grants(scheme, site, calls, first_seed=0):
    seeds = range(first_seed, first_seed + calls)
    return np.hstack([scheme.allocate(site, seed, seed).terminal for seed in seeds])


def counts(site, granted):
    return np.bincount(granted[granted >= 0], minlength=len(site.sector_of))


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize("rows", [range(513), [9], [0, 20, 21], range(9), range(18, 60)])
def test_every_scheme_keeps_its_rules_whichever_sectors_are_empty(name, rows):
    scheme, site = prepared(name, rows_of(measured()[1], list(rows)))
    for seed in range(5):
        terminal = scheme.allocate(site, seed, seed).terminal
        assert len(terminal) == 3
        assert terminal.shape[1] % scheme.partitions == 0
        sector, colour = np.nonzero(terminal >= 0)
        who = terminal[sector, colour]
        assert set(sector) == set(site.sector_of)
        assert (site.sector_of[who] == sector).all()
        if scheme.coordinated and scheme.keeps_to_colours:
            assert terminal.shape[1] == site.allowed.shape[1]
            assert site.allowed[who, colour].all()
        if scheme.obeys_inner_graph:
            assert not (site.conflicts[np.ix_(who, who)] & (colour[:, None] == colour)).any()
        if scheme.once_per_frame:
            assert len(set(zip(who, colour // scheme.partitions, strict=True))) == len(who)


@pytest.mark.parametrize("name", ["coordinated-ffr", "global", "distributed"])
def test_a_network_without_terminals_can_be_coloured(name):
    network, reports = measured()
    scheme = scheme_named(name, network)
    assert len(scheme.colour(rows_of(reports, []), 1).allowed) == 0


@pytest.mark.parametrize("order", ["shuffled", "fixed"])
def test_reuse1_fills_every_partition_and_shares_them_equally(order):
    scheme, site = prepared("reuse1", round_robin=order)
    granted = grants(scheme, site, 9)
    assert (granted >= 0).all()
    assert (counts(site, granted) == 16).all()


@pytest.mark.parametrize("order", ["shuffled", "fixed"])
def test_reuse3_gives_each_sector_its_own_band(order):
    scheme, site = prepared("reuse3", round_robin=order)
    granted = grants(scheme, site, 9)
    assert scheme.partitions == 3
    assert ((granted >= 0) == np.tile(np.eye(3, dtype=bool), 36)).all()
    assert (counts(site, granted) == 4).all()


@pytest.mark.parametrize(("order", "pairs"), [("shuffled", 81), ("fixed", 9)])
def test_only_a_shuffled_order_meets_every_interferer(order, pairs):
    granted = grants(*prepared("reuse1", round_robin=order), 60)
    assert len(set(zip(granted[0], granted[1], strict=True))) == pairs


def test_shares_follow_the_utilities():
    scheme, site = prepared("reuse1")
    site.utility[:9] = [1, 1, 0.5, 0.5, 0.25, 0.25, 0.25, 0.25, 0]
    assert counts(site, grants(scheme, site, 25))[:9] == pytest.approx(
        100 * site.utility[:9], abs=2
    )
    site.utility[:] = 1
    assert counts(site, grants(scheme, site, 9, 25))[:9] == pytest.approx(16, abs=1)


def test_turns_outlast_a_change_of_terminals():
    scheme, _ = prepared("reuse3")
    reports = measured()[1]
    served = []
    for seed in range(90):
        site = site_of(scheme, rows_of(reports, [*range(9), 9 + seed % 9]), 0)
        served += scheme.allocate(site, seed, seed).terminal[0, ::3].tolist()
    assert (np.bincount(served) == 40).all()


def test_ffr_keeps_edge_terminals_to_their_band_and_starves_nobody():
    for index in range(19):
        scheme, site = prepared("ffr", index=index, ffr_threshold_db=3.0, ffr_sir_inner_db=15.0)
        granted = grants(scheme, site, 50)
        edge = site.reports.geometry_db < 3
        sector, colour = np.nonzero(granted >= 0)
        foreign = granted[sector, colour][colour % 3 != sector]
        assert len(foreign)
        assert not edge[foreign].any()
        # Under reuse 3 each would have had 22.
        assert counts(site, granted).min() >= 15


@pytest.mark.parametrize("rows", [[0, *range(9, 18)], [*range(9), 9], [0, 9, 18]])
@pytest.mark.parametrize("threshold_db", [-50.0, 0.0, 5.0])
@pytest.mark.parametrize("order", ["shuffled", "fixed"])
def test_sectors_that_block_each_other_take_turns(rows, threshold_db, order):
    reports = rows_of(measured()[1], rows)
    scheme, site = prepared("ffr", reports, ffr_threshold_db=threshold_db, round_robin=order)
    site.conflicts[:] = ~np.eye(len(rows), dtype=bool)
    grants(scheme, site, 10)
    assert counts(site, grants(scheme, site, 30, 10)).min() >= 8


@pytest.mark.parametrize("order", ["shuffled", "fixed"])
def test_nobody_starves_whatever_the_bands_and_conflicts(order):
    random = np.random.default_rng(1)
    for _ in range(150):
        rows = np.flatnonzero(random.random(27) < 0.35)
        scheme, site = prepared("ffr", rows_of(measured()[1], rows), round_robin=order)
        n = len(rows)
        band = random.integers(3, size=n)
        scheme.band = lambda site, band=band: band
        scheme.threshold_db = random.uniform(-5, 10)
        pairs = np.triu(random.random((n, n)) < random.random(), 1)
        site.conflicts[:] |= pairs | pairs.T
        grants(scheme, site, 20)
        assert counts(site, grants(scheme, site, 40, 20)).min() > 0


@pytest.mark.parametrize("weight", [1, 2])
def test_an_edge_terminal_has_its_weight_in_turns(weight):
    scheme, site = prepared("ffr", ffr_sir_inner_db=-50.0, ffr_edge_weight=float(weight))
    ranked = np.argsort(site.reports.geometry_db[:9])
    scheme.threshold_db = site.reports.geometry_db[ranked[1]]
    turns = counts(site, grants(scheme, site, 100))[ranked]
    assert turns[0] / turns[1:].mean() == pytest.approx(weight, rel=0.03)


def test_a_terminal_that_leaves_the_edge_has_little_credit_saved():
    scheme, site = prepared("ffr", ffr_sir_inner_db=-50.0)
    scheme.threshold_db = site.reports.geometry_db[:9].max()
    grants(scheme, site, 200)
    scheme.threshold_db = -99
    assert counts(site, grants(scheme, dataclasses.replace(site), 9, 200))[:9].min() >= 8


def test_coordinated_bands_part_more_neighbours_than_fixed_ones():
    network, reports = measured()
    scheme = scheme_named("coordinated-ffr", network, coordinated_ffr_threshold_db=60.0)
    sir_db = scheme.settings.scheme.coordinated_ffr_sir_outer_db
    edges = outer_graph(reports, steered_array(scheme.settings), network, sir_db, 2).edges()
    colouring = scheme.colour(reports, 1)
    band, fixed = colouring.hints["band"], network.sector_band[reports.serving]
    alike = band[edges[:, 0]] == band[edges[:, 1]]
    assert alike.sum() < (fixed[edges[:, 0]] == fixed[edges[:, 1]]).sum()
    clashes, degree = (np.bincount(pairs.ravel(), minlength=513) for pairs in (edges[alike], edges))
    assert (3 * clashes <= degree).all()

    site = site_of(scheme, reports, 0, colouring)
    site.newcomer[9:18] = True
    site.allowed[9:18] = np.arange(12) == 4
    granted = grants(scheme, site, 10)
    sector, colour = np.nonzero(granted >= 0)
    assert (colour % 3 == np.where(sector == 1, 1, band[granted[sector, colour]])).all()


@pytest.mark.parametrize("utilities", ["equal", "proportional-fair"])
@pytest.mark.parametrize("separation", [True, False])
def test_global_never_serves_neighbours_together(separation, utilities):
    network, reports = measured()
    levels = {"global_sir_outer_db": 0.0, "global_sir_inner_db": 20.0}
    scheme = scheme_named(
        "global", network, global_separation=separation, utilities=utilities, **levels
    )
    colouring = scheme.colour(reports, 1)
    on = np.zeros_like(colouring.allowed)
    for index in range(19):
        site = site_of(scheme, reports, index, colouring)
        terminal = scheme.allocate(site, 0, 1).terminal
        sector, colour = np.nonzero(terminal >= 0)
        on[site.reports.terminal[terminal[sector, colour]], colour] = True

    def clashes(inner_db):
        graph = outer_graph(reports, steered_array(scheme.settings), network, 0.0, 2, inner_db)
        return on[graph.edges()].all(axis=1).any()

    assert not clashes(None)
    assert clashes(20.0) != separation
    assert (on == colouring.allowed).all() == (utilities == "equal")


def test_global_serves_a_higher_utility_more():
    scheme, site = prepared("global", utilities="proportional-fair")
    equal = counts(site, grants(scheme, site, 20))
    site.utility[::2] = 0.1
    assert counts(site, grants(scheme, site, 20))[1::2].sum() > 1.1 * equal[1::2].sum()


@pytest.mark.parametrize("name", SCHEMES)
def test_every_scheme_runs_with_handovers_idle_terminals_and_utilities(name):
    overrides = {
        "scheme.name": name,
        "scheme.utilities": "proportional-fair",
        "terminals.association": "best-server",
        "terminals.speed_kmh": 500.0,
        "traffic.model": "constant",
        "duration_s": 1.0,
    }
    measurements = simulate_drop(tiny(overrides), 0)
    assert measurements.handovers > 0
    assert measurements.terminal_bytes.sum() > 0.5 * measurements.offered_bytes


def test_shared_colours_are_added_wherever_no_other_sector_minds():
    network, reports = measured()
    own, shared = (
        scheme_named("distributed", network, shared_colours=flag).colour(reports, 1).allowed
        for flag in (False, True)
    )
    edges = outer_graph(reports, steered_array(tiny().settings), network, 5.0, 2).edges()
    blocked = np.zeros_like(shared)
    for a, b in edges[reports.serving[edges[:, 0]] != reports.serving[edges[:, 1]]]:
        blocked[a] |= shared[b]
        blocked[b] |= shared[a]
    assert (shared == ~blocked).all()
    assert (shared >= own).all()
    assert own[:9].sum(axis=0).max() == 1 < shared[:9].sum(axis=0).max()
