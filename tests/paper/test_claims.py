from dataclasses import replace

import pytest
from report_cases import made_up_reproduction

from ifco.tools.paper.claims import judge, judge_reading
from ifco.tools.paper.verdicts import Check, Claim

HOLDS, FAILS, OPEN, UNTESTED = "holds", "does not hold", "undecided", "not tested"
USUAL = "fig9: name=distributed, update_period_s=1, delay_s=1"
LATE = "fig9: name=distributed, update_period_s=2, delay_s=2"
UNTUNED_FFR = "fig9: name=ffr, ffr_threshold_db=0"
UNTUNED_COORDINATED = "fig9: name=coordinated-ffr, coordinated_ffr_threshold_db=3"
ZERO, TEN, HUNDRED = (f"fig7: solver=genetic, generations={count}" for count in (0, 10, 100))
LONG = "window: name=distributed, update_period_s=1, delay_s=1"
DELAYED, SELDOM = "delay: update_period_s=1, delay_s=2", "delay: update_period_s=2, delay_s=1"
OUTER_5, OUTER_10 = (f"fig6: sir_inner_db=10, sir_outer_db={db}" for db in (5, 10))


def effort(generations, population):
    return f"fig8: solver=genetic, generations={generations}, population={population}"


POOR_START = {ZERO: {"unserved": 1.5}}
PEAKED = {effort(4, 8): {"edge": 1.1}}


@pytest.mark.parametrize(
    ("interval", "bounds", "verdict"),
    [
        ((0.31, 0.5), {"above": 0.3}, HOLDS),
        ((0.3, 0.5), {"above": 0.3}, OPEN),
        ((0.1, 0.3), {"above": 0.3}, OPEN),
        ((0.1, 0.29), {"above": 0.3}, FAILS),
        ((0.1, 0.9), {"below": 1}, HOLDS),
        ((1.0, 1.0), {"below": 1}, OPEN),
        ((-0.04, 0.04), {"above": -0.05, "below": 0.05}, HOLDS),
        ((-0.2, 0.2), {"above": -0.05, "below": 0.05}, OPEN),
        ((-0.2, -0.1), {"above": -0.05, "below": 0.05}, FAILS),
        (None, {"above": 0}, OPEN),
    ],
)
def test_the_interval_decides_and_not_the_value(interval, bounds, verdict):
    assert Check("", 0.4, interval, **bounds).verdict == verdict


def test_one_failed_check_refutes_and_one_open_check_withholds():
    good, bad, wide = (Check("", 0, ends, above=0) for ends in ((1, 2), (-2, -1), (-1, 1)))
    found = [Claim("", "", checks).verdict for checks in ([good] * 2, [good, wide], [wide, bad])]
    assert found == [HOLDS, OPEN, FAILS]
    controls = ([good], [good, bad], [Check("", None, None)])
    assert [Claim("", "", [good], each).verdict for each in controls] == [UNTESTED, HOLDS, OPEN]


