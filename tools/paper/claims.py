"""The paper's claims, each with the rule that judges it."""

import math

import numpy as np
from scipy.special import stdtrit

from ifco.tools.paper.plan import BASELINE, distributed, equal_effort, label
from ifco.tools.paper.verdicts import Check, Claim
from ifco.tools.results.intervals import CONFIDENCE, Floats, Interval
from ifco.tools.results.metrics import estimate_metrics
from ifco.tools.results.objects import RunResult, StudyResult, paired_gains

AGGREGATE, EDGE = "aggregate_throughput_bps", "quantile_5_bps"
UTILISATION, UNSERVED = "resource_utilization", "unserved_per_site"
_NAMES = {AGGREGATE: "aggregate", EDGE: "5% quantile", UTILISATION: "utilisation"}

# Where the paper gives no number, these are our reading of its words.
NEAR = 0.05
NEAR_UNSERVED = 0.1
LARGE_GAINS = {AGGREGATE: 0.15, EDGE: 0.5}
"""Half of the headline gains."""
INDEPENDENT = {AGGREGATE: 0.05, EDGE: 0.1}
LOW_EFFORT, HIGH_EFFORT = 32, 512

EXACT = label("fig7", solver="exact")
_HEADLINE = label("fig9", **distributed(1, 1))


def judge(study: StudyResult) -> list[Claim]:
    evidence = _Evidence(study)
    return [*_comparisons(evidence), *_solver(evidence), *_timing(evidence), _outer_sir(evidence)]


class _Evidence:
    def __init__(self, study: StudyResult) -> None:
        self._study = study

    def gain(
        self,
        metric: str,
        what: str,
        ours: str,
        theirs: str,
        above: float = -math.inf,
        below: float = math.inf,
    ) -> Check:
        runs = self._study[ours], self._study[theirs]
        gains = paired_gains(*runs)
        interval = _usable(gains["gain_intervals"][metric], *runs)
        return Check(f"{_NAMES[metric]}, {what}", gains["gains"][metric], interval, above, below)

    def best_at_edge(self, scheme: str) -> str:
        """The label of the point on a scheme's curve in Fig. 9 with the highest quantile."""
        curve = [
            variant.label
            for variant in self._study.variants
            if variant.settings.get("scheme.name") == scheme
        ]
        return max(curve, key=lambda point: self._study[point].summary[EDGE] or 0)

    def unserved(self, what: str, ours: str, below: float) -> Check:
        run = self._study[ours]
        interval = _usable(run.summary["intervals"][UNSERVED], run)
        value = run.summary[UNSERVED]
        return Check(f"unserved per site, {what}", value, interval, below=below, relative=False)

    def more_unserved(self, what: str, ours: str, theirs: str, below: float) -> Check:
        runs = self._study[ours], self._study[theirs]
        own, other = (
            {drop.drop: estimate_metrics([drop])[UNSERVED].value for drop in run.measurements}
            for run in runs
        )
        pairs = np.array([[own[drop], other.get(drop)] for drop in own], float).reshape(-1, 2)
        differences = pairs[~np.isnan(pairs).any(axis=1)] @ [1, -1]
        value = float(differences.mean()) if len(differences) else None
        interval = _usable(_t_interval(differences), *runs)
        return Check(f"unserved per site, {what}", value, interval, below=below, relative=False)


def _t_interval(samples: Floats) -> Interval | None:
    if (count := len(samples)) < 2:
        return None
    half = stdtrit(count - 1, (1 + CONFIDENCE) / 2) * samples.std(ddof=1) / math.sqrt(count)
    return float(samples.mean() - half), float(samples.mean() + half)


def _usable(ends: list[float] | Interval | None, *runs: RunResult) -> Interval | None:
    """Only intervals over all drops count: those of a single drop say nothing about others."""
    sound = all(run.complete and run.summary["interval_basis"] == "drops" for run in runs)
    return (ends[0], ends[1]) if ends and sound else None


