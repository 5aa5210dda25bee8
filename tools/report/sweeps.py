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
from ifco.tools.report.marks import (
    Mark,
    draw_points,
    from_zero,
    marks_for,
    scheme_mark,
    stay_positive,
)
from ifco.tools.report.quantities import AGGREGATE, EDGE, METRICS, axis_label, values
from ifco.tools.report.series import (
    SCHEME,
    grouped,
    is_measured,
    is_number,
    legend_title,
    scheme_of,
    spelt,
    thinned,
    varied_keys,
)
from ifco.tools.results.objects import RunResult, StudyResult

MOST_CURVES, MOST_PANELS, MOST_NAMES, MOST_DROPS = 12, 9, 30, 50
_SWEPT = {
    AGGREGATE: "aggregate-throughput",
    EDGE: "edge-throughput",
    "packet_delay_mean_s": "packet-delay",
    "file_throughput_mean_bps": "file-throughput",
}
_TRADE_OFF = "Cell edge against aggregate throughput, with 95% intervals where there are any."


class Track(NamedTuple):
    """Runs that are joined by a line."""

    label: str
    runs: Sequence[RunResult]
    mark: Mark
    tags: Sequence[str] = ()
    """A short text beside each point."""


def trade_off(axes: Axes, tracks: Sequence[Track]) -> list[tuple[float, float, str]]:
    """Draw the tracks, and return their points for `label_points`."""
    axes.set(xlabel=axis_label(AGGREGATE), ylabel=axis_label(EDGE))
    points: list[tuple[float, float, str]] = []
    for track in tracks:
        x, y = values(track.runs, AGGREGATE), values(track.runs, EDGE)
        draw_points(axes, x, y, track.mark)
        points += zip(x[0], y[0], track.tags or [""] * len(track.runs), strict=True)
    return [point for point in points if np.isfinite(point[0] + point[1])]


def handles(tracks: Sequence[Track]) -> list[tuple[Any, str]]:
    return [
        (t.mark.handle() if len(t.runs) > 1 else t.mark.handle(linestyle=""), t.label)
        for t in tracks
    ]


def run_trade_off(run: RunResult) -> Picture:
    drops = thinned(run.measurements, MOST_DROPS) if len(run.measurements) > 1 else []

    def draw() -> Figure:
        figure, [axes] = canvas.panels(1)
        singles = [replace(run, measurements=[drop]) for drop in drops]
        x, y = values(singles, AGGREGATE)[0], values(singles, EDGE)[0]
        axes.plot(x, y, ".", color="#999999", markersize=3)
        tracks = [Track(scheme_of(run), [run], scheme_mark(scheme_of(run)))]
        trade_off(axes, tracks)
        from_zero(axes, "xy")
        canvas.legend(figure, handles(tracks))
        return figure

    return Picture("trade-off", _TRADE_OFF + " Grey dots are single drops." * bool(drops), draw)


