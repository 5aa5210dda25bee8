"""Figures: their common look, and their way to SVG and PNG without touching pyplot."""

import contextlib
import io
import itertools
import math
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from numpy.typing import ArrayLike

from ifco.tools.console.text import printable

COLUMN_IN = 3.5
"""The width of a column in a two-column paper."""
PAGE_IN = 7.16
HEIGHT_IN = 2.6
PNG_DPI = 300
_LEGEND_ROW_IN = 0.155
_CHARACTER_IN = 0.062
_NARROWEST_AXIS_IN = 1.8

_POINT_PT = 2.3
_BESIDE_PT, _AWAY_PT = (3, 5), (8, 12, 16, 21, 27)
_SIDES = np.array([(1, 1), (1, 0), (0, 1), (1, 0.5), (0.5, 1)])[:, None]
_SIDES = (_SIDES * [(1, 1), (-1, 1), (1, -1), (-1, -1)]).reshape(-1, 2)
_LEADER = {"arrowstyle": "-", "linewidth": 0.5, "color": "#222222", "shrinkA": 0, "shrinkB": 2}
_LABEL: dict[str, Any] = {
    "fontsize": 6,
    "color": "#222222",
    "ha": "center",
    "va": "center",
    "in_layout": False,
    "bbox": {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.3},
}

_STYLE: dict[str, Any] = {
    "font.size": 8,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.parse_math": False,
    "svg.hashsalt": "ifco",
    "figure.titlesize": 8,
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


class PrintFigure(Figure):
    """Its text stays text in every vector format, and it shows in a notebook without pyplot."""

    def savefig(self, fname: Any, **options: Any) -> None:
        fonts: Any = {"svg.fonttype": "none", "pdf.fonttype": 42, "ps.fonttype": 42}
        # PdfPages embeds its fonts when it is closed, by the settings of that time.
        with matplotlib.rc_context({} if hasattr(fname, "get_pagecount") else fonts):
            super().savefig(fname, **options)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        self.savefig(png := io.BytesIO(), format="png", dpi=PNG_DPI)
        return png.getvalue(), {"width": round(self.get_figwidth() * PNG_DPI / 2)}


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
    with matplotlib.rc_context(plain | _STYLE), warnings.catch_warnings():
        # An SVG holds text, so there the reader's own fonts supply any script.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def render(picture: Picture) -> Rendered:
    svg, png = io.BytesIO(), io.BytesIO()
    figure = settled(picture.draw())
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    quick = {"compress_level": 2}
    figure.savefig(png, format="png", dpi=PNG_DPI, metadata={"Software": None}, pil_kwargs=quick)
    return Rendered(svg.getvalue(), png.getvalue(), figure.get_figwidth() > COLUMN_IN)


def editable(picture: Picture) -> Figure:
    """For a user, whose new labels may hold mathematics and are given room."""
    with house_style():
        figure = settled(picture.draw())
        figure.set_layout_engine("constrained")
    for text in figure.findobj(Text):
        if "$" not in text.get_text():
            text.set_parse_math(True)
    return figure


def panels(count: int, height_in: float = HEIGHT_IN, **shared: Any) -> tuple[Figure, list[Axes]]:
    """One panel is a column wide; more fill the page's width, row by row."""
    columns = count if count <= 2 else 2 if count == 4 else 3
    rows = math.ceil(count / columns)
    size = (COLUMN_IN if count == 1 else PAGE_IN, height_in * rows)
    figure = PrintFigure(size, dpi=PNG_DPI, layout="constrained")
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
    font = FontProperties(size=_STYLE["legend.fontsize"])
    widths_pt = (text_to_path.get_text_width_height_descent(it, font, False)[0] for it in labels)
    entry_in = 0.46 + max(widths_pt, default=0) / 72
    rows = math.ceil(len(entries) / max(int(figure.get_figwidth() / entry_in), 1))
    width = int(figure.get_figwidth() / _CHARACTER_IN)
    lines = [line for part in title.split("\n") for line in textwrap.wrap(short(part, 160), width)]
    if rows:
        figure.set_figheight(figure.get_figheight() + _LEGEND_ROW_IN * (rows + len(lines)) + 0.1)
        figure.legend(
            [handle for handle, _ in entries],
            labels,
            loc="outside lower center",
            ncols=math.ceil(len(entries) / rows),
            title="\n".join(lines) or None,
        ).get_title().set_multialignment("center")


def heading(over: Axes | Figure, text: str, width: int = 44) -> None:
    """A title. If it is too long, each of its first parts between semicolons gets a line."""
    parts = text.split("; ", 3) if len(text) > width else [text]
    if text:
        lines = "\n".join(short(part, width) for part in parts)
        (over.set_title if isinstance(over, Axes) else over.suptitle)(lines)


def number(value: float) -> str:
    """Without an exponent, and without the noise of arithmetic."""
    return np.format_float_positional(value, 10, fractional=False, trim="-")


def logarithmic_x(axes: Axes, ticks: Sequence[float]) -> None:
    """With ticks at the first and the last of these, and at as many between as have room."""
    positive = [tick for tick in ticks if tick > 0]
    if len(positive) < len(ticks):
        axes.set_xscale("symlog", linthresh=positive[0], linscale=0.5)
    else:
        axes.set_xscale("log")
    axes.set_xticks(kept := with_room(axes, ticks), map(number, kept))
    axes.set_xticks([], minor=True)


def with_room(axes: Axes, ticks: Sequence[float]) -> list[float]:
    """Of ascending ticks for the x axis, the ends and those whose labels would stay apart."""
    places = axes.xaxis.get_transform().transform(np.array(ticks, float))
    characters = 1.5 + max(len(number(tick)) for tick in ticks)
    least = np.ptp(places) * characters * _CHARACTER_IN / _NARROWEST_AXIS_IN
    kept = [0]
    for at, place in enumerate(places[1:-1], 1):
        if min(place - places[kept[-1]], places[-1] - place) >= least:
            kept.append(at)
    return [ticks[at] for at in sorted({*kept, len(ticks) - 1})]


def label_points(
    axes: Axes, points: Sequence[tuple[float, float, str]], others: ArrayLike = ()
) -> None:
    """Put each text at the nearest free place, or leave it out. The figure must be settled.

    No text covers another, one of the points, or one of the (n, 2) `others`. One that had to
    move away gets a line to its point.
    """
    pixels = PNG_DPI / 72
    axes.get_xlim(), axes.get_ylim()  # Brings the scaling up to date.
    places = np.vstack([np.reshape([p[:2] for p in points], (-1, 2)), np.reshape(others, (-1, 2))])
    spots_pt = axes.transData.transform(places) / pixels
    lows, highs = spots_pt - _POINT_PT, spots_pt + _POINT_PT
    first, last = axes.bbox.get_points() / pixels
    for (x, y, text), spot in zip(points, spots_pt, strict=False):
        trial = axes.text(x, y, short(text, 16), **_LABEL)
        half = np.divide(trial.get_window_extent().size, 2 * pixels) + 0.3
        trial.remove()
        for gap, side in itertools.product(_BESIDE_PT + _AWAY_PT, _SIDES) if text else ():
            shift = side * (half + gap)
            low, high = spot + shift - half, spot + shift + half
            inside = (low >= first).all() and (high <= last).all()
            if inside and not ((low < highs) & (high > lows)).all(axis=1).any():
                line = _LEADER if gap in _AWAY_PT else None
                axes.annotate(
                    trial.get_text(), (x, y), tuple(shift), "data", "offset points", line, **_LABEL
                )
                lows, highs = np.vstack([lows, low]), np.vstack([highs, high])
                break
