"""Figures: their common look, and their way to SVG and PNG without touching pyplot."""

import contextlib
import io
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator
from matplotlib.transforms import Bbox

from ifco.tools.console.text import printable

COLUMN_IN = 3.5
"""The width of a column in a two-column paper."""
PAGE_IN = 7.16
HEIGHT_IN = 2.6
PNG_DPI = 300
_LEGEND_ROW_IN = 0.155
_CHARACTER_IN = 0.062

_STYLE: dict[str, Any] = {
    "font.size": 8,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "ifco",
    "axes.titlesize": 8,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 9),
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "legend.fontsize": 7,
    "legend.title_fontsize": 7,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "legend.handlelength": 2.6,
}
_NOT_STYLE = ("backend", "interactive", "toolbar", "webagg", "timezone", "date.epoch")


class Picture(NamedTuple):
    name: str
    """Of its files."""
    caption: str
    draw: Callable[[], Figure]


class Rendered(NamedTuple):
    svg: bytes
    png: bytes
    wide: bool


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    """The same look whatever the user's own settings are, which come back afterwards."""
    defaults: Any = matplotlib.rcParamsDefault
    plain: Any = {key: defaults[key] for key in defaults if not key.startswith(_NOT_STYLE)}
    with matplotlib.rc_context(plain | _STYLE):
        yield


def render(picture: Picture) -> Rendered:
    svg, png = io.BytesIO(), io.BytesIO()
    with warnings.catch_warnings():
        # The SVG holds text, so there the reader's own fonts supply any script.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = settled(picture.draw())
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
        figure.savefig(
            png,
            format="png",
            dpi=PNG_DPI,
            metadata={"Software": None},
            pil_kwargs={"compress_level": 2},
        )
    return Rendered(svg.getvalue(), png.getvalue(), figure.get_figwidth() > COLUMN_IN)


def panels(count: int, height_in: float = HEIGHT_IN, **shared: Any) -> tuple[Figure, list[Axes]]:
    """One panel is a column wide; more fill the page's width, row by row."""
    columns = count if count <= 2 else 2 if count == 4 else 3
    rows = math.ceil(count / columns)
    size = (COLUMN_IN if count == 1 else PAGE_IN, height_in * rows)
    figure = Figure(size, dpi=PNG_DPI, layout="constrained")
    FigureCanvasAgg(figure)
    grid = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in grid[count:]:
        spare.remove()
    return figure, grid[:count]


def panel(x_label: str, y_label: str, height_in: float = HEIGHT_IN) -> tuple[Figure, Axes]:
    figure, [axes] = panels(1, height_in)
    axes.set(xlabel=x_label, ylabel=y_label)
    return figure, axes


def settled(figure: Figure) -> Figure:
    """Lay it out now and for good, or else every format would do so again."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    return figure


def short(text: str, most: int = 44) -> str:
    """Users' text, fit for a label."""
    text = printable(text)
    tail = most // 4
    return text if len(text) <= most else f"{text[: most - tail - 1]}…{text[-tail:]}"


def legend(figure: Figure, entries: Sequence[tuple[Any, str]], title: str = "") -> None:
    """Below the panels, in room added for it, so that it never covers data."""
    # A label that starts with an underscore would be dropped.
    labels = [f" {short(text)}" for _, text in entries]
    entry_in = 0.4 + _CHARACTER_IN * max(map(len, labels), default=0)
    rows = math.ceil(len(entries) / max(int(figure.get_figwidth() / entry_in), 1))
    if rows:
        figure.set_figheight(figure.get_figheight() + _LEGEND_ROW_IN * (rows + bool(title)) + 0.1)
        figure.legend(
            [handle for handle, _ in entries],
            labels,
            loc="outside lower center",
            ncols=math.ceil(len(entries) / rows),
            title=short(title, 56) or None,
        )


def logarithmic_x(axes: Axes, ticks: Sequence[float] | None = None) -> None:
    axes.set_xscale("log")
    if ticks is not None:
        axes.set_xticks(ticks)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_locator(NullLocator())


def label_points(axes: Axes, points: Sequence[tuple[float, float, str]]) -> None:
    """Put each text beside its point, or leave it out where it would cover another.

    The figure must be settled.
    """
    pixels = PNG_DPI / 72
    axes.get_xlim(), axes.get_ylim()  # Brings the scaling up to date.
    spots = [axes.transData.transform(point[:2]) for point in points]
    taken = [Bbox([spot - 2.5 * pixels, spot + 2.5 * pixels]) for spot in spots]
    for x, y, text in points:
        for right, up in ((1, 1), (-1, 1), (1, -1), (-1, -1)) if text else ():
            label = axes.annotate(
                short(text, 16),
                (x, y),
                (3 * right, 3 * up),
                textcoords="offset points",
                ha="left" if right > 0 else "right",
                va="bottom" if up > 0 else "top",
                fontsize=6,
                color="#222222",
                bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.3},
            )
            box = label.get_window_extent()
            inside = axes.bbox.contains(*box.min) and axes.bbox.contains(*box.max)
            if inside and not any(box.overlaps(other) for other in taken):
                taken.append(box)
                break
            label.remove()
