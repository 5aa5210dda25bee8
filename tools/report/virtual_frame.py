"""One virtual frame: who holds which partition, or at what power each is used."""

import math
from collections.abc import Sequence
from functools import partial

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray

from ifco.agents.recorder.measurements import Measurements
from ifco.tools.report import canvas
from ifco.tools.report.canvas import Picture
from ifco.tools.report.maps import colour_scale, first_drop
from ifco.tools.report.marks import PALE
from ifco.tools.report.series import omitted
from ifco.tools.results.intervals import Floats
from ifco.tools.results.objects import RunResult
from ifco.tools.results.units import Shown

MOST_SECTORS, MOST_COLOURS, MOST_NUMBERED_COLOURS = 24, 96, 36
_HOLDERS = ListedColormap(PALE)
_POWERS = ListedColormap(matplotlib.colormaps["Blues"](np.linspace(0.2, 0.85, 64)))


def holders(drop: Measurements, sectors: Sequence[int]) -> NDArray[np.int64]:
    """(sectors, colours) who holds each, counting a sector's terminals from 1; 0 for nobody."""
    table = np.zeros((len(sectors), drop.virtual_frame.shape[1]), np.int64)
    for row, sector in zip(table, sectors, strict=True):
        granted = drop.virtual_frame[sector]
        own = np.union1d(np.flatnonzero(drop.terminal_sector == sector), granted[granted >= 0])
        row[:] = np.where(granted >= 0, np.searchsorted(own, granted) + 1, 0)
    return table


def powers_db(drop: Measurements) -> Floats:
    """(sectors, colours) over the nominal power; NaN for silence, and 0 if it was not stored."""
    power = 1.0 if drop.virtual_frame_power is None else drop.virtual_frame_power
    return np.asarray(10 * np.log10(np.where(drop.virtual_frame >= 0, power, np.nan))).round(1)


def frame_pictures(run: RunResult, name: str = "virtual-frame", title: str = "") -> list[Picture]:
    """Holders where they can be numbered and are all that a scheme decides, or else the power."""
    drop = first_drop(run)
    used = drop.virtual_frame >= 0
    busy = np.isin(drop.sector_site, drop.sector_site[used.any(axis=1)])
    sectors = np.flatnonzero(busy)[:MOST_SECTORS].tolist()
    varies = len(np.unique(powers_db(drop)[used])) > 1
    permits = run.scenario.settings.link.has_scheduler
    if not sectors or (permits and used[busy].all() and not varies):
        return []
    frame = f"one virtual frame of drop {drop.drop}"
    if varies or permits or used.shape[1] > MOST_NUMBERED_COLOURS:
        caption = (
            f"The power that each sector {'may use' if permits else 'uses'} on each partition of "
            f"{frame}, and beside it the shares of these powers. White is silence."
        )
        return [Picture(name, caption, partial(_draw_powers, drop, sectors, title))]
    caption = (
        f"Who holds which partition in {frame}. A shade and its number stand for a terminal of "
        "that sector; white is silence."
    )
    return [Picture(name, caption, partial(_draw_holders, drop, sectors, title))]


def _draw_holders(drop: Measurements, sectors: list[int], title: str) -> Figure:
    table = holders(drop, sectors)
    figure, [axes] = _frame(drop, sectors, title, [1])
    shades = np.ma.array((table - 1) % _HOLDERS.N, mask=table == 0)
    axes.pcolormesh(shades, cmap=_HOLDERS, vmin=-0.5, vmax=_HOLDERS.N - 0.5)
    _write_numbers(axes, table, 5 if table.shape[1] <= 24 else 3.8)
    return figure