def _comparisons(evidence: _Evidence) -> list[Claim]:
    def over(metric: str, scheme: str, above: float) -> Check:
        what = f"distributed over {scheme}"
        return evidence.gain(metric, what, _HEADLINE, label("fig9", name=scheme), above=above)

    def edge_over_best(scheme: str, above: float) -> Check:
        what = f"distributed over {scheme} at its best threshold for the edge"
        return evidence.gain(EDGE, what, _HEADLINE, evidence.best_at_edge(scheme), above=above)

    return [
        Claim(
            "aggregate-gain",
            "With moving terminals, aggregate throughput is over 30% higher than under reuse 3.",
            [over(AGGREGATE, "reuse3", 0.3)],
        ),
        Claim(
            "edge-gain",
            "With moving terminals, the 5% quantile is over 100% higher than under reuse 3.",
            [over(EDGE, "reuse3", 1.0)],
        ),
        Claim(
            "beats-ffr",
            "The cell edge does much better than under locally coordinated FFR.",
            [edge_over_best("ffr", LARGE_GAINS[EDGE])],
        ),
        Claim(
            "beats-coordinated-ffr",
            "The scheme does better than coordinated FFR.",
            [over(AGGREGATE, "coordinated-ffr", 0), edge_over_best("coordinated-ffr", 0)],
        ),
    ]


def _solver(evidence: _Evidence) -> list[Claim]:
    ten, hundred = (label("fig7", solver="genetic", generations=count) for count in (10, 100))
    return [
        Claim(
            "unserved-at-10",
            "Ten generations leave less than one terminal unserved.",
            [evidence.unserved("10 generations", ten, below=1)],
        ),
        Claim(
            "near-optimum-at-100",
            "A hundred generations come close to the optimum.",
            [
                evidence.gain(
                    UTILISATION, "100 generations over exact", hundred, EXACT, above=-NEAR
                ),
                evidence.more_unserved("100 generations less exact", hundred, EXACT, NEAR_UNSERVED),
            ],
        ),
        Claim(
            "population-twice-generations",
            "For a given effort, generations x population, the best 5% quantile is reached with a "
            "population of about twice the generations.",
            [*_ratios(evidence, LOW_EFFORT), *_ratios(evidence, HIGH_EFFORT)],
        ),
    ]


def _ratios(evidence: _Evidence, effort: int) -> list[Check]:
    """No ratio may be much better than 2. If all are alike, there is no best one to confirm."""
    points = equal_effort(effort)
    names = {ratio: f"{p['generations']} x {p['population']}" for ratio, p in points.items()}
    return [
        evidence.gain(
            EDGE,
            f"{names[ratio]} over {names[2]}",
            label("fig8", **point),
            label("fig8", **points[2]),
            below=0 if effort == LOW_EFFORT and ratio in (min(points), max(points)) else NEAR,
        )
        for ratio, point in points.items()
        if ratio != 2
    ]


def _timing(evidence: _Evidence) -> list[Claim]:
    def unchanged(what: str, *timings_s: tuple[float, float]) -> list[Check]:
        slow, fast = (label("delay", update_period_s=u, delay_s=d) for u, d in timings_s)
        return [
            evidence.gain(metric, what, slow, fast, above=-margin, below=margin)
            for metric, margin in INDEPENDENT.items()
        ]

    late, what = label("fig9", **distributed(2, 2)), "update and delay of 2 s over reuse3"
    return [
        Claim(
            "gains-last",
            "With moving terminals, gains stay large at update periods and delays of seconds.",
            [evidence.gain(m, what, late, BASELINE, above=gain) for m, gain in LARGE_GAINS.items()],
        ),
        Claim(
            "static-delay",
            "With standing terminals, the delay hardly matters.",
            unchanged("delay of 2 s over none", (1, 2), (1, 0)),
        ),
        Claim(
            "static-update-period",
            "With standing terminals, the update period hardly matters.",
            unchanged("update every 2 s over 0.5 s", (2, 1), (0.5, 1)),
        ),
    ]


def _outer_sir(evidence: _Evidence) -> Claim:
    at = {db: label("fig6", sir_inner_db=10, sir_outer_db=db) for db in (0, 5, 10)}
    return Claim(
        "outer-sir",
        "A higher D_S,o lifts the cell edge, and a still higher one costs aggregate throughput.",
        [
            evidence.gain(EDGE, "D_S,o of 5 dB over 0 dB", at[5], at[0], above=0),
            evidence.gain(AGGREGATE, "D_S,o of 10 dB over 5 dB", at[10], at[5], below=0),
        ],
    )