@pytest.mark.parametrize(
    ("claim", "numbers", "verdict"),
    [
        ("aggregate-gain", {USUAL: {"aggregate": 1.31}}, HOLDS),
        ("aggregate-gain", {USUAL: {"aggregate": 1.29}}, FAILS),
        ("aggregate-gain", {USUAL: {"aggregate": [1.1, 1.6, 1.2, 1.7]}}, OPEN),
        ("edge-gain", {USUAL: {"edge": 2.02}}, HOLDS),
        ("edge-gain", {USUAL: {"edge": 1.98}}, FAILS),
        ("edge-gain", {USUAL: {"edge": 2.0002}}, OPEN),  # Within a step of the quantile.
        ("edge-gain-long-window", {LONG: {"edge": 2.02}}, HOLDS),
        ("edge-gain-long-window", {USUAL: {"edge": 2.3}, LONG: {"edge": 1.9}}, FAILS),
        ("shared-edge-gain", {USUAL: {"edge": 2.02}}, FAILS),
        ("shared-edge-gain", {f"shared-{USUAL}": {"edge": 2.02}}, HOLDS),
        ("beats-ffr", {USUAL: {"edge": 1.51}}, HOLDS),
        ("beats-ffr", {USUAL: {"edge": 1.51}, UNTUNED_FFR: {"edge": 1.1}}, FAILS),
        ("beats-coordinated-ffr", {USUAL: {"edge": 1.1, "aggregate": 1.1}}, HOLDS),
        ("beats-coordinated-ffr", {USUAL: {"edge": 1.1, "aggregate": 0.9}}, FAILS),
        (
            "beats-coordinated-ffr",
            {USUAL: {"edge": 1.1, "aggregate": 1.1}, UNTUNED_COORDINATED: {"edge": 1.2}},
            FAILS,
        ),
        ("unserved-at-10", POOR_START | {TEN: {"unserved": 0.9}}, HOLDS),
        ("unserved-at-10", {TEN: {"unserved": 0.9}}, UNTESTED),
        ("shared-unserved-at-10", POOR_START, UNTESTED),
        ("shared-unserved-at-10", {f"shared-{ZERO}": {"unserved": 1.5}}, HOLDS),
        ("unserved-at-10", {TEN: {"unserved": 1.1}}, FAILS),
        ("unserved-at-10", {TEN: {"unserved": [0.5, 1.2, 0.6, 1.3]}}, OPEN),
        ("near-optimum-at-100", POOR_START | {HUNDRED: {"utilisation": 0.48}}, HOLDS),
        ("near-optimum-at-100", {HUNDRED: {"utilisation": 0.48, "unserved": 0.58}}, UNTESTED),
        ("near-optimum-at-100", {HUNDRED: {"utilisation": 0.47}}, FAILS),
        ("near-optimum-at-100", {HUNDRED: {"unserved": 0.62}}, FAILS),
        ("near-optimum-at-100", {HUNDRED: {"unserved": [0.4, 0.7, 0.5, 0.6]}}, OPEN),
        ("population-twice-generations", PEAKED, HOLDS),
        ("population-twice-generations", {}, OPEN),
        ("population-twice-generations", {effort(1, 32): {"edge": 1.01}}, FAILS),
        ("population-twice-generations", PEAKED | {effort(8, 64): {"edge": 1.06}}, FAILS),
        ("population-twice-generations", PEAKED | {effort(8, 64): {"edge": 1.04}}, HOLDS),
        ("gains-last", {LATE: {"aggregate": 1.16, "edge": 1.51}}, HOLDS),
        ("gains-last", {LATE: {"aggregate": 1.16, "edge": 1.49}}, FAILS),
        ("static-delay", {DELAYED: {"aggregate": 0.96, "edge": 1.09}}, HOLDS),
        ("static-delay", {DELAYED: {"edge": 0.89}}, FAILS),
        ("static-delay", {DELAYED: {"aggregate": 1.06}}, FAILS),
        ("static-delay", {DELAYED: {"aggregate": [0.8, 1.2, 0.9, 1.1]}}, OPEN),
        ("static-update-period", {DELAYED: {"edge": 0.5}}, HOLDS),
        ("static-update-period", {SELDOM: {"edge": 0.89}}, FAILS),
        ("outer-sir", {OUTER_5: {"edge": 1.1}, OUTER_10: {"aggregate": 0.9}}, HOLDS),
        ("outer-sir", {OUTER_5: {"edge": 1.1}, OUTER_10: {"aggregate": 1.1}}, FAILS),
    ],
)
def test_each_rule_can_go_either_way(claim, numbers, verdict):
    assert judged(made_up_reproduction(numbers), claim).verdict == verdict


def judged(study, key):
    claims = judge_reading(study, "shared-" * key.startswith("shared-"))
    return {claim.key: claim for claim in claims}[key]


def test_a_difference_has_students_interval():
    study = made_up_reproduction({HUNDRED: {"unserved": [0.4, 0.7, 0.5, 0.6]}})
    check = judged(study, "near-optimum-at-100").checks[1]
    half = 3.1824 * 0.1291 / 2
    assert (check.value, *check.interval) == pytest.approx((0.05, 0.05 - half, 0.05 + half), 1e-3)


@pytest.mark.parametrize("kept", [0, 3])
def test_nothing_is_decided_while_drops_are_missing(kept):
    study = made_up_reproduction({USUAL: {"aggregate": 2}})
    runs = [replace(run, measurements=run.measurements[:kept]) for run in study]
    assert {claim.verdict for claim in judge(replace(study, runs=runs))} == {OPEN}
