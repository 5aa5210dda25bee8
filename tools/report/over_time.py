"""Throughput over time: of the network, and of one terminal along its way."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

from ifco.agents.recorder.measurements import Measurements
from ifco.channel.geometry import ways_to_sectors_m
from ifco.channel.network import build_network
from ifco.tools.report import canvas
from ifco.tools.report.canvas import Picture
from ifco.tools.report.marks import from_zero
from ifco.tools.report.quantities import AGGREGATE, EDGE, METRICS, TERMINAL, axis_label
from ifco.tools.report.series import Entry
from ifco.tools.results.metrics import EDGE_PROBABILITY
from ifco.tools.results.objects import RunResult
from ifco.tools.results.over_time import LACKING, Course, course_of, lacks_series, tracks_of
from ifco.tools.results.units import fitted

_WARMUP = "#ececec"
_TRACK = "#0072B2"


def time_notes(runs: Sequence[RunResult]) -> list[str]:
    return [LACKING] * any(lacks_series(run.measurements) for run in runs)


def time_pictures(entries: Sequence[Entry], title: str) -> list[Picture]:
    curves = [(entry, course) for entry in entries if (course := mean_course(entry.run))]
    caption = (
        "Throughput in each bin of time, averaged over the drops. The 5% quantile is that of the "
        "terminals within one bin, so it is usually lower than in a longer window."
    )
    return [Picture("time", caption, partial(_draw_time, curves, title))] if curves else []


def mean_course(run: RunResult) -> Course | None:
    """Over the drops that have come furthest, so that every bin averages the same ones."""
    courses = [course for drop in run.measurements if (course := course_of(drop))]
    if not (bins := max((len(course.aggregate_bps) for course in courses), default=0)):
        return None
    whole = [course for course in courses if len(course.aggregate_bps) == bins]
    edge_bps = np.ma.masked_invalid([course.edge_bps for course in whole]).mean(axis=0)
    aggregate_bps = np.mean([course.aggregate_bps for course in whole], axis=0)
    return Course(whole[0].edges_s, aggregate_bps, edge_bps.filled(np.nan))


def _draw_time(curves: list[tuple[Entry, Course]], title: str) -> Figure:
    figure, grid = canvas.panels(2)
    for axes, metric, column in zip(grid, (AGGREGATE, EDGE), (1, 2), strict=True):
        shown = fitted(METRICS[metric], np.concatenate([course[column] for _, course in curves]))
        for number, (entry, course) in enumerate(curves):
            middle_s = (course.edges_s[:-1] + course.edges_s[1:]) / 2
            every = max(len(middle_s) // 5, 1)
            marked = slice(every * number // len(curves), None, every)
            style = entry.mark.style(markevery=marked, linewidth=0.9)
            axes.plot(middle_s, course[column] / shown.scale, **style)
        axes.set_ylabel(axis_label(shown))
        end_s = max(course.edges_s[-1] for _, course in curves)
        warmup = _time_axis(axes, [entry.run for entry, _ in curves], end_s)
    canvas.legend(figure, [*((it.mark.handle(), it.label) for it, _ in curves), *warmup], title)
    return figure


def _time_axis(axes: Axes, runs: list[RunResult], end_s: float) -> list[tuple[Patch, str]]:
    """Returns the legend of the warm-up that all the runs share."""
    from_zero(axes, "y")
    axes.set(xlabel="Time (s)", xlim=(0, end_s))
    if not (warmup_s := min(run.scenario.settings.effective_warmup_s for run in runs)):
        return []
    return [(axes.axvspan(0, warmup_s, color=_WARMUP, linewidth=0, zorder=0), "warm-up")]


def track_pictures(run: RunResult) -> list[Picture]:
    """For the terminal at the 5% quantile, among those that were there for long."""
    drop = run.measurements[0]
    if drop.track_bps is None or not drop.terminal_frames.any():
        return []
    counted = np.flatnonzero(2 * drop.terminal_frames >= drop.terminal_frames.max())
    rates = drop.terminal_bytes[counted] / drop.terminal_frames[counted]
    terminal = int(counted[np.argsort(rates, kind="stable")[int(EDGE_PROBABILITY * len(rates))]])
    caption = (
        f"Terminal {drop.terminal_names[terminal]}, whose throughput is at the 5% quantile of drop "
        f"{drop.drop}: its way past the sites that served it, and its throughput."
    )
    return [Picture("track", caption, partial(_draw_track, run, drop, terminal))]


def _draw_track(run: RunResult, drop: Measurements, terminal: int) -> Figure:
    tracks = tracks_of(run.scenario, drop)
    assert tracks
    figure, [ground, series] = canvas.panels(2)
    sector = tracks.sector[:, terminal]
    xy_m = np.vstack([drop.terminal_xy_m[terminal], tracks.xy_m[:, terminal]])
    sites = _serving_sites(run, xy_m, np.append(drop.terminal_sector[terminal], sector))
    (x, y), site_km = xy_m.T / 1e3, np.array(list(sites.values())).reshape(-1, 2) / 1e3
    entries = [
        (ground.plot(x, y, color=_TRACK)[0], "way"),
        (ground.plot(x[0], y[0], "o", color=_TRACK, markerfacecolor="white")[0], "start"),
        (ground.plot(*site_km.T, "^", color="black")[0], "serving site"),
    ]
    ground.set(xlabel="x (km)", ylabel="y (km)")
    ground.margins(0.15)
    ground.set_aspect("equal", adjustable="datalim")
    ground.locator_params(nbins=5)

    rates_bps = tracks.throughput_bps[:, terminal]
    shown = fitted(TERMINAL, rates_bps)
    series.stairs(
        rates_bps / shown.scale, tracks.edges_s, baseline=None, color=_TRACK, linewidth=0.9
    )
    series.set_ylabel(axis_label(shown))
    moved = (np.diff(sector) != 0) & (np.minimum(sector[1:], sector[:-1]) >= 0)
    middle_s = (tracks.edges_s[1:-1] + tracks.edges_s[2:]) / 2
    lines = [series.axvline(at, color="#555555", linewidth=0.7, ls=":") for at in middle_s[moved]]
    entries += [(line, "handover") for line in lines[:1]]
    canvas.legend(figure, [*entries, *_time_axis(series, [run], tracks.edges_s[-1])])
    canvas.settled(figure)
    ground.apply_aspect()
    canvas.label_points(ground, [(x, y, name) for (x, y), name in zip(site_km, sites, strict=True)])
    return figure


def _serving_sites(
    run: RunResult, xy_m: NDArray[np.float64], sector: NDArray[np.int32]
) -> dict[str, NDArray[np.float64]]:
    """Their places by name. With wrap-around, a site serves from its nearest copy."""
    network, served = build_network(run.scenario), sector >= 0
    xy_m, sector = xy_m[served], sector[served].astype(np.int32)
    places_m = xy_m + ways_to_sectors_m(network, xy_m, sector[:, None])[:, 0]
    sites = {}
    for site, place_m in zip(network.sector_site[sector], places_m, strict=True):
        is_copy = not np.allclose(place_m, network.site_xy_m[site], atol=10)
        sites[network.site_names[site] + " (wrapped)" * is_copy] = place_m
    return sites
