"""Figs. 6 to 9 of the paper, from a reproduction."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ifco.scenarios.schema.scheme import SchemeSettings
from ifco.tools.report import canvas
from ifco.tools.report.canvas import Picture
from ifco.tools.report.marks import DASHES, Mark, draw_points, from_zero, marks_for, scheme_mark
from ifco.tools.report.quantities import axis_label, values
from ifco.tools.report.series import scheme_of
from ifco.tools.report.sweeps import Track, handles, trade_off
from ifco.tools.reproduce.claims import AGGREGATE, EDGE, EXACT, UNSERVED, UTILISATION
from ifco.tools.reproduce.plan import runs_of
from ifco.tools.results import RunResult, StudyResult

Key = Callable[[SchemeSettings], Any]


def paper_pictures(study: StudyResult) -> list[Picture]:
    return [
        Picture(
            "fig6",
            "Fig. 6. The desired SIRs of the outer and the inner graph; static.",
            partial(_fig6, runs_of(study, "fig6")),
        ),
        Picture(
            "fig7",
            "Fig. 7. The genetic solver over its generations, and the exact solver; static.",
            partial(_fig7, runs_of(study, "fig7"), study[EXACT]),
        ),
        Picture(
            "fig8",
            "Fig. 8. The cell edge over generations and population, and the same points along "
            "lines of equal effort; static.",
            partial(_fig8, runs_of(study, "fig8")),
        ),
        Picture(
            "fig9",
            "Fig. 9. All schemes; mobile. The FFR curves run over the SINR threshold, those of "
            "global over D_S,o, and those of distributed over the update period.",
            partial(_fig9, runs_of(study, "fig9")),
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
    axes: Axes, runs: Sequence[RunResult], metric: str, by: Key, along: Key
) -> dict[Any, Mark]:
    curves = _curves(runs, by, along)
    marks = dict(zip(curves, marks_for(["distributed"] * len(curves)), strict=True))
    for value, curve in curves.items():
        x = np.array([along(_options(run)) for run in curve], np.float64)
        draw_points(axes, x, values(curve, metric), marks[value])
    axes.set_ylabel(axis_label(metric))
    return marks


def _fig6(runs: Sequence[RunResult]) -> Figure:
    figure, grid = canvas.panels(2)
    for axes, metric in zip(grid, (AGGREGATE, EDGE), strict=True):
        marks = _draw_curves(axes, runs, metric, lambda s: s.sir_inner_db, lambda s: s.sir_outer_db)
        axes.set_xlabel("Desired outer SIR D_S,o (dB)")
        axes.set_xticks(sorted({_options(run).sir_outer_db for run in runs}))
    canvas.legend(figure, [(mark.handle(), f"D_S,i {db:g} dB") for db, mark in marks.items()])
    return figure


def _fig7(runs: Sequence[RunResult], exact: RunResult) -> Figure:
    figure, grid = canvas.panels(4, 2.2)
    genetic = [run for run in runs if run is not exact]
    for axes, metric in zip(grid, (UTILISATION, UNSERVED, AGGREGATE, EDGE), strict=True):
        marks = _draw_curves(axes, genetic, metric, lambda s: 0, lambda s: s.generations)
        best, low, high = values([exact], metric)[:, 0]
        line = axes.axhline(best, color="#555555", linestyle=DASHES[1], linewidth=1)
        if np.isfinite(low):
            axes.axhspan(low, high, color="#555555", alpha=0.12, linewidth=0)
        axes.set_xlabel("Generations")
        canvas.logarithmic_x(axes, [_options(run).generations for run in genetic])
    from_zero(grid[1], "y")
    population = _options(genetic[0]).population
    entries = [(marks[0].handle(), f"genetic, population {population}"), (line, "exact solver")]
    canvas.legend(figure, entries)
    return figure


def _fig8(runs: Sequence[RunResult]) -> Figure:
    def ratio(options: SchemeSettings) -> float:
        return options.population / options.generations

    figure, (left, right) = canvas.panels(2, 3.2, sharey=True)
    by_size = _draw_curves(left, runs, EDGE, lambda s: s.population, lambda s: s.generations)
    left.set_xlabel("Generations")
    canvas.logarithmic_x(left, sorted({_options(run).generations for run in runs}))
    by_effort = _draw_curves(right, runs, EDGE, lambda s: s.generations * s.population, ratio)
    right.set(xlabel="Population / generations", ylabel="")
    right.axvline(2, color="#555555", linestyle=":", linewidth=0.8)
    canvas.logarithmic_x(right, [0.125, 0.5, 2, 8, 32])
    for axes, marks, title in (
        (left, by_size, "Population"),
        (right, by_effort, "Generations × population"),
    ):
        axes.legend(
            [mark.handle() for mark in marks.values()], map(str, marks),
            title=title, ncols=3, loc="upper center", bbox_to_anchor=(0.5, -0.17),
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
            f"global, d_ic {rings}" + ", separated" * separation,
            curve,
            scheme_mark("global")._replace(dashes=DASHES[2 - rings], hollow=not separation),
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