class Sweep:
    """One key runs along the axis, a second makes the curves, and the others the panels."""

    def __init__(self, study: StudyResult) -> None:
        self._study = study
        varied = varied_keys(study)
        numeric = {key: all(map(is_number, varied[key])) for key in varied}
        keys = sorted(varied, key=lambda k: (not numeric[k], k == SCHEME, -len(varied[k])))
        self._along = keys[0] if keys else None
        self._others = sorted(keys[1:], key=lambda key: key != SCHEME)
        self._numeric = bool(keys) and numeric[keys[0]]
        self._ticks = varied[keys[0]] if keys else []
        self._positions = list(range(len(study)))
        if self._numeric:
            self._positions.sort(key=self._value)

    def _value(self, position: int) -> Any:
        return self._study.variants[position].settings.get(self._along or "")

    def _marks(self, groups: dict[str, list[int]]) -> dict[str, Mark]:
        names = thinned(list(groups), MOST_CURVES)
        schemes = [scheme_of(self._study[groups[name][0]]) for name in names]
        return dict(zip(names, marks_for(schemes), strict=True))

    def trade_off(self) -> Picture:
        study = self._study
        keys = self._others if self._numeric else list(varied_keys(study))
        groups = grouped(study, self._positions, keys)
        tracks = [
            Track(
                (name or scheme_of(study[0])) + _shortfall([study[p] for p in groups[name]]),
                [study[position] for position in groups[name]],
                mark,
                [spelt(self._value(p)) for p in groups[name]] if self._numeric else (),
            )
            for name, mark in self._marks(groups).items()
        ]

        def draw() -> Figure:
            figure, [axes] = canvas.panels(1, 2.9)
            points = trade_off(axes, tracks)
            axes.margins(0.1)
            if self._numeric:
                stay_positive([axes], "xy")
            else:
                from_zero(axes, "xy")
            canvas.legend(figure, handles(tracks), legend_title(keys))
            canvas.settled(figure)
            canvas.label_points(axes, thinned(points, 100))
            return figure

        caption = _TRADE_OFF + f" Numbers are values of {self._along}." * self._numeric
        return Picture("trade-off", caption + _omitted(len(groups), MOST_CURVES, "curves"), draw)

    def metric_pictures(self) -> list[Picture]:
        if self._along is None:
            return []
        curves = grouped(self._study, self._positions, self._others[:1])
        panels = grouped(self._study, self._positions, self._others[1:])
        omitted = _omitted(len(curves), MOST_CURVES, "curves")
        omitted += _omitted(len(panels), MOST_PANELS, "panels")
        omitted += "" if self._numeric else _omitted(len(self._ticks), MOST_NAMES, "values")
        return [
            Picture(
                name,
                f"{METRICS[metric].title} over {self._along}, with 95% intervals where there are "
                f"any.{omitted}",
                partial(self._draw_metric, metric, self._marks(curves), panels),
            )
            for metric, name in _SWEPT.items()
            if any(run.summary[metric] is not None for run in self._study)
        ]

    def _draw_metric(
        self, metric: str, marks: dict[str, Mark], panels: dict[str, list[int]]
    ) -> Figure:
        titles = thinned(list(panels), MOST_PANELS)
        rows = min(len(self._ticks), MOST_NAMES)
        height_in = canvas.HEIGHT_IN if self._numeric else 0.9 + rows * (0.18 + 0.04 * len(marks))
        figure, grid = canvas.panels(len(titles), height_in, sharex=True, sharey=True)
        for title, axes in zip(titles, grid, strict=True):
            curves = grouped(self._study, panels[title], self._others[:1])
            draw = self._over_numbers if self._numeric else self._over_names
            draw(axes, metric, [(curves.get(name, []), mark) for name, mark in marks.items()])
            settings = self._study.variants[panels[title][0]].settings
            lines = [
                f"{key.rpartition('.')[2]} = {spelt(settings.get(key))}" for key in self._others[1:]
            ]
            axes.set_title("\n".join(canvas.short(line, 34) for line in lines))
            if not axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
                axes.set_ylabel("")
            axes.tick_params(labelbottom=True)
        if self._numeric:
            stay_positive(grid, "y")
        else:
            from_zero(max(grid, key=lambda axes: axes.dataLim.x1), "x")
        if self._others:
            line = {} if self._numeric else {"linestyle": ""}
            entries = [(mark.handle(**line), name) for name, mark in marks.items()]
            canvas.legend(figure, entries, legend_title(self._others[:1]))
        return figure

    def _over_numbers(self, axes: Axes, metric: str, curves: list[tuple[list[int], Mark]]) -> None:
        for positions, mark in curves:
            x = np.array([self._value(position) for position in positions], np.float64)
            draw_points(axes, x, values([self._study[p] for p in positions], metric), mark)
        axes.set(xlabel=self._along, ylabel=axis_label(metric))
        ticks = sorted(self._ticks)
        if len(ticks) > 2 and ticks[0] > 0 and ticks[-1] >= 30 * ticks[0] and _is_geometric(ticks):
            canvas.logarithmic_x(axes)
        else:
            whole = all(tick == int(tick) for tick in ticks)
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=whole, steps=[1, 2, 5, 10]))
            axes.ticklabel_format(axis="x", scilimits=(-3, 5))

    def _over_names(self, axes: Axes, metric: str, curves: list[tuple[list[int], Mark]]) -> None:
        names = [spelt(tick) for tick in thinned(self._ticks, MOST_NAMES)]
        for number, (positions, mark) in enumerate(curves):
            shift = 0.6 * ((number + 0.5) / len(curves) - 0.5)
            for position in positions:
                run, name = self._study[position], spelt(self._value(position))
                if name in names:
                    own = scheme_mark(name) if self._along == SCHEME else mark
                    row = np.array([names.index(name) + shift])
                    draw_points(axes, values([run], metric), row, own, linestyle="")
                    if run.summary[metric] is None:
                        axes.text(0, row[0], " no data", va="center", fontsize=6, color="#555555")
        axes.set_yticks(range(len(names)), [canvas.short(name, 20) for name in names])
        axes.set(xlabel=axis_label(metric), ylim=(len(names) - 0.5, -0.5))
        axes.set_ylabel(legend_title([self._along or ""]))


def _is_geometric(ticks: Sequence[float]) -> bool:
    """Whether the values are more evenly spread on a logarithmic axis."""
    plain, logarithmic = np.diff(ticks), np.diff(np.log(ticks))
    return bool(logarithmic.max() / logarithmic.sum() < plain.max() / plain.sum())


def _shortfall(runs: Sequence[RunResult]) -> str:
    if not any(map(is_measured, runs)):
        return " (no data)"
    return "" if all(run.complete for run in runs) else " (incomplete)"


def _omitted(count: int, most: int, noun: str) -> str:
    return f" {most} of {count:,} {noun} are shown." if count > most else ""
