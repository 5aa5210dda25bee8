"""A reproduction's verdicts as text, Markdown and plain values."""

import html
import textwrap
from functools import cached_property
from typing import Any, Self

from ifco.scenarios import keys
from ifco.scenarios.errors import counted
from ifco.tools.console.text import printable
from ifco.tools.paper import plan
from ifco.tools.paper.claims import judge, judge_reading
from ifco.tools.paper.evidence import AGGREGATE, EDGE
from ifco.tools.paper.verdicts import RULE, Claim
from ifco.tools.results.display import WIDTH, shown_gain
from ifco.tools.results.folder import FORMAT
from ifco.tools.results.objects import RunResult, StudyResult, paired_gains

_STATED = {"drops", "duration_s", "seed"}


class Reproduction(StudyResult):
    """The study behind the paper's figures, with the verdicts on its claims."""

    @classmethod
    def of(cls, study: StudyResult) -> Self:
        return cls(study.variants, study.runs, study.baseline, study.folder)

    @cached_property
    def claims(self) -> list[Claim]:
        """Under both readings; the keys of the second start with "shared-"."""
        return judge(self)

    def __repr__(self) -> str:
        lines = []
        for reading in plan.readings(self):
            lines += [*_wrapped(introduction(reading)), ""]
            for claim in judge_reading(self, reading):
                lines += _wrapped(f"{claim.verdict.upper()}: {claim.text}")
                for row in claim.rows:
                    found = f"{row.shown_value} ({row.shown_interval}); must lie {row.bounds}"
                    lines += [*_wrapped(row.quantity, "  "), f"      {found}"]
                lines.append("")
        for text in (RULE, *method(self)):
            lines += [*_wrapped(text), ""]
        return "\n".join(lines).rstrip()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def _wrapped(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(printable(text), WIDTH, initial_indent=indent, subsequent_indent=indent)


def introduction(reading: str) -> str:
    if reading == plan.FIRST:
        return (
            "First reading (paper-mobile): within a sector, each colour belongs to one terminal, "
            "as section IV-A has it. The desired SIRs are our defaults."
        )
    return (
        "Second reading (paper-shared): a sector's terminals may share their extra colours, and "
        "all occur equally often in a genome. It was chosen because it gives Figs. 7 and 8 the "
        f"paper's shape, and its D_S,o of {plan.shared_settings()['scheme.sir_outer_db']:g} dB "
        "was fitted to the paper's gain of 30%."
    )


def method(study: StudyResult) -> list[str]:
    """What was run, where that was not the paper's scenario, and how to weigh the verdicts."""
    static, mobile = (
        study[name].scenario.settings for name in (plan.exact(plan.FIRST), plan.BASELINE)
    )
    notes = [
        f"Static points have {counted(static.drops, 'drop')} of {static.duration_s:g} s, and "
        f"unless stated a delay of {static.scheme.delay_s:g} s. Mobile points have "
        f"{counted(mobile.drops, 'drop')} of {mobile.duration_s:g} s, and unless stated "
        f"distributed has an update period and a delay of 1 s. The seed is {mobile.seed}."
    ]
    usual = plan.base_scenario("fig9", plan.FULL, {"scheme.name": mobile.scheme.name}).settings
    ours, theirs = (keys.flatten(settings.model_dump()) for settings in (mobile, usual))
    changed = [f"{k} = {v}" for k, v in ours.items() if v != theirs.get(k) and k not in _STATED]
    if changed:
        notes.append(f"These settings differ from the paper's scenario: {', '.join(changed)}.")
    if plan.SHARED in plan.readings(study):
        notes.append(_slow_points(study))
    else:
        notes.append(
            "An earlier version planned this study. It lacks the second reading, the long windows "
            "and the controls, without which the claims on generations may hold untested."
        )
    if missing := sum(not run.complete for run in study):
        return [*notes, f"Incomplete: {missing} of {len(study)} points lack drops."]
    return [*notes, _perspective(study)]


def _slow_points(study: StudyResult) -> str:
    names = plan.exact(plan.SHARED), plan.label("window", name="reuse3")
    shared, long = (study[name].scenario.settings for name in names)
    return (
        f"Points of the second reading have {counted(shared.drops, 'drop')}, and those with long "
        f"windows {counted(long.drops, 'drop')} of {long.duration_s:g} s."
    )


def _perspective(study: StudyResult) -> str:
    """What the claims would measure without the scheme."""

    def over_reuse3(**point: str) -> str:
        ours = study[plan.label("fig9", name="reuse1", **point)]
        gains = paired_gains(ours, study[plan.BASELINE])
        aggregate, edge = (shown_gain(gains, metric)[0] for metric in (AGGREGATE, EDGE))
        return f"{aggregate} in aggregate and {edge} in the 5% quantile"

    return (
        f"For scale: reuse1, with no coordination at all, differs from reuse3 by {over_reuse3()}, "
        f"or with a fixed order of turns by {over_reuse3(round_robin='fixed')}."
    )


def solver_gaps(study: StudyResult, reading: str) -> list[tuple[RunResult, dict[str, Any]]]:
    """Each run of the genetic solver in Fig. 7, with its paired gains over the exact one."""
    exact = study[plan.exact(reading)]
    runs = [run for run in plan.runs_of(study, f"{reading}fig7") if run is not exact]
    return [(run, paired_gains(run, exact)) for run in runs]


def plain(reproduction: Reproduction) -> dict[str, Any]:
    """The contents of claims.json."""
    readings, named = plan.readings(reproduction), {"generations", "population"}
    gaps = {
        f"{reading.replace('-', '_')}solver_gaps": [
            run.scenario.settings.scheme.model_dump(include=named) | gains
            for run, gains in solver_gaps(reproduction, reading)
        ]
        for reading in readings
    }
    return {
        "format_version": FORMAT.version,
        "complete": reproduction.complete,
        "method": method(reproduction),
        "readings": {plan.READINGS[reading]: introduction(reading) for reading in readings},
        "claims": [claim.plain() for claim in reproduction.claims],
        **gaps,
        "points": [
            {"label": variant.label, "settings": dict(variant.settings), **run.summary}
            for variant, run in zip(reproduction.variants, reproduction.runs, strict=True)
        ],
    }


def markdown(reproduction: Reproduction) -> str:
    parts = []
    for reading in plan.readings(reproduction):
        parts += [introduction(reading), _table(judge_reading(reproduction, reading))]
    notes = [html.escape(printable(note), quote=False) for note in method(reproduction)]
    return "\n\n".join([*parts, *notes]) + "\n"


def _table(claims: list[Claim]) -> str:
    rows = [
        ["The paper says", "We measure", "Value", "95% interval", "Must lie", "Verdict"],
        ["---", "---", "--:", "--:", "---", "---"],
    ]
    for claim in claims:
        for number, check in enumerate(claim.rows):
            text, verdict = ("", "") if number else (claim.text, f"**{claim.verdict}**")
            measured = [check.quantity, check.shown_value, check.shown_interval, check.bounds]
            rows.append([text, *measured, verdict])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
