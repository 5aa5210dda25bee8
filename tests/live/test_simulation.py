"""Stepping, and the scheme `powers`."""

import numpy as np
import pytest
from tiny import Transcript, tiny

import ifco
from ifco.agents.coordination.schemes.powers import _matched
from ifco.agents.wire.messages import Bursts, Feedback

POWERS = {"scheme.name": "powers", "scheme.partitions": 3}
ALL = np.ones((84, 12), bool)


def digest(scenario):
    return ifco.run(scenario, processes=1, progress=False).summary["digest"]


def stepped(simulation, answer=lambda decision: None):
    deliveries = []
    while decision := simulation.decision:
        deliveries.append(simulation.step(answer(decision)))
    return deliveries


@pytest.mark.parametrize(
    "changes",
    [
        {"drops": 2},
        {"scheme.update_period_s": 0, "scheme.delay_s": 0, "duration_s": 0.2},
        {"traffic.model": "files", "terminals.association": "best-server"},
        {"link.standard": "lte", "scheme.name": "coordinated-ffr", "duration_s": 0.2},
        {"scheme.name": "utility", "duration_s": 0.05},
        {"scheme.name": "priced", "duration_s": 0.05},
    ],
)
def test_the_schemes_own_answers_give_the_digest_of_a_run(changes):
    simulation = ifco.Simulation(tiny(changes))
    deliveries = stepped(simulation, lambda it: simulation.scheme.colour(it.reports, it.seed))
    settings = simulation.scheme.settings
    frames = [frame for it in deliveries for frame in it.frames]
    assert frames == [*range(settings.drop_frames)] * settings.drops
    assert simulation.result().complete
    assert simulation.result().summary["digest"] == digest(tiny(changes))


def test_deliveries_are_those_of_the_frames_in_which_each_answer_held():
    scenario = tiny(POWERS | {"scheme.update_period_s": 0.1})
    rows, simulation, effects = Transcript(scenario).rows(Feedback), ifco.Simulation(scenario), []
    deliveries = stepped(simulation, lambda decision: effects.append(decision.effect_frame))
    assert [it.frames.start for it in deliveries] == effects == [0, 40, 60, 80, 100]
    assert [it.frames.stop for it in deliveries] == [*effects[1:], 120]
    for delivery in deliveries:
        own = rows[np.isin(rows["frame"], delivery.frames)]
        packets = [own["packets"][own["terminal"] == n].sum() for n in range(84)]
        assert delivery.delivered_bytes.tolist() == [1500 * int(n) for n in packets]
    assert deliveries[-1].reports.received_bps.mean() > 100_000


def test_silence_delivers_nothing_for_exactly_its_own_period():
    simulation = ifco.Simulation(tiny(POWERS | {"scheme.update_period_s": 0.1}))
    deliveries = stepped(simulation, lambda it: np.full((21, 3), it.effect_frame != 60))
    assert [it.delivered_bytes.any() for it in deliveries] == [True, True, False, True, True]
    assert deliveries[2].utility() == pytest.approx(np.log(0.01))
    assert deliveries[2].utility(alpha=2) == pytest.approx(1 - 100)


@pytest.mark.parametrize("standard", ["wimax", "lte", "nr"])
def test_bursts_have_the_powers_that_were_set(standard):
    table = np.float32([[2, 1, 0], [0.5, 0, 0.25], [0, 0, 0]] * 7)

    class Fixed(ifco.PowerControl):
        def powers(self, reports, seed):
            return table

    changes = {"scheme.name": Fixed, "link.standard": standard, "duration_s": 0.05}
    bursts = Transcript(tiny(POWERS | changes)).rows(Bursts)
    used = set(zip(bursts["sector"].tolist(), bursts["power"].tolist(), strict=True))
    assert used == {(sector, p) for sector in range(21) for p in table[sector].tolist() if p}


@pytest.mark.parametrize(
    "changes", [{"terminals.association": "best-server"}, {"link.standard": "lte"}]
)
def test_full_power_is_reuse_1(changes):
    runs = [
        tiny(changes | {"scheme.name": name, "duration_s": 0.1}) for name in ("powers", "reuse1")
    ]
    assert digest(runs[0]) == digest(runs[1])


def test_the_weakest_terminals_get_the_strongest_partitions():
    power, geometry_db = np.float32([[0.2, 1, 0, 0.2]]), np.array([9.0, -3, 5, 0])
    usable = _matched(power, np.zeros(4, np.int32), geometry_db)
    assert usable.astype(int).tolist() == [[1, 0, 0, 1], [0, 1, 0, 0], [1, 0, 0, 1], [1, 1, 0, 1]]


@pytest.mark.parametrize(
    ("scheme", "answer", "rule"),
    [
        ("powers", np.ones((21, 3)), r"shape \(21 sectors, 4 partitions\)"),
        ("powers", np.full((21, 4), 1.1), "mean at most 1, but sector 0"),
        ("powers", np.full((21, 4), np.nan), "at least 0"),
        ("powers", [[1], []], "unequal length"),
        ("distributed", np.ones((21, 4)), "takes colours; powers need scheme.name"),
        ("distributed", ifco.Colouring(np.ones((84, 5), bool)), "a multiple of 4"),
        ("distributed", ifco.Colouring(ALL, [1]), "`hints` must map names"),
        ("coordinated-ffr", ifco.Colouring(ALL), "needs the hint 'band'"),
        ("utility", ifco.Colouring(ALL, {"level": ALL * 6}), "integers from -1 to 5"),
        ("priced", ifco.Colouring(ALL, {"level": ALL * 0}), r"'interference'.*\(84, 12\)"),
    ],
)
def test_a_bad_answer_is_named_and_may_be_mended(scheme, answer, rule):
    simulation = ifco.Simulation(tiny({"scheme.name": scheme}))
    with pytest.raises(ifco.RunError, match=rule):
        simulation.step(answer)
    assert simulation.step().frames.start == 0


def test_a_stepped_run_is_stored_replayed_and_verified():
    random = np.random.default_rng(1)
    with ifco.Simulation(tiny(POWERS), out="out", record=True) as simulation:
        stepped(simulation, lambda _: random.random((21, 3)))
    summary = simulation.result().summary
    assert ifco.load_result("out").summary == summary
    assert ifco.replay("out").summary["digest"] == summary["digest"] != digest(tiny(POWERS))
    verification = ifco.verify("out", progress=False)
    assert (verification.difference, verification.messages > 1000) == (None, True)
    with pytest.raises(ifco.InputError, match="take --coordinator"):
        ifco.run("out")
    with pytest.raises(ifco.RunError, match="the run is over"):
        simulation.step()


def test_leaving_early_keeps_what_was_measured():
    with ifco.Simulation(tiny(), out="out") as simulation:
        simulation.step()
    summary = ifco.load_result("out").summary
    assert (summary["complete"], summary["frames"] > 40) == (False, True)
    assert "stopped at frame" in summary["error"]


def test_a_scheme_without_a_coordinator_cannot_be_stepped():
    with pytest.raises(ifco.InputError, match="'reuse3' has no coordinator"):
        ifco.Simulation(tiny({"scheme.name": "reuse3"}))
