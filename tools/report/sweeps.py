"""Metrics over the varied keys of a study, and the trade-off between edge and aggregate."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ifco.tools.report import canvas
from ifco.tools.report.canvas import Picture
from ifco.tools.report.marks import Mark, draw_points, from_zero, scheme_mark, stay_positive
from ifco.tools.report.quantities import AGGREGATE, EDGE, METRICS, axis_label, shown_metric, values
from ifco.tools.report.series import (
    SCHEME,
    Varied,
    is_measured,
    is_number,
    omitted,
    scheme_of,
    thinned,
)
from ifco.tools.results.objects import RunResult, StudyResult
from ifco.tools.results.units import Shown

MOST_PANELS, MOST_NAMES, MOST_DROPS = 9, 30, 50
_SWEPT = {
    AGGREGATE: "aggregate-throughput",
    EDGE: "edge-throughput",
    "packet_delay_mean_s": "packet-delay",
    "file_throughput_mean_bps": "file-throughput",
}
_TRADE_OFF = "Cell edge against aggregate throughput, with 95% intervals where there are any."

Curves = list[tuple[list[int], Mark]]
"""The positions of each one's variants."""


class Track(NamedTuple):
    """Runs that are joined by a line."""

    label: str
    runs: Sequence[RunResult]
    mark: Mark
    tags: Sequence[str] = ()
    """A short text beside each point."""


def trade_off(axes: Axes, tracks: Sequence[Track]) -> list[tuple[float, float, str]]:
    """Draw the tracks, and return their points for `label_points`."""
    runs = [run for track in tracks for run in track.runs]
    aggregate, edge = shown_metric(runs, AGGREGATE), shown_metric(runs, EDGE)
    axes.set(xlabel=axis_label(aggregate), ylabel=axis_label(edge))
    points: list[tuple[float, float, str]] = []
    for track in tracks:
        x, y = values(track.runs, AGGREGATE, aggregate), values(track.runs, EDGE, edge)
        draw_points(axes, x, y, track.mark)
        points += zip(x[0], y[0], track.tags or [""] * len(track.runs), strict=True)
    return [point for point in points if np.isfinite(point[0] + point[1])]


def handles(tracks: Sequence[Track]) -> list[tuple[Any, str]]:
    return [
        (t.mark.handle() if len(t.runs) > 1 else t.mark.handle(linestyle=""), t.label)
        for t in tracks
    ]


def drop_pictures(run: RunResult) -> list[Picture]:
    """The spread between drops, if there are several."""
    measured = [drop for drop in run.measurements if drop.measured_frames]
    singles = [replace(run, measurements=[drop]) for drop in thinned(measured, MOST_DROPS)]

    def draw() -> Figure:
        figure, [axes] = canvas.panels(1)
        x, y = (values(singles, key, shown_metric([run], key))[0] for key in (AGGREGATE, EDGE))
        [dots] = axes.plot(x, y, ".", color="#777777", clip_on=False)
        tracks = [Track("all drops", [run], scheme_mark(scheme_of(run)))]
        trade_off(axes, tracks)
        stay_positive([axes], "xy")
        title = omitted(len(singles), len(measured), "drops")
        canvas.legend(figure, [(dots, "one drop"), *handles(tracks)], title)
        return figure

    caption = "Cell edge against aggregate throughput, in each drop and with 95% intervals in all."
    return [Picture("trade-off", caption, draw)] * (len(singles) > 1)


