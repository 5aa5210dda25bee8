"""The colour, marker and dashes of each scheme, and the drawing of values with intervals."""

import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D

from ifco.tools.results.intervals import Floats

DASHES: list[Any] = ["-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (2, 2.5))]
FILLS = ("full", "hollow", "bottom", "left", "top", "right")
MARKERS = "os^Dv<>ph"
PALE = ["#77AADD", "#EE8866", "#EEDD88", "#FFAABB", "#99DDFF", "#44BB99", "#BBCC33", "#AAAA00"]
PALE += ["#CCCCCC"]
"""Paul Tol's light scheme: apart under colour blindness, and pale enough for black on top."""


class Mark(NamedTuple):
    colour: str
    marker: str
    dashes: Any = "-"
    fill: str = "full"

    def style(self, **changes: Any) -> dict[str, Any]:
        hollow = self.fill == "hollow"
        look = {"color": self.colour, "marker": self.marker, "linestyle": self.dashes}
        return (
            look
            | {
                "markerfacecolor": "white" if hollow else self.colour,
                "markerfacecoloralt": "white",
                "fillstyle": "full" if hollow else self.fill,
                "markeredgewidth": 0.8,
            }
            | changes
        )

    def handle(self, **changes: Any) -> Line2D:
        return Line2D([], [], **self.style(**changes))

    def variation(self, number: int) -> "Mark":
        return self._replace(dashes=DASHES[number % len(DASHES)], fill=FILLS[number % len(FILLS)])


# Okabe and Ito's colours, which stay apart under colour blindness.
_SCHEMES = {
    "reuse1": Mark("#000000", "X"),
    "reuse3": Mark("#E69F00", "s"),
    "ffr": Mark("#56B4E9", "^"),
    "coordinated-ffr": Mark("#009E73", "v"),
    "global": Mark("#CC79A7", "D"),
    "distributed": Mark("#0072B2", "o"),
    "utility": Mark("#D55E00", "P"),
    "soft-reuse": Mark("#999933", "<"),
    "local": Mark("#332288", "h"),
    "priced": Mark("#AA2255", "*"),
}
_OTHERS = [Mark(c, m) for m in ">pd8H" for c in ("#661100", "#117733", "#44AA99", "#777777")]


def scheme_mark(name: str) -> Mark:
    # Without the folder, because a stored scenario names its own copy of the file.
    own = zlib.crc32(name.replace("\\", "/").rpartition("/")[2].encode(errors="replace"))
    return _SCHEMES.get(name, _OTHERS[own % len(_OTHERS)])


def ramp(count: int) -> list[str]:
    """Colours for ordered values, from dark to light."""
    return [to_hex(matplotlib.colormaps["viridis"](at)) for at in np.linspace(0, 0.75, count)]


def marks_for(schemes: Sequence[str]) -> list[Mark]:
    """A distinct mark for each of some curves, given their schemes."""
    if len(schemes) > 1 and len(set(schemes)) == 1:
        return [
            Mark(colour, MARKERS[number % len(MARKERS)], DASHES[number % len(DASHES)])
            for number, colour in enumerate(ramp(len(schemes)))
        ]
    plain = [scheme_mark(scheme) for scheme in schemes]
    return [mark.variation(plain[:number].count(mark)) for number, mark in enumerate(plain)]


def draw_points(axes: Axes, x: Floats, y: Floats, mark: Mark, **changes: Any) -> None:
    """Each coordinate is either (3, n) from `values`, or (n,) and exact."""
    x, y = np.atleast_2d(x), np.atleast_2d(y)
    bars: dict[str, Any] = {"color": mark.colour, "linewidth": 0.6, "alpha": 0.6, "zorder": 1}
    if len(x) > 1 and (known := np.isfinite(x[1] + y[0])).any():
        axes.hlines(y[0, known], x[1, known], x[2, known], **bars)
        axes.scatter(x[1:, known], y[[0, 0]][:, known], 6, marker="|", **bars)
    if len(y) > 1 and (known := np.isfinite(y[1] + x[0])).any():
        axes.vlines(x[0, known], y[1, known], y[2, known], **bars)
        axes.scatter(x[[0, 0]][:, known], y[1:, known], 10, marker="_", **bars)
    # Larger and on top, so that curves do not hide a point that stands alone.
    alone = {"markersize": 5, "zorder": 3} if len(x[0]) == 1 else {}
    axes.plot(x[0], y[0], clip_on=False, **mark.style(**alone, **changes))


def from_zero(axes: Axes, which: str) -> None:
    """Start the x axis, the y axis or both at zero, with some room above the data."""
    right, top = (1.08 * end if end > 0 else 1 for end in (axes.dataLim.x1, axes.dataLim.y1))
    if "x" in which:
        axes.set_xlim(0, right)
    if "y" in which:
        axes.set_ylim(0, top)


def stay_positive(grid: Sequence[Axes], which: str) -> None:
    """Keep the margins of panels that share these axes from reaching below zero."""
    if "x" in which and grid[0].get_xlim()[0] < 0:
        from_zero(max(grid, key=lambda axes: axes.dataLim.x1), "x")
    if "y" in which and grid[0].get_ylim()[0] < 0:
        from_zero(max(grid, key=lambda axes: axes.dataLim.y1), "y")