def _draw_powers(drop: Measurements, sectors: list[int], title: str) -> Figure:
    table_db = powers_db(drop)[sectors]
    top_db = np.nanmax(table_db)
    norm = Normalize(min(np.nanmin(table_db), top_db - 3), top_db)
    figure, [axes, shares] = _frame(drop, sectors, title, [2, 1])
    axes.pcolormesh(table_db[:, :MOST_COLOURS], cmap=_POWERS, norm=norm)

    # Each sector's partitions again, from the strongest to the silent ones.
    percent, rows = np.linspace(0, 100, table_db.shape[1] + 1), np.arange(len(sectors) + 1)
    shares.pcolormesh(percent, rows, -np.sort(-table_db), cmap=_POWERS, norm=norm)
    shares.set(xlabel="Use (%)", xticks=[0, 50, 100])
    shares.tick_params(left=False, labelleft=False)
    _outline_sites(shares, drop.sector_site[sectors], 100)
    if np.nanmin(table_db) < top_db:
        figure.set_figheight(figure.get_figheight() + 0.5)
        shown = Shown("Power over the nominal one", "dB")
        colour_scale([axes, shares], ScalarMappable(norm, _POWERS), shown, "neither")
    return figure


def _frame(
    drop: Measurements, sectors: list[int], title: str, widths: list[int]
) -> tuple[Figure, list[Axes]]:
    """Panels with a row for each of these sectors. The first has a column for each colour."""
    rows, colours = len(sectors), min(drop.virtual_frame.shape[1], MOST_COLOURS)
    starts = np.arange(0, colours, drop.partitions)
    frame = "Slot" if drop.resource_blocks else "Frame"
    x_label = f"{frame}, of {drop.partitions} partitions" if len(starts) > 1 else "Partition"
    figure, grid = canvas.panels(len(widths), max(0.8 + 0.105 * rows, 1.5), width_ratios=widths)
    figure.set_figwidth(canvas.COLUMN_IN)
    axes = grid[0]
    axes.set(xlabel=x_label, ylabel="Sectors, by site")
    notes = [omitted(rows, len(drop.sector_site), "sectors")]
    notes += [omitted(colours, drop.virtual_frame.shape[1], "colours")]
    canvas.heading(figure, "; ".join(filter(None, [title, *notes])))
    axes.vlines([*starts, colours], 0, rows, color="#333333", linewidth=0.4, clip_on=False)
    width = drop.partitions if len(starts) > 1 else 1
    count = math.ceil(colours / width)
    numbers = np.arange(0, count, math.ceil(count / 8))
    axes.set_xticks(np.minimum((numbers + 0.5) * width, colours), map(str, numbers))
    site = drop.sector_site[sectors]
    names = [canvas.short(drop.site_names[number], 14) for number in np.unique(site)]
    axes.set_yticks([np.flatnonzero(site == it).mean() + 0.5 for it in np.unique(site)], names)
    axes.tick_params(length=0)
    _outline_sites(axes, site, colours)
    return figure, grid


def _outline_sites(axes: Axes, site: NDArray[np.int32], width: float) -> None:
    edges = [*np.unique(site, return_index=True)[1], len(site)]
    axes.hlines(edges, 0, width, color="black", linewidth=0.6, clip_on=False)
    axes.grid(False)
    axes.spines[:].set_visible(True)
    axes.set(xlim=(0, width), ylim=(len(site), 0))


def _write_numbers(axes: Axes, table: NDArray[np.int64], size_pt: float) -> None:
    """As outlines: hundreds of texts would take longer than all the rest of the report."""
    for number in np.unique(table[table > 0]).tolist():
        text = TextPath((0, 0), str(number), size_pt * (1 if number < 100 else 0.7))
        corners = np.asarray(text.vertices)[np.asarray(text.codes) != Path.CLOSEPOLY]
        centre = (corners.min(axis=0) + corners.max(axis=0)) / 2
        copies = PathCollection(
            [Path(text.vertices - centre, text.codes)],
            sizes=[1],
            offsets=np.argwhere(table == number)[:, ::-1] + 0.5,
            offset_transform=axes.transData,
            facecolors="black",
            linewidths=0,
        )
        copies.set_transform(Affine2D())
        axes.add_collection(copies, autolim=False)
