"""A reproduction's verdicts as text, Markdown and plain values."""

import html
import textwrap
from functools import cached_property
from typing import Any

from ifco.scenarios import keys
from ifco.scenarios.errors import counted
from ifco.tools.console.text import printable
from ifco.tools.paper import plan
from ifco.tools.paper.claims import AGGREGATE, EDGE, EXACT, UTILISATION, judge
from ifco.tools.paper.verdicts import RULE, Claim
from ifco.tools.results.display import WIDTH
from ifco.tools.results.folder import FORMAT
from ifco.tools.results.objects import RunResult, StudyResult, paired_gains

_STATED = {"drops", "duration_s", "seed"}


class Reproduction(StudyResult):
    """The study behind the paper's figures, with the verdicts on its claims."""

    @classmethod
    def of(cls, study: StudyResult) -> "Reproduction":
        return cls(study.variants, study.runs, study.baseline, study.folder)

    @cached_property
    def claims(self) -> list[Claim]:
        return judge(self)

    def __repr__(self) -> str:
        lines = []
        for claim in self.claims:
            lines += _wrapped(f"{claim.verdict.upper()}: {claim.statement}")
            for check in claim.checks:
                found = f"{check.shown_value} ({check.shown_interval}); must lie {check.bounds}"
                lines += [*_wrapped(check.quantity, "  "), f"      {found}"]
            lines.append("")
        for text in (RULE, *method(self)):
            lines += [*_wrapped(text), ""]
        return "\n".join(lines).rstrip()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def _wrapped(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(printable(text), WIDTH, initial_indent=indent, subsequent_indent=indent)


def method(study: StudyResult) -> list[str]:
    """What was run, where that was not the paper's scenario, and how to weigh the verdicts."""
    static, mobile = (study[name].scenario.settings for name in (EXACT, plan.BASELINE))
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
    if missing := sum(not run.complete for run in study):
        return [*notes, f"Incomplete: {missing} of {len(study)} points lack drops."]
    return [*notes, *_perspective(study)]


def _perspective(study: StudyResult) -> list[str]:
    """What the claims would measure without the scheme, and without the solver's search."""

    def gain(metric: str, ours: str, theirs: str) -> str:
        value = paired_gains(study[ours], study[theirs])["gains"][metric]
        return "no value" if value is None else f"{value:+.1%}"

    def over_reuse3(**point: str) -> str:
        ours = plan.label("fig9", name="reuse1", **point)
        aggregate, edge = (gain(metric, ours, plan.BASELINE) for metric in (AGGREGATE, EDGE))
        return f"{aggregate} in aggregate and {edge} in the 5% quantile"

    first = gain(UTILISATION, plan.label("fig7", solver="genetic", generations=1), EXACT)
    return [
        f"For scale: reuse1, with no coordination at all, differs from reuse3 by {over_reuse3()}, "
        f"or with a fixed order of turns by {over_reuse3(round_robin='fixed')}.",
        f"After one generation the genetic solver's utilisation differs from the exact solver's "
        f"by {first}. The nearer that is to 0, the less the claims about generations are tested.",
    ]


def solver_gaps(study: StudyResult) -> list[tuple[RunResult, dict[str, Any]]]:
    """Each run of the genetic solver in Fig. 7, with its paired gains over the exact one."""
    exact = study[EXACT]
    runs = [run for run in plan.runs_of(study, "fig7") if run is not exact]
    return [(run, paired_gains(run, exact)) for run in runs]


def plain(reproduction: Reproduction) -> dict[str, Any]:
    """The contents of claims.json."""
    return {
        "format_version": FORMAT.version,
        "complete": reproduction.complete,
        "method": method(reproduction),
        "claims": [claim.plain() for claim in reproduction.claims],
        "solver_gaps": [
            run.scenario.settings.scheme.model_dump(include={"generations", "population"}) | gains
            for run, gains in solver_gaps(reproduction)
        ],
        "points": [
            {"label": variant.label, "settings": dict(variant.settings), **run.summary}
            for variant, run in zip(reproduction.variants, reproduction.runs, strict=True)
        ],
    }


def markdown(reproduction: Reproduction) -> str:
    rows = [
        ["The paper says", "We measure", "Value", "95% interval", "Must lie", "Verdict"],
        ["---", "---", "--:", "--:", "---", "---"],
    ]
    for claim in reproduction.claims:
        for number, check in enumerate(claim.checks):
            statement, verdict = ("", "") if number else (claim.statement, f"**{claim.verdict}**")
            measured = [check.quantity, check.shown_value, check.shown_interval, check.bounds]
            rows.append([statement, *measured, verdict])
    table = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    notes = [html.escape(printable(note), quote=False) for note in method(reproduction)]
    return "\n\n".join([table, *notes]) + "\n"
