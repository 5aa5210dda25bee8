"""What happens on the link: burst profiles, HARQ, and who holds which partition."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray

from ifco.agents.recorder.measurements import Measurements
from ifco.tools.report import canvas
from ifco.tools.report.canvas import Picture
from ifco.tools.report.maps import first_drop
from ifco.tools.report.marks import from_zero
from ifco.tools.report.series import Entry
from ifco.tools.results.intervals import Floats
from ifco.tools.results.objects import RunResult

MOST_SECTORS, MOST_COLOURS, MOST_NUMBERED_COLOURS = 21, 96, 36
# Paul Tol's light scheme: apart under colour blindness, and pale enough for black numbers.
_SHADES = "#77AADD #EE8866 #EEDD88 #FFAABB #99DDFF #44BB99 #BBCC33 #AAAA00 #CCCCCC"
_HOLDERS = ListedColormap(_SHADES.split())


def total(run: RunResult, field: str) -> Floats:
    counts: Floats = np.sum([getattr(d, field) for d in run.measurements], axis=0, dtype=float)
    return counts


def profile_percent(run: RunResult) -> Floats:
    bursts = total(run, "profile_bursts")
    return 100 * bursts / float(bursts.sum())


def failure_percent(run: RunResult) -> Floats:
    """For each transmission; NaN if no burst needed it."""
    bursts = total(run, "attempt_bursts")
    return 100 * total(run, "attempt_failures") / np.where(bursts > 0, bursts, np.nan)


def link_pictures(entries: Sequence[Entry], title: str) -> list[Picture]:
    sending = [entry for entry in entries if total(entry.run, "profile_bursts").any()]
    if not sending:
        return []
    return [
        Picture(
            "burst-profiles",
            "How often each burst profile was used, repeats included.",
            partial(_draw_profiles, sending, title),
        ),
        Picture(
            "harq",
            "Of the bursts that reached each HARQ transmission, those still not decoded after it.",
            partial(_draw_harq, sending, title),
        ),
    ]


def _draw_profiles(entries: Sequence[Entry], title: str) -> Figure:
    figure, axes = canvas.panel("Burst profile", "Share of bursts (%)")
    names = [name.replace(" ", "\n") for name in entries[0].run.measurements[0].profile_names]
    _draw_bars(figure, axes, entries, [profile_percent(entry.run) for entry in entries], title)
    axes.set_xticks(range(len(names)), names)
    return figure


def _draw_harq(entries: Sequence[Entry], title: str) -> Figure:
    figure, axes = canvas.panel("Transmission", "Not decoded (%)")
    shares = [failure_percent(entry.run) for entry in entries]
    _draw_bars(figure, axes, entries, shares, title)
    most = max(map(len, shares))
    labels = [str(number + 1) for number in range(most)]
    if len(entries) == 1 and most <= 4:
        bursts = total(entries[0].run, "attempt_bursts")
        labels = [f"{number}\nof {count:,.0f}" for number, count in enumerate(bursts, 1)]
    axes.set_xticks(range(most), labels)
    axes.set_xlim(-0.5, most - 0.5)
    return figure


def _draw_bars(
    figure: Figure, axes: Axes, entries: Sequence[Entry], shares: Sequence[Floats], title: str
) -> None:
    """Several runs get stems with their markers, which stay apart in black and white."""
    axes.grid(False, axis="x")
    for number, (entry, share) in enumerate(zip(entries, shares, strict=True)):
        known = np.flatnonzero(~np.isnan(share))
        x, colour = known + 0.7 * ((number + 0.5) / len(entries) - 0.5), entry.mark.colour
        if len(entries) == 1:
            axes.bar(x, share[known], 0.6, color=colour)
        else:
            axes.vlines(x, 0, share[known], color=colour)
            axes.plot(x, share[known], clip_on=False, **entry.mark.style(linestyle=""))
    from_zero(axes, "y")
    if len(entries) > 1 or title:
        canvas.legend(figure, [(e.mark.handle(linestyle=""), e.label) for e in entries], title)


def holders(drop: Measurements, sectors: Sequence[int]) -> NDArray[np.int64]:
    """(sectors, colours) who holds each, counting a sector's terminals from 1; 0 for nobody."""
    table = np.zeros((len(sectors), drop.virtual_frame.shape[1]), np.int64)
    for row, sector in zip(table, sectors, strict=True):
        granted = drop.virtual_frame[sector]
        own = np.union1d(np.flatnonzero(drop.terminal_sector == sector), granted[granted >= 0])
        row[:] = np.where(granted >= 0, np.searchsorted(own, granted) + 1, 0)
    return table


def frame_pictures(run: RunResult, name: str = "virtual-frame", title: str = "") -> list[Picture]:
    """One, unless nobody held anything."""
    drop = first_drop(run)
    busy = np.isin(drop.sector_site, drop.sector_site[(drop.virtual_frame >= 0).any(axis=1)])
    sectors = np.flatnonzero(busy)[:MOST_SECTORS].tolist()
    caption = (
        f"Who holds which partition in one virtual frame of drop {drop.drop}. A shade and its "
        "number stand for a terminal of that sector; white is silence."
    )
    if len(sectors) < len(busy):
        caption += f" {len(sectors)} of {len(busy):,} sectors are shown."
    if drop.virtual_frame.shape[1] > MOST_COLOURS:
        caption += (
            f" The first {MOST_COLOURS} of {drop.virtual_frame.shape[1]:,} colours are shown."
        )
    return [Picture(name, caption, partial(_draw_frame, drop, sectors, title))] if sectors else []


def _draw_frame(drop: Measurements, sectors: list[int], title: str) -> Figure:
    table = holders(drop, sectors)[:, :MOST_COLOURS]
    rows, colours = table.shape
    x_label = f"Frame, of {drop.partitions} partitions"
    figure, axes = canvas.panel(x_label, "Sectors, by site", max(0.65 + 0.112 * rows, 1.4))
    axes.set_title(canvas.short(title))
    axes.grid(False)
    shades = np.ma.array((table - 1) % _HOLDERS.N, mask=table == 0)
    axes.pcolormesh(shades, cmap=_HOLDERS, vmin=-0.5, vmax=_HOLDERS.N - 0.5)
    if colours <= MOST_NUMBERED_COLOURS:
        _write_numbers(axes, table, 5 if colours <= 24 else 3.8)

    frame_starts = np.arange(0, colours, drop.partitions)
    sites, site_starts, sizes = np.unique(
        drop.sector_site[sectors], return_index=True, return_counts=True
    )
    axes.vlines([*frame_starts, colours], 0, rows, color="#333333", linewidth=0.6, clip_on=False)
    axes.hlines([*site_starts, rows], 0, colours, color="#333333", linewidth=0.6, clip_on=False)
    frames = np.arange(0, len(frame_starts), math.ceil(len(frame_starts) / 12))
    axes.set_xticks(np.minimum((frames + 0.5) * drop.partitions, colours), map(str, frames))
    axes.set_yticks(site_starts + sizes / 2, [canvas.short(drop.site_names[s], 14) for s in sites])
    axes.tick_params(length=0)
    axes.set(xlim=(0, colours), ylim=(rows, 0))
    return figure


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
