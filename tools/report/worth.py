"""The report of `ifco worth`."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from ifco.tools.report import canvas, tables
from ifco.tools.report.canvas import Picture
from ifco.tools.report.marks import draw_points, from_zero, marks_for
from ifco.tools.report.page import Cell, Chapter, HtmlTable, Page
from ifco.tools.report.quantities import axis_label, shown_metric, values
from ifco.tools.report.series import SCHEME, scheme_of, varied_keys
from ifco.tools.report.setting_names import shown_setting
from ifco.tools.report.sweeps import Sweep
from ifco.tools.results.objects import StudyResult, Variant
from ifco.tools.results.worth import COORDINATED, FILES, Load, Worth


def worth_page(study: Worth) -> Page:
    results = []
    for load in study.loads:
        header, *rows = study.rows(load)
        cells = [[Cell(text) for text in row] for row in rows]
        title = f"Load: {header[0]}. Throughputs in {study.rate_unit.unit}"
        results.append(HtmlTable(title, ["", *header[1:]], cells))
    files = sorted(load for load in study.loads if load.rate_bps is not None)
    caption = "File throughput against load, with 95% intervals."
    pictures = [Picture("worth", caption, partial(_over_load, study, files))] * bool(files)
    pictures += [it for load in study.loads if load.rate_bps is None for it in _greedy(study, load)]
    settings = tables.settings_tables(study[0].scenario, varied_keys(study))
    chapters = [
        Chapter("Edge and mean against load", study.assumptions(), pictures=pictures),
        Chapter("Results", tables=results),
        tables.inputs(study),
        Chapter("Settings", tables=settings),
    ]
    title = f"{study[0].scenario.name}: what coordination is worth"
    return Page(title, tables.extent(study), tables.shortfalls(study), chapters)


def _over_load(study: Worth, loads: list[Load]) -> Figure:
    figure, grid = canvas.panels(2, 2.9)
    rates_bps = np.array([load.rate_bps for load in loads], np.float64)
    along = shown_setting("traffic.rate_bps", rates_bps)
    curves = list(zip(*(load.positions for load in loads), strict=True))
    names = [scheme_of(study[curve[0]]) for curve in curves]
    marks = [
        mark._replace(dashes="-" if study.variants[curve[0]].settings[COORDINATED] else "--")
        for mark, curve in zip(marks_for(names), curves, strict=True)
    ]
    for axes, metric in zip(grid, reversed(FILES), strict=True):
        shown = shown_metric(study, metric)
        for curve, mark in zip(curves, marks, strict=True):
            y = values([study[at] for at in curve], metric, shown)
            draw_points(axes, rates_bps / along.scale, y, mark)
        axes.set(xlabel=axis_label(along), ylabel=axis_label(shown))
        from_zero(axes, "xy")
    entries = [(mark.handle(), name) for mark, name in zip(marks, names, strict=True)]
    canvas.legend(figure, entries, "Dashed schemes need no coordinator")
    return figure


def _greedy(study: Worth, load: Load) -> list[Picture]:
    runs = [study[position] for position in load.positions]
    variants = [Variant(scheme_of(run), run.scenario, {SCHEME: scheme_of(run)}) for run in runs]
    trade_off = Sweep(StudyResult(variants, runs)).pictures()[:1]
    return [it._replace(caption=f"Greedy traffic. {it.caption}") for it in trade_off]
