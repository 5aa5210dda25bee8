"""The map: sites, sectors, and terminals coloured by throughput."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from ifco.agents.recorder.measurements import Measurements
from ifco.channel.areas import sector_areas
from ifco.channel.network import Network, build_network
from ifco.tools.report import canvas
from ifco.tools.report.canvas import Picture
from ifco.tools.results.intervals import Floats
from ifco.tools.results.objects import RunResult

MOST_NAMED_SITES = 40
MOST_VECTOR_POINTS = 3000
"""More are drawn as pixels, even in the SVG, which would otherwise grow to megabytes."""


def first_drop(run: RunResult) -> Measurements:
    return next(drop for drop in run.measurements if drop.measured_frames)


def throughputs_kbps(drop: Measurements) -> Floats:
    """(terminals,) over the time for which each was counted; NaN if it never was."""
    seconds = np.where(drop.terminal_frames > 0, drop.terminal_frames * drop.frame_s, np.nan)
    rates: Floats = 8e-3 * drop.terminal_bytes / seconds
    return rates


def scale_top_kbps(runs: list[RunResult]) -> float:
    """The end of a colour scale that a few very fast terminals do not stretch."""
    rates = np.concatenate([throughputs_kbps(first_drop(run)) for run in runs])
    return float(np.quantile(rates[rates > 0], 0.98)) if (rates > 0).any() else 1.0


def map_picture(run: RunResult, top_kbps: float, name: str = "map", title: str = "") -> Picture:
    drop = first_drop(run)
    caption = f"Terminals of drop {drop.drop} where they started, coloured by their throughput."
    if not drop.site_counted.all():
        caption += " Grey cells and terminals are in the border, which the statistics leave out."
    return Picture(name, caption, lambda: _draw(run, drop, top_kbps, title))


def _draw(run: RunResult, drop: Measurements, top_kbps: float, title: str) -> Figure:
    figure, axes = canvas.panel("x (km)", "y (km)", 3.0)
    axes.grid(False)
    axes.set_title(canvas.short(title))
    _draw_cells(axes, build_network(run.scenario))
    rates, (x, y) = throughputs_kbps(drop), drop.terminal_xy_m.T / 1e3
    counted = ~np.isnan(rates)
    area = float(np.clip(3500 / max(len(x), 1), 1, 14))
    pixels = len(x) > MOST_VECTOR_POINTS
    if not counted.all():
        axes.scatter(x[~counted], y[~counted], area, "#b0b0b0", linewidths=0, rasterized=pixels)
    dots = axes.scatter(
        x[counted], y[counted], area, rates[counted],
        vmin=0, vmax=top_kbps, linewidths=0, zorder=2, rasterized=pixels,
    )  # fmt: skip
    extend = "max" if (rates > top_kbps).any() else "neither"
    figure.colorbar(dots, label="Throughput (kbit/s)", extend=extend, aspect=30, shrink=0.9)
    axes.margins(0.02)
    axes.set_aspect("equal", adjustable="datalim")
    axes.locator_params(nbins=6)
    canvas.settled(figure)
    if len(drop.site_names) <= MOST_NAMED_SITES:
        axes.apply_aspect()
        places = zip(drop.site_xy_m / 1e3, drop.site_names, strict=True)
        canvas.label_points(axes, [(x, y, name) for (x, y), name in places])
    return figure


def _draw_cells(axes: Axes, network: Network) -> None:
    areas = sector_areas(network, 0)
    outlines = zip(network.site_xy_m, network.site_outline_m, strict=True)
    cells_km = [(site_m + outline_m) / 1e3 for site_m, outline_m in outlines]
    wedges_km = (areas.site_xy_m[:, None] + areas.corners_m) / 1e3
    azimuth = np.radians(network.sector_azimuth_deg)
    length_m = 0.2 * np.linalg.norm(areas.corners_m, axis=2).max(axis=1, keepdims=True)
    tips_m = areas.site_xy_m + length_m * np.column_stack((np.cos(azimuth), np.sin(azimuth)))
    boresights_km = np.stack((areas.site_xy_m, tips_m), axis=1) / 1e3
    faces = np.where(network.site_counted[network.sector_site], "#ffffff", "#ececec")
    width = min(2.5 / math.sqrt(network.sites), 0.6)
    for collection in (
        PolyCollection(list(wedges_km), facecolors=faces, edgecolors="#d8d8d8", linewidths=width),
        PolyCollection(cells_km, facecolors="none", edgecolors="#999999", linewidths=width),
        LineCollection(list(boresights_km), colors="black", linewidths=1.5 * width, zorder=3),
    ):
        collection.set_rasterized(network.sectors > MOST_VECTOR_POINTS)
        axes.add_collection(collection)
