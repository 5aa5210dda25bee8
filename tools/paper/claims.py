"""The paper's claims, each with the rule that judges it."""

from collections.abc import Iterator

from ifco.tools.paper import plan
from ifco.tools.paper.evidence import AGGREGATE, EDGE, UTILISATION, Evidence, window_s
from ifco.tools.paper.plan import BASELINE, distributed, equal_effort, label
from ifco.tools.paper.verdicts import Check, Claim
from ifco.tools.results.objects import StudyResult

# Where the paper gives no number, these are our reading of its words.
NEAR = 0.05
NEAR_UNSERVED = 0.1
LARGE_GAINS = {AGGREGATE: 0.15, EDGE: 0.5}
"""Half of the headline gains."""
INDEPENDENT = {AGGREGATE: 0.05, EDGE: 0.1}
LOW_EFFORT, HIGH_EFFORT = 32, 512

_LONG_WINDOW = "edge-gain-long-window"


def judge(study: StudyResult) -> list[Claim]:
    """Programs may rely on the positions of the first eleven, so the long windows come last."""
    claims = [claim for reading in plan.readings(study) for claim in judge_reading(study, reading)]
    return sorted(claims, key=lambda claim: claim.key.endswith(_LONG_WINDOW))


def judge_reading(study: StudyResult, reading: str) -> list[Claim]:
    evidence = Evidence(study, reading)
    claims = [*_comparisons(evidence), *_solver(evidence), *_timing(evidence), _outer_sir(evidence)]
    name = plan.READINGS[reading]
    return [claim._replace(key=reading + claim.key, reading=name) for claim in claims]


def _edge_gains(evidence: Evidence) -> Iterator[Claim]:
    """The paper names no window for its quantile, and the verdict turns on it."""
    for key, part in (("edge-gain", "fig9"), (_LONG_WINDOW, "window")):
        ours, theirs = evidence.label(part, **distributed(1, 1)), label(part, name="reuse3")
        if plan.has(evidence.study, ours):
            windows = f"windows of {window_s(evidence.study[ours]):g} s"
            yield Claim(
                key,
                "With moving terminals, the 5% quantile is over 100% higher than under reuse 3.",
                [evidence.gain(EDGE, "distributed over reuse3", ours, theirs, above=1.0)],
                remark=f"In {windows}, which are our choice.",
            )


def _comparisons(evidence: Evidence) -> list[Claim]:
    headline = evidence.label("fig9", **distributed(1, 1))
    outer_db = evidence.study[headline].scenario.settings.scheme.sir_outer_db
    fitted = evidence.reading and outer_db == plan.shared_settings()["scheme.sir_outer_db"]

    def over(metric: str, scheme: str, above: float) -> Check:
        what = f"distributed over {scheme}"
        return evidence.gain(metric, what, headline, label("fig9", name=scheme), above=above)

    def edge_over_best(scheme: str, above: float) -> Check:
        what = f"distributed over {scheme} at its best threshold for the edge"
        return evidence.gain(EDGE, what, headline, evidence.best_at_edge(scheme), above=above)

    return [
        Claim(
            "aggregate-gain",
            "With moving terminals, aggregate throughput is over 30% higher than under reuse 3.",
            [over(AGGREGATE, "reuse3", 0.3)],
            remark="D_S,o was fitted to this gain, so agreement is no evidence." if fitted else "",
        ),
        *_edge_gains(evidence),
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


def _solver(evidence: Evidence) -> list[Claim]:
    exact = plan.exact(evidence.reading)

    def after(generations: int) -> str:
        return evidence.label("fig7", solver="genetic", generations=generations)

    def few_unserved(count: int) -> list[Check]:
        return [evidence.unserved(f"{count} generations", after(count), below=1)]

    def near_optimum(count: int) -> list[Check]:
        what, ours = f"{count} generations", after(count)
        return [
            evidence.gain(UTILISATION, f"{what} over exact", ours, exact, above=-NEAR),
            evidence.more_unserved(f"{what} less exact", ours, exact, NEAR_UNSERVED),
        ]

    controlled = plan.has(evidence.study, after(0))
    return [
        Claim(
            "unserved-at-10",
            "Ten generations leave less than one terminal unserved.",
            few_unserved(10),
            few_unserved(0) if controlled else (),
        ),
        Claim(
            "near-optimum-at-100",
            "A hundred generations come close to the optimum.",
            near_optimum(100),
            near_optimum(0) if controlled else (),
        ),
        Claim(
            "population-twice-generations",
            "For a given effort, generations x population, the best 5% quantile is reached with a "
            "population of about twice the generations.",
            [*_ratios(evidence, LOW_EFFORT), *_ratios(evidence, HIGH_EFFORT)],
        ),
    ]


def _ratios(evidence: Evidence, effort: int) -> list[Check]:
    """No ratio may be much better than 2. If all are alike, there is no best one to confirm."""
    points = equal_effort(effort)
    names = {ratio: f"{p['generations']} x {p['population']}" for ratio, p in points.items()}
    return [
        evidence.gain(
            EDGE,
            f"{names[ratio]} over {names[2]}",
            evidence.label("fig8", **point),
            evidence.label("fig8", **points[2]),
            below=0 if effort == LOW_EFFORT and ratio in (min(points), max(points)) else NEAR,
        )
        for ratio, point in points.items()
        if ratio != 2
    ]


def _timing(evidence: Evidence) -> list[Claim]:
    def unchanged(what: str, *timings_s: tuple[float, float]) -> list[Check]:
        slow, fast = (evidence.label("delay", update_period_s=u, delay_s=d) for u, d in timings_s)
        return [
            evidence.gain(metric, what, slow, fast, above=-margin, below=margin)
            for metric, margin in INDEPENDENT.items()
        ]

    late = evidence.label("fig9", **distributed(2, 2))
    what = "update and delay of 2 s over reuse3"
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


def _outer_sir(evidence: Evidence) -> Claim:
    at = {db: evidence.label("fig6", sir_inner_db=10, sir_outer_db=db) for db in plan.OUTER_SIRS_DB}
    return Claim(
        "outer-sir",
        "A higher D_S,o lifts the cell edge, and a still higher one costs aggregate throughput.",
        [
            evidence.gain(EDGE, "D_S,o of 5 dB over 0 dB", at[5], at[0], above=0),
            evidence.gain(AGGREGATE, "D_S,o of 10 dB over 5 dB", at[10], at[5], below=0),
        ],
    )
