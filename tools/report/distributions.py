"""Cumulative distributions of throughput, SINR and delay, with a curve for each run."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ifco.agents.recorder.measurements import (
    DELAY_EDGES_S,
    FILE_RATE_EDGES_BPS,
    SINR_EDGES_DB,
    Times,
    times_of,
)
from ifco.tools.report.canvas import Picture, legend, logarithmic_x, panel
from ifco.tools.report.marks import from_zero
from ifco.tools.report.quantities import TERMINAL, axis_label
from ifco.tools.report.series import Entry
from ifco.tools.results.intervals import Floats
from ifco.tools.results.metrics import EDGE_PROBABILITY
from ifco.tools.results.objects import RunResult
from ifco.tools.results.units import Shown, fitted

Curve = tuple[Floats, Floats]
"""Values, and the percentage of samples up to each."""
CURVE_POINTS = 401
WIDE_SPREAD = 20
"""From this ratio of the best throughputs to the edge, a plain axis would hide the edge."""


class _Kind(NamedTuple):
    name: str
    caption: str
    shown: Shown
    counted: str
    curve: Callable[[RunResult], Curve | None]
    logarithmic: bool = False


def throughput_curve(run: RunResult) -> Curve | None:
    """From the same samples as the 5% quantile."""
    rates = [d.window_throughputs_bps().ravel() for d in run.measurements if d.measured_frames]
    pooled = np.concatenate([[], *rates])
    pooled = pooled[~np.isnan(pooled)]
    percent = np.linspace(0, 100, CURVE_POINTS)
    return (np.percentile(pooled, percent), percent) if len(pooled) else None


def histogram_curve(field: str, edges: Floats, run: RunResult) -> Curve | None:
    drops = times_of(run.measurements) if field in Times._fields else run.measurements
    counts = sum((getattr(drop, field) for drop in drops), np.zeros(len(edges) - 1))
    if not counts.any():
        return None
    first, last = np.flatnonzero(counts)[[0, -1]]
    percent = 100 * np.cumsum([0, *counts]) / counts.sum()
    return edges[first : last + 2], percent[first : last + 2]


_THROUGHPUT = _Kind(
    "throughput-cdf",
    "Throughput of each terminal in each window, over all drops. The dotted line is at 5%.",
    TERMINAL,
    "Terminals",
    throughput_curve,
)
_SINR = _Kind(
    "sinr-cdf",
    "SINR of every burst, repeats included, before combining.",
    Shown("SINR", "dB"),
    "Bursts",
    partial(histogram_curve, "sinr_counts", SINR_EDGES_DB),
)
_KINDS = [
    _THROUGHPUT,
    _SINR,
    _Kind(
        "delay-cdf",
        "Time from the arrival of a packet to its delivery. If still queued, that is forecast.",
        Shown("Packet delay", "ms", 1e-3),
        "Packets",
        partial(histogram_curve, "delay_counts", DELAY_EDGES_S),
        logarithmic=True,
    ),
    _Kind(
        "file-throughput-cdf",
        "Size over transfer time of each file. For an unfinished one, that time is forecast.",
        Shown("File throughput", "kbit/s", 1e3),
        "Files",
        partial(histogram_curve, "file_rate_counts", FILE_RATE_EDGES_BPS),
        logarithmic=True,
    ),
]


def distribution_pictures(entries: Sequence[Entry], title: str) -> list[Picture]:
    """Those for which some run has samples."""
    pictures = []
    for kind in _KINDS:
        curves = [(entry, curve) for entry in entries if (curve := kind.curve(entry.run))]
        if curves:
            pictures.append(Picture(kind.name, kind.caption, partial(_draw, kind, curves, title)))
    return pictures


def _draw(kind: _Kind, curves: list[tuple[Entry, Curve]], title: str) -> Figure:
    edges, tops = np.transpose([np.interp([5, 99], percent, x) for _, (x, percent) in curves])
    shown = fitted(kind.shown, tops)
    figure, axes = panel(axis_label(shown), f"{kind.counted} at or below (%)")
    for number, (entry, (x, percent)) in enumerate(curves):
        # Staggered, so that curves which coincide can both be seen.
        levels = np.array([10, 37, 64]) + 27 * number / len(curves)
        marked = np.searchsorted(percent, levels).tolist() if len(curves) > 1 else []
        axes.plot(x / shown.scale, percent, **entry.mark.style(markevery=marked))
    axes.set_ylim(0, 101)
    if kind is _THROUGHPUT:
        from_zero(axes, "x")
        axes.axhline(100 * EDGE_PROBABILITY, color="#555555", linewidth=0.7, linestyle=":")
    if kind is _SINR:
        low_db, high_db = axes.dataLim.intervalx
        axes.set_xlim(5 * np.floor(low_db / 5 - 0.1), 5 * np.ceil(high_db / 5 + 0.1))
    if kind.logarithmic or (kind is _THROUGHPUT and 0 < WIDE_SPREAD * edges.min() < tops.max()):
        low, high = np.log10([axes.dataLim.minposx, axes.dataLim.x1])
        decades = 10.0 ** np.arange(np.floor(low), np.ceil(high) + 1)
        logarithmic_x(axes, decades.tolist())
        axes.set_xticks(np.outer(decades[:-1], range(2, 11)).ravel(), minor=True)
        axes.tick_params("x", which="minor", labelbottom=False)
        axes.set_xlim(decades[0], decades[-1])
    if len(curves) > 1 or title:
        legend(figure, [(entry.mark.handle(), entry.label) for entry, _ in curves], title)
    return figure
