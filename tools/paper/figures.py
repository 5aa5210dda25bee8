"""Figs. 6 to 9 of the paper, from a reproduction."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ifco.scenarios.schema.scheme import SchemeSettings
from ifco.tools.paper import plan
from ifco.tools.paper.evidence import AGGREGATE, EDGE, UNSERVED, UTILISATION
from ifco.tools.paper.plan import runs_of
from ifco.tools.report import canvas
from ifco.tools.report.canvas import Picture
from ifco.tools.report.marks import DASHES, Mark, draw_points, from_zero, marks_for, scheme_mark
from ifco.tools.report.quantities import METRICS, axis_label, gains_percent, values
from ifco.tools.report.series import scheme_of
from ifco.tools.report.sweeps import Track, handles, trade_off
from ifco.tools.results.objects import RunResult, StudyResult

Key = Callable[[SchemeSettings], Any]
_GENERATIONS, _POPULATION = attrgetter("generations"), attrgetter("population")
_EXACT_LINE: dict[str, Any] = {"color": "#555555", "linestyle": DASHES[2], "linewidth": 1}


def paper_pictures(study: StudyResult) -> list[Picture]:
    by_reading = [_solver_pictures(study, reading) for reading in plan.readings(study)]
    return [
        Picture(
            "fig6",
            "Fig. 6. The desired SIRs of the outer and the inner graph; static, first reading.",
            partial(_fig6, runs_of(study, "fig6")),
        ),
        *(picture for pair in zip(*by_reading, strict=True) for picture in pair),
        Picture(
            "fig9",
            "Fig. 9. All schemes; mobile, first reading. The FFR curves run over the SINR "
            "threshold, those of global over D_S,o, and those of distributed over the update "
            "period. The points of reuse1 are for a shuffled and a fixed order of turns.",
            partial(_fig9, runs_of(study, "fig9")),
        ),
    ]


def _solver_pictures(study: StudyResult, reading: str) -> list[Picture]:
    exact, name = study[plan.exact(reading)], plan.READINGS[reading]
    return [
        Picture(
            f"{reading}fig7",
            f"Fig. 7, {name}. The genetic solver over its generations, against the exact solver; "
            "static. The lower panels show paired differences.",
            partial(_fig7, runs_of(study, f"{reading}fig7"), exact),
        ),
        Picture(
            f"{reading}fig8",
            f"Fig. 8, {name}. The cell edge over generations and population, and the same points "
            "along lines of equal effort; static.",
            partial(_fig8, runs_of(study, f"{reading}fig8"), exact),
        ),
    ]


def _options(run: RunResult) -> SchemeSettings:
    return run.scenario.settings.scheme


def _curves(runs: Sequence[RunResult], by: Key, along: Key) -> dict[Any, list[RunResult]]:
    curves: dict[Any, list[RunResult]] = {}
    for run in sorted(runs, key=lambda run: (by(_options(run)), along(_options(run)))):
        curves.setdefault(by(_options(run)), []).append(run)
    return curves


def _draw_curves(
    axes: Axes,
    runs: Sequence[RunResult],
    metric: str,
    by: Key,
    along: Key,
    exact: RunResult | None = None,
) -> dict[Any, Mark]:
    """With `exact`, as paired differences from it, in which the spread between drops cancels."""
    curves = _curves(runs, by, along)
    marks = dict(zip(curves, marks_for(["distributed"] * len(curves)), strict=True))
    for value, curve in curves.items():
        x = np.array([along(_options(run)) for run in curve], np.float64)
        y = gains_percent(curve, metric, exact) if exact else values(curve, metric)
        draw_points(axes, x, y, marks[value])
    axes.set_ylabel(
        f"{METRICS[metric].title}\nover the exact solver (%)" if exact else axis_label(metric)
    )
    if exact:
        axes.axhline(0, **_EXACT_LINE)
    return marks


def _typeset(figure: Figure) -> None:
    """These labels are ours, so they may hold mathematics."""
    for text in [*figure.legends[0].get_texts(), *(axes.xaxis.label for axes in figure.axes)]:
        text.set_parse_math(True)


def _fig6(runs: Sequence[RunResult]) -> Figure:
    figure, grid = canvas.panels(2)
    for axes, metric in zip(grid, (AGGREGATE, EDGE), strict=True):
        marks = _draw_curves(axes, runs, metric, lambda s: s.sir_inner_db, lambda s: s.sir_outer_db)
        axes.set_xlabel("Desired outer SIR $D_{S,o}$ (dB)")
        axes.set_xticks(sorted({_options(run).sir_outer_db for run in runs}))
    entries = [(mark.handle(), f"$D_{{S,i}}$ = {db:g} dB") for db, mark in marks.items()]
    canvas.legend(figure, entries)
    _typeset(figure)
    return figure


def _fig7(runs: Sequence[RunResult], exact: RunResult) -> Figure:
    figure, grid = canvas.panels(4, 2.2)
    genetic = [run for run in runs if run is not exact]
    for axes, metric in zip(grid, (UTILISATION, UNSERVED, AGGREGATE, EDGE), strict=True):
        paired = exact if metric in (AGGREGATE, EDGE) else None
        marks = _draw_curves(axes, genetic, metric, _POPULATION, _GENERATIONS, paired)
        if not paired:
            line = axes.axhline(values([exact], metric)[0, 0], **_EXACT_LINE)
        axes.set_xlabel("Generations")
        generations = sorted({_options(run).generations for run in genetic})
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)  # Logarithmic, with room for 0.
        axes.set_xticks(generations, map(str, generations))
        axes.set_xticks([], minor=True)
        axes.set_xlim(generations[0] - 0.3, 1.3 * generations[-1])
    from_zero(grid[1], "y")
    entries = [(mark.handle(), f"genetic, population {size}") for size, mark in marks.items()]
    canvas.legend(figure, [*entries, (line, "exact solver")])
    return figure


def _fig8(runs: Sequence[RunResult], exact: RunResult) -> Figure:
    figure, (left, right) = canvas.panels(2, 3.2)
    by_size = _draw_curves(left, runs, EDGE, _POPULATION, _GENERATIONS)
    left.set_xlabel("Generations")
    canvas.logarithmic_x(left, sorted({_options(run).generations for run in runs}))
    by_effort = _draw_curves(
        right, runs, EDGE,
        lambda s: s.generations * s.population, lambda s: s.population / s.generations, exact,
    )  # fmt: skip
    right.set_xlabel("Population / generations")
    canvas.logarithmic_x(right, [0.125, 0.5, 2, 8, 32])
    for axes, marks, title in (
        (left, by_size, "Population"),
        (right, by_effort, "Generations × population"),
    ):
        axes.legend(
            [mark.handle() for mark in marks.values()], map(str, marks),
            title=title, ncols=4, loc="upper center", bbox_to_anchor=(0.5, -0.17),
        )  # fmt: skip
    return figure


def _fig9(runs: Sequence[RunResult]) -> Figure:
    figure, (whole, detail) = canvas.panels(2, 3.3)
    distributed = _distributed_tracks(runs)
    tracks = [*_reuse_tracks(runs), *_global_tracks(runs), *distributed]
    trade_off(whole, tracks)
    from_zero(whole, "y")
    whole.set_title("All schemes")
    points = trade_off(detail, distributed)
    detail.set_title("Distributed, with each point's update period")
    detail.margins(0.08)
    canvas.legend(figure, handles(tracks))
    _typeset(figure)
    canvas.settled(figure)
    canvas.label_points(detail, points)
    return figure


def _of_scheme(runs: Sequence[RunResult], name: str) -> list[RunResult]:
    return [run for run in runs if scheme_of(run) == name]


def _reuse_tracks(runs: Sequence[RunResult]) -> list[Track]:
    def thresholds(run: RunResult) -> tuple[float, float]:
        return _options(run).ffr_threshold_db, _options(run).coordinated_ffr_threshold_db

    return [
        Track(name, sorted(_of_scheme(runs, name), key=thresholds), scheme_mark(name))
        for name in ("reuse1", "reuse3", "ffr", "coordinated-ffr")
    ]


def _global_tracks(runs: Sequence[RunResult]) -> list[Track]:
    curves = _curves(
        _of_scheme(runs, "global"),
        lambda s: (s.global_separation, s.diameter_rings),
        lambda s: s.global_sir_outer_db,
    )
    return [
        Track(
            f"global, $d_{{ic}}$ = {rings}" + ", separated" * separation,
            curve,
            scheme_mark("global")._replace(
                dashes=DASHES[2 - rings], fill="full" if separation else "hollow"
            ),
        )
        for (separation, rings), curve in curves.items()
    ]


def _distributed_tracks(runs: Sequence[RunResult]) -> list[Track]:
    own = _of_scheme(runs, "distributed")
    curves = _curves(own, lambda s: s.delay_s, lambda s: s.update_period_s)
    return [
        Track(
            f"distributed, delay {delay_s:g} s",
            curve,
            scheme_mark("distributed").variation(number),
            [f"{_options(run).update_period_s:g} s" for run in curve],
        )
        for number, (delay_s, curve) in enumerate(curves.items())
    ]
