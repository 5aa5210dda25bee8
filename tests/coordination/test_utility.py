import itertools
from statistics import NormalDist

import numpy as np
import pytest
from tiny import Transcript, tiny

from ifco.agents.coordination.rates import rate_at
from ifco.agents.coordination.registry import make_scheme
from ifco.agents.coordination.reports import to_reports
from ifco.agents.coordination.scheme import Site
from ifco.agents.coordination.schemes import utility_search
from ifco.agents.coordination.schemes.utility_rates import rate_curve
from ifco.agents.coordination.schemes.utility_search import FLOOR_RATE, Plan, couple, improve
from ifco.agents.wire.messages import Grants
from ifco.agents.wire.readings import measure
from ifco.channel.antenna import steered_array
from ifco.channel.world import World

CURVE = rate_curve(0)
POWERS = np.array([1, 0.3, 0.05])


def first_reports(scenario):
    world = World(scenario, 0)
    return world.network, to_reports(measure(world.links(0), world.home_sector), 0)


def plain_rates(reports, served, level):
    """Each terminal's rate on one colour, with the array factor written out."""
    own = np.arange(len(reports)), reports.serving
    beam = np.sin(np.radians(np.rint(np.degrees(np.arcsin(reports.sine[own])))))
    active = np.flatnonzero(served >= 0)
    rows, rates = served[active], np.zeros(len(reports))
    phase = np.pi * (reports.sine[np.ix_(rows, active)] - beam[rows])
    gain = np.abs(sum(np.exp(1j * element * phase) for element in range(4))) ** 2 / 4
    received = reports.snr[np.ix_(rows, active)] * gain * POWERS[level[active]]
    for row, signal, total in zip(rows, received.diagonal(), received.sum(axis=1), strict=True):
        rates[row] = rate_at(CURVE, signal, 1 + total - signal)
    return rates


@pytest.mark.parametrize("sinr_db", [7, 9, 14, 17, 40])
def test_the_expected_rate_is_the_blurred_staircase_of_the_profiles(sinr_db):
    steps = {1.53: 3, 5.18: 3, 6.87: 3, 11.43: 6, 15.23: 6, 16.95: 3}
    slot_bytes = 3 + sum(rise * NormalDist(at, 2.5).cdf(sinr_db) for at, rise in steps.items())
    assert 27 * rate_at(CURVE, 10 ** (sinr_db / 10), 1.0) == pytest.approx(slot_bytes, abs=0.1)
    assert rate_at(rate_curve(3), 2 * 10 ** (sinr_db / 10), 1.0) == pytest.approx(
        rate_at(CURVE, 10 ** (sinr_db / 10), 1.0), abs=0.002
    )


@pytest.mark.parametrize("seed", [1, 2])
def test_the_search_ends_where_no_single_change_raises_the_utility(monkeypatch, seed):
    monkeypatch.setattr(utility_search, "WEAK_SHARE", 0)
    scenario = tiny({"seed": seed, "terminals.per_sector": 3})
    network, reports = first_reports(scenario)
    coupling = couple(reports, steered_array(scenario.settings), network.sectors)
    plan = Plan(np.full((8, 21), -1), np.zeros((8, 21), np.int64))
    predicted = improve(plan, coupling, POWERS, CURVE, 2.0, 2, 40, np.random.default_rng(seed))

    rates = np.array([plain_rates(reports, *colour) for colour in zip(*plan, strict=True)])
    assert predicted == pytest.approx(rates.sum(axis=0), rel=0.01)
    assert len(set(plan.level.ravel())) == 3

    def utility(totals):
        return -(1 / (totals + 8 * FLOOR_RATE)).sum()

    reached = utility(rates.sum(axis=0))
    for colour, sector in itertools.product(range(8), range(21)):
        in_frame = plan.terminal[colour ^ 1, sector]
        assert in_frame < 0 or in_frame != plan.terminal[colour, sector]
        choices = {-1, *np.flatnonzero(reports.serving == sector)} - {in_frame}
        for row, step in itertools.product(choices, range(3)):
            served, level = plan.terminal[colour].copy(), plan.level[colour].copy()
            served[sector], level[sector] = row, step
            totals = rates.sum(axis=0) - rates[colour] + plain_rates(reports, served, level)
            # The tolerance is that of the array's gain table.
            assert utility(totals) < reached + 1e-4 * abs(reached)


def test_a_warm_start_keeps_most_of_the_plan():
    scenario = tiny({"scheme.name": "utility"})
    network, reports = first_reports(scenario)
    warm, cold = make_scheme(scenario, network), make_scheme(scenario, network)
    first = warm.colour(reports, 1).hints["level"] >= 0
    assert (warm.colour(reports, 2).hints["level"] >= 0)[first].mean() > 0.9
    assert (cold.colour(reports, 2).hints["level"] >= 0)[first].mean() < 0.5


def test_a_basestation_fills_the_place_of_an_idle_terminal_and_serves_a_newcomer():
    scenario = tiny({"scheme.name": "utility", "scheme.partitions": 2, "scheme.power_step_db": 10})
    scheme = make_scheme(scenario, first_reports(scenario)[0])
    site = Site(
        index=0,
        sectors=np.array([0], np.int32),
        reports=None,
        sector_of=np.zeros(2, np.int32),
        allowed=np.array([[1, 1, 1, 1, 0, 0], [0, 0, 0, 0, 1, 1]], bool),
        hints={"level": np.array([[1, -1, -1, -1, -1, -1], [0] * 6], np.int8)},
        newcomer=np.array([False, True]),
        conflicts=None,
        utility=np.ones(2),
        served_frame=np.full(2, -1),
    )
    allocation = scheme.allocate(site, 0, 0)
    assert allocation.terminal.tolist() == [[0, -1, 0, -1, 1, -1]]
    assert allocation.power[0, ::2] == pytest.approx([0.1, 0.1, 1])


def test_newcomers_that_are_lent_the_same_colours_take_turns():
    scenario = tiny({"scheme.name": "utility", "scheme.partitions": 1})
    site = Site(
        index=0,
        sectors=np.array([0], np.int32),
        reports=None,
        sector_of=np.zeros(3, np.int32),
        allowed=np.ones((3, 2), bool),
        hints={},
        newcomer=np.ones(3, bool),
        conflicts=None,
        utility=np.ones(3),
        served_frame=np.array([7, -1, 8]),
    )
    scheme = make_scheme(scenario, first_reports(scenario)[0])
    assert scheme.allocate(site, 9, 0).terminal.tolist() == [[1, 0]]


def test_alpha_trades_the_total_against_the_edge_and_both_beat_the_papers_scheme():
    def outcome(overrides):
        run = Transcript(tiny({"terminals.per_sector": 9, "duration_s": 2.0, **overrides}))
        assert run.rows(Grants)["power"].max() == 1
        rates = run.measurements.window_throughputs_bps()
        return np.array([rates.sum(), np.quantile(rates, 0.05)])

    low, usual = (outcome({"scheme.name": "utility", "scheme.alpha": a}) for a in (0.5, 3))
    assert (low > usual).tolist() == [True, False]
    assert (usual > 1.1 * outcome({})).all()