class Sweep:
    """One key runs along the axis, a second makes the curves, and the others the panels."""

    def __init__(self, study: StudyResult) -> None:
        self._study, self._varied = study, Varied(study)
        varied = self._varied.values
        numeric = {key: all(map(is_number, varied[key])) for key in varied}
        keys = sorted(varied, key=lambda k: (not numeric[k], k == SCHEME, -len(varied[k])))
        self._along = keys[0] if keys else ""
        self._others = sorted(keys[1:], key=lambda key: key != SCHEME)
        self._numeric = bool(keys) and numeric[keys[0]]
        self._ticks = varied[keys[0]] if keys else []
        self._positions = list(range(len(study)))
        if self._numeric:
            self._positions.sort(key=self._value)

    def pictures(self) -> list[Picture]:
        """None for a single variant, which would be a single dot."""
        if not self._along:
            return []
        along = self._varied.shown[self._along].title
        metrics = [key for key in _SWEPT if any(r.summary[key] is not None for r in self._study)]
        return [
            Picture("trade-off", _TRADE_OFF, self._draw_trade_off),
            *(
                Picture(
                    _SWEPT[metric],
                    f"{METRICS[metric].title} over {along} ({self._along}), with 95% intervals "
                    "where there are any.",
                    partial(self._draw_metric, metric),
                )
                for metric in metrics
            ),
        ]

    def _value(self, position: int) -> Any:
        return self._varied.value(position, self._along)

    def _draw_trade_off(self) -> Figure:
        keys = self._others if self._numeric else list(self._varied.values)
        curves, title = self._varied.curves(self._positions, keys)
        tracks = []
        for name, positions, mark in curves:
            runs = [self._study[position] for position in positions]
            tags = [self._varied.label(at, [self._along]) for at in positions if self._numeric]
            tracks.append(Track((name or scheme_of(runs[0])) + _shortfall(runs), runs, mark, tags))
        figure, [axes] = canvas.panels(1, 2.9)
        points = trade_off(axes, tracks)
        axes.margins(0.1)
        if self._numeric:
            stay_positive([axes], "xy")
            canvas.heading(axes, f"Labels: {self._varied.shown[self._along].title}")
        else:
            from_zero(axes, "xy")
        canvas.legend(figure, handles(tracks), title)
        canvas.settled(figure)
        canvas.label_points(axes, thinned(points, 100), [point[:2] for point in points])
        return figure

    def _draw_metric(self, metric: str) -> Figure:
        curves, title = self._varied.curves(self._positions, self._others[:1])
        groups = list(map(set, self._varied.grouped(self._positions, self._others[1:]).values()))
        panels, shown = thinned(groups, MOST_PANELS), shown_metric(self._study, metric)
        rows = len(self._ticks) if self._numeric else min(len(self._ticks), MOST_NAMES)
        height_in = canvas.HEIGHT_IN if self._numeric else 0.9 + rows * (0.18 + 0.04 * len(curves))
        figure, grid = canvas.panels(len(panels), height_in, sharex=True, sharey=True)
        for panel, axes in zip(panels, grid, strict=True):
            own = [([at for at in curve if at in panel], mark) for _, curve, mark in curves]
            (self._over_numbers if self._numeric else self._over_names)(axes, metric, shown, own)
            canvas.heading(axes, self._varied.statement(min(panel), self._others[1:]), 36)
            if not axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
                axes.set_ylabel("")
            axes.tick_params(labelbottom=True)
        if self._numeric:
            stay_positive(grid, "y")
        else:
            from_zero(max(grid, key=lambda axes: axes.dataLim.x1), "x")
        notes = omitted(len(panels), len(groups), "panels"), omitted(rows, len(self._ticks), "rows")
        canvas.heading(figure, "; ".join(filter(None, notes)))
        if self._others:
            line = {} if self._numeric else {"linestyle": ""}
            canvas.legend(figure, [(mark.handle(**line), name) for name, _, mark in curves], title)
        return figure

    def _over_numbers(self, axes: Axes, metric: str, shown: Shown, curves: Curves) -> None:
        along = self._varied.shown[self._along]
        for positions, mark in curves:
            x = np.array([self._value(position) for position in positions]) / along.scale
            draw_points(axes, x, values([self._study[p] for p in positions], metric, shown), mark)
        axes.set(xlabel=canvas.short(axis_label(along)), ylabel=axis_label(shown))
        ticks = sorted(tick / along.scale for tick in self._ticks)
        if _is_geometric(ticks):
            canvas.logarithmic_x(axes, ticks)
        elif canvas.with_room(axes, ticks) == ticks:
            axes.set_xticks(ticks, map(canvas.number, ticks))
        else:
            whole = all(tick == int(tick) for tick in ticks)
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=whole, steps=[1, 2, 5, 10]))
            axes.ticklabel_format(axis="x", scilimits=(-3, 5))

    def _over_names(self, axes: Axes, metric: str, shown: Shown, curves: Curves) -> None:
        names = [self._varied.text(self._along, tick) for tick in thinned(self._ticks, MOST_NAMES)]
        for number, (positions, mark) in enumerate(curves):
            shift = 0.6 * ((number + 0.5) / len(curves) - 0.5)
            for position in positions:
                run, name = self._study[position], self._varied.label(position, [self._along])
                if name in names:
                    own = scheme_mark(name) if self._along == SCHEME else mark
                    row = np.array([names.index(name) + shift])
                    draw_points(axes, values([run], metric, shown), row, own, linestyle="")
                    if run.summary[metric] is None:
                        axes.text(0, row[0], " no data", va="center", fontsize=6, color="#555555")
        axes.set_yticks(range(len(names)), [canvas.short(name, 20) for name in names])
        axes.set(xlabel=axis_label(shown), ylim=(len(names) - 0.5, -0.5))
        axes.set_ylabel(canvas.short(self._varied.title([self._along]), 24))


def _is_geometric(ticks: Sequence[float]) -> bool:
    """Whether the values, but for a zero, span much and more evenly on a logarithmic axis."""
    ticks = ticks[ticks[0] == 0 :]
    if len(ticks) < 3 or not 0 < 30 * ticks[0] <= ticks[-1]:
        return False
    plain, logarithmic = np.diff(ticks), np.diff(np.log(ticks))
    return bool(logarithmic.max() / logarithmic.sum() < plain.max() / plain.sum())


def _shortfall(runs: Sequence[RunResult]) -> str:
    if not any(map(is_measured, runs)):
        return " (no data)"
    return "" if all(run.complete for run in runs) else " (incomplete)"
