"""The map: sites, sectors, and terminals coloured by throughput."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from ifco.agents.recorder.measurements import Measurements
from ifco.channel.areas import sector_areas
from ifco.channel.network import Network, mapped_network
from ifco.tools.report import canvas
from ifco.tools.report.canvas import Picture
from ifco.tools.report.quantities import TERMINAL, axis_label
from ifco.tools.results.intervals import Floats
from ifco.tools.results.objects import RunResult
from ifco.tools.results.units import Shown, fitted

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
    if run.scenario.settings.layout.sites_file:
        caption += " Each cell is the ground nearest to its site."
    if not drop.site_counted.all():
        caption += " Grey cells and terminals are in the border, which the statistics leave out."
    return Picture(name, caption, lambda: _draw(run, drop, top_kbps, title))


def _draw(run: RunResult, drop: Measurements, top_kbps: float, title: str) -> Figure:
    network = mapped_network(run.scenario)
    figure, [axes] = map_panels(network, 1)
    canvas.heading(axes, title)
    shown = fitted(TERMINAL, top_kbps * 1e3)
    rates, top = throughputs_kbps(drop) * 1e3 / shown.scale, top_kbps * 1e3 / shown.scale
    (x, y), counted = drop.terminal_xy_m.T / 1e3, ~np.isnan(rates)
    look = dot_style(len(x))
    if not counted.all():
        axes.scatter(x[~counted], y[~counted], c="#b0b0b0", **look)
    dots = axes.scatter(x[counted], y[counted], c=rates[counted], vmin=0, vmax=top, **look)
    colour_scale([axes], dots, shown, "max" if np.any(rates > top) else "neither")
    finish_map([axes], network, drop.terminal_xy_m / 1e3)
    return figure


def dot_style(count: int) -> dict[str, Any]:
    """Dots get smaller as they get more. A rim keeps the pale ones visible."""
    area_pt2 = float(np.clip(3000 / max(count, 1), 1, 12))
    rim = {"edgecolors": "#555555", "linewidths": 0.2 * (area_pt2 > 2)}
    return {"s": area_pt2, "zorder": 2, "rasterized": count > MOST_VECTOR_POINTS, **rim}


def map_panels(network: Network, count: int) -> tuple[Figure, list[Axes]]:
    """Panels side by side that have the shape of the network, and show its cells."""
    outlines = zip(network.site_xy_m, network.site_outline_m, strict=True)
    width_m, height_m = np.ptp(np.vstack([site + cell for site, cell in outlines]), axis=0)
    figure, grid = canvas.panels(count, 1.15 + 2.95 * float(np.clip(height_m / width_m, 0.4, 1.2)))
    for axes in grid:
        axes.set(xlabel="x (km)", ylabel="y (km)")
        axes.grid(False)
        _draw_cells(axes, network)
        axes.margins(0.03)
        axes.set_aspect("equal", adjustable="datalim")
        axes.locator_params(nbins=6)
    return figure, grid


def colour_scale(grid: list[Axes], colours: ScalarMappable, shown: Shown, extend: str) -> None:
    below: dict[str, Any] = {"location": "bottom", "aspect": 35, "pad": 0.03}
    below["ticks"] = MaxNLocator(6, steps=[1, 2, 5, 10])
    grid[0].figure.colorbar(colours, ax=grid, label=axis_label(shown), extend=extend, **below)


def finish_map(grid: list[Axes], network: Network, terminals_km: ArrayLike = ()) -> None:
    """Settle the figure, and name the sites in its first panel."""
    figure = grid[0].figure.figure
    for _ in range(2):  # The layout widens the view, and the view's ticks change the layout.
        figure.set_layout_engine("constrained")
        canvas.settled(figure)
        for axes in grid:
            axes.autoscale()
            axes.apply_aspect()
    if network.sites <= MOST_NAMED_SITES:
        places = zip(network.site_xy_m / 1e3, network.site_names, strict=True)
        taken_km = np.vstack([_boresights_km(network)[:, 1], np.reshape(terminals_km, (-1, 2))])
        canvas.label_points(grid[0], [(x, y, name) for (x, y), name in places], taken_km)


def _boresights_km(network: Network) -> Floats:
    """(sectors, 2, 2) a short line from each mast."""
    reach_m = np.median([np.hypot(*outline_m.T).max() for outline_m in network.site_outline_m])
    azimuth, masts_m = (
        np.radians(network.sector_azimuth_deg),
        network.site_xy_m[network.sector_site],
    )
    tips_m = masts_m + 0.13 * reach_m * np.column_stack((np.cos(azimuth), np.sin(azimuth)))
    return np.asarray(np.stack((masts_m, tips_m), axis=1) / 1e3)


def _draw_cells(axes: Axes, network: Network) -> None:
    areas = sector_areas(network, 0)
    outlines = zip(network.site_xy_m, network.site_outline_m, strict=True)
    cells_km = [(site_m + outline_m) / 1e3 for site_m, outline_m in outlines]
    wedges_km = (areas.site_xy_m[:, None] + areas.corners_m) / 1e3
    boresights_km = _boresights_km(network)
    faces = np.where(network.site_counted[network.sector_site], "#ffffff", "#ececec")
    width = min(2.5 / math.sqrt(network.sites), 0.6)
    for collection in (
        PolyCollection(list(wedges_km), facecolor=faces, edgecolor="#d8d8d8", lw=width),
        PolyCollection(cells_km, facecolor="none", edgecolor="#888888", lw=width, zorder=1.8),
        LineCollection(list(boresights_km), color="black", lw=0.25 + 1.2 * width, zorder=3),
    ):
        collection.set_rasterized(network.sectors > MOST_VECTOR_POINTS)
        axes.add_collection(collection)
