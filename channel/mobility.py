"""How terminals move. A position depends on the time alone, not on the times asked before."""

import copy
import math
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ifco.channel.areas import Areas
from ifco.channel.compiled import kernel
from ifco.scenarios.tables import Traces

_SLACK_M = 1e-6
_STRAY_DISC_M = 100.0
"""How far a terminal roams that starts outside every cell."""
_MIN_DISC_M = 0.5
"""A terminal in a smaller disc stands still."""

# A straight leg of a terminal's way. Lengths are counted along the whole way, places from the site.
_LEG = np.dtype(
    [
        *((name, np.float64) for name in ("x", "y", "dx", "dy", "from_m", "to_m")),
        *((name, np.float64) for name in ("next_dx", "next_dy", "disc_x", "disc_y", "disc_m")),
        ("sector", np.int32),
        ("in_area", np.bool_),
    ],
    align=True,
)


class Motion(Protocol):
    moves: bool

    def at(self, time_s: float) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """(n, 2) positions and (n,) who is present, for non-decreasing times."""

    def part(self, which: NDArray[np.int32]) -> "Motion":
        """Some of the terminals, which move on by themselves."""


class Bouncing:
    """Straight lines at constant speed, mirrored at the border of the sector and of a disc."""

    def __init__(
        self,
        areas: Areas,
        sector: NDArray[np.int32],
        xy_m: NDArray[np.float64],
        heading_rad: NDArray[np.float64],
        speed_m_s: NDArray[np.float64],
        depth_m: NDArray[np.float32],
        disc_m: NDArray[np.float64] | None = None,
    ) -> None:
        """`disc_m` is (n, 3): each disc's centre and radius."""
        if disc_m is None:
            disc_m = np.column_stack([xy_m, np.full(len(xy_m), np.inf)])
        self.moves = bool(speed_m_s.any())
        self._areas, self._start_m, self._speed_m_s = areas, xy_m, speed_m_s
        self._clearance_m = areas.clearance_m(sector, depth_m)
        self._present = np.ones(len(sector), np.bool_)
        self._legs = legs = np.zeros(len(sector), _LEG)
        xy_m, in_area = areas.settle(sector, xy_m)
        stray = ~in_area & np.isinf(disc_m[:, 2])
        legs["sector"], legs["in_area"] = sector, in_area
        legs["x"], legs["y"] = (xy_m - areas.site_xy_m[sector]).T
        legs["next_dx"], legs["next_dy"] = np.cos(heading_rad), np.sin(heading_rad)
        legs["disc_x"], legs["disc_y"] = (disc_m[:, :2] - areas.site_xy_m[sector]).T
        legs["disc_m"] = np.where(stray, _STRAY_DISC_M, disc_m[:, 2])
        legs["to_m"][disc_m[:, 2] < _MIN_DISC_M] = np.inf

    def at(self, time_s: float) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        if not self.moves:
            return self._start_m, self._present
        areas, xy_m = self._areas, np.empty(self._start_m.shape)
        way_m = time_s * self._speed_m_s
        _travel(self._legs, way_m, areas.site_xy_m, areas.corners_m, self._clearance_m, xy_m)
        return xy_m, self._present

    def part(self, which: NDArray[np.int32]) -> Motion:
        return _part(self, which, "_start_m", "_speed_m_s", "_clearance_m", "_present", "_legs")


class Traced:
    """Terminals that follow waypoints. One that is away waits where it will appear next."""

    moves = True

    def __init__(self, traces: Traces) -> None:
        self._last = traces.first[1:] - 1
        self._waypoint = traces.first[:-1].copy()
        self._time_s = np.array(traces.time_s, np.float64)
        self._xy_m = np.array(traces.xy_m, np.float64, order="C")
        self._present = traces.present.copy()

    def at(self, time_s: float) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        xy_m, present = np.empty((len(self._last), 2)), np.empty(len(self._last), np.bool_)
        waypoints = self._time_s, self._xy_m, self._present
        _follow(*waypoints, self._waypoint, self._last, float(time_s), xy_m, present)
        return xy_m, present

    def part(self, which: NDArray[np.int32]) -> Motion:
        return _part(self, which, "_last", "_waypoint")


def _part(motion: Motion, which: NDArray[np.int32], *per_terminal: str) -> Motion:
    part = copy.copy(motion)
    for name in per_terminal:
        setattr(part, name, getattr(motion, name)[which])
    return part


def mean_speed_m_s(traces: Traces) -> NDArray[np.float64]:
    """Each terminal's way over the time that it is present between waypoints."""
    terminal = np.repeat(np.arange(len(traces.names)), np.diff(traces.first))
    legs = np.flatnonzero(traces.present[:-1] & (np.diff(terminal) == 0))
    way_m, time_s = (
        np.bincount(terminal[legs], of_leg[legs], len(traces.names))
        for of_leg in (np.hypot(*np.diff(traces.xy_m, axis=0).T), np.diff(traces.time_s))
    )
    return np.asarray(way_m / np.maximum(time_s, 1e-9), np.float64)


class Together:
    """Several groups of terminals as one, in a given order."""

    def __init__(self, groups: list[Motion], sizes: list[int], order: NDArray[np.intp]) -> None:
        self.moves = any(group.moves for group in groups)
        self._groups, self._sizes, self._order = groups, sizes, order

    def at(self, time_s: float) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        xy_m, present = zip(*(group.at(time_s) for group in self._groups), strict=True)
        return np.concatenate(xy_m)[self._order], np.concatenate(present)[self._order]

    def part(self, which: NDArray[np.int32]) -> Motion:
        kept, order = np.unique(self._order[which], return_inverse=True)
        firsts = np.cumsum([0, *self._sizes[:-1]])
        members = np.split(kept, np.searchsorted(kept, firsts[1:]))
        groups = zip(self._groups, members, firsts, strict=True)
        parts = [group.part((own - first).astype(np.int32)) for group, own, first in groups]
        return Together(parts, [len(own) for own in members], order)


@kernel
def _follow(
    waypoint_s: NDArray[np.float64],
    waypoint_m: NDArray[np.float64],
    waypoint_present: NDArray[np.bool_],
    waypoint: NDArray[np.int64],
    last: NDArray[np.int64],
    time_s: float,
    xy_m: NDArray[np.float64],
    present: NDArray[np.bool_],
) -> None:
    """p = (1 - s) p₀ + s p₁ with s = (t - t₀) / (t₁ - t₀), between the waypoints around t.

    `waypoint` (n,) moves on to each terminal's latest one, up to `last`; `xy_m` is (n, 2).
    """
    for t in range(len(last)):
        while waypoint[t] < last[t] and waypoint_s[waypoint[t] + 1] <= time_s:
            waypoint[t] += 1
        start = end = waypoint[t]
        share = 0.0
        present[t] = waypoint_present[start] and waypoint_s[start] <= time_s
        if start < last[t] and waypoint_s[start] <= time_s:
            end = start + 1
            elapsed_s = time_s - waypoint_s[start]
            share = elapsed_s / (waypoint_s[end] - waypoint_s[start]) if present[t] else 1.0
        for axis in range(2):
            xy_m[t, axis] = (1 - share) * waypoint_m[start, axis] + share * waypoint_m[end, axis]


@kernel
def _travel(
    legs: NDArray[Any],
    ways_m: NDArray[np.float64],
    site_xy_m: NDArray[np.float64],
    corners_m: NDArray[np.float64],
    clearance_m: NDArray[np.float64],
    xy_m: NDArray[np.float64],
) -> None:
    """p = site + start + (way - from) · direction, (n, 2), on the leg that holds each way."""
    for t in range(len(legs)):
        leg, way_m = legs[t], ways_m[t]
        while leg.to_m <= way_m:
            _next_leg(leg, corners_m[leg.sector], clearance_m[t])
        xy_m[t, 0] = site_xy_m[leg.sector, 0] + leg.x + (way_m - leg.from_m) * leg.dx
        xy_m[t, 1] = site_xy_m[leg.sector, 1] + leg.y + (way_m - leg.from_m) * leg.dy


@kernel
def _next_leg(leg: Any, corners_m: NDArray[np.float64], clearance_m: float) -> None:
    """Start a leg p + λ d at the end of the last, and end it at the first wall.

    An edge c + μ e of `corners_m` (k, 2) is met at λ = det(c - p, e) / det(d, e), if 0 ≤ μ ≤ 1.
    """
    leg.x += (leg.to_m - leg.from_m) * leg.dx
    leg.y += (leg.to_m - leg.from_m) * leg.dy
    leg.dx, leg.dy, leg.from_m, leg.to_m = leg.next_dx, leg.next_dy, leg.to_m, math.inf
    for k in range(len(corners_m) - 1 if leg.in_area else 0):
        to_x, to_y = corners_m[k, 0] - leg.x, corners_m[k, 1] - leg.y
        edge_x = corners_m[k + 1, 0] - corners_m[k, 0]
        edge_y = corners_m[k + 1, 1] - corners_m[k, 1]
        outwards = leg.dx * edge_y - leg.dy * edge_x
        if outwards > 0:
            edge_m = math.sqrt(edge_x * edge_x + edge_y * edge_y)
            along_m = (to_x * leg.dy - to_y * leg.dx) / outwards * edge_m
            if -_SLACK_M <= along_m <= edge_m + _SLACK_M:
                _mirror(leg, (to_x * edge_y - to_y * edge_x) / outwards, edge_y, -edge_x)
    if clearance_m > 0 and leg.x * leg.dx + leg.y * leg.dy < 0:
        _meet_circle(leg, 0.0, 0.0, clearance_m, -1.0)
    _meet_circle(leg, leg.disc_x, leg.disc_y, leg.disc_m, 1.0)
    if leg.to_m == math.inf:  # Rounding let it slip out at a corner, so it stays there.
        leg.dx = leg.dy = 0.0


@kernel
def _meet_circle(leg: Any, centre_x: float, centre_y: float, radius_m: float, side: float) -> None:
    """|q + λ d| = r at λ = -q·d + side √((q·d)² - |q|² + r²), where q = p - centre.

    `side` is -1 to meet the circle from outside, and 1 from inside.
    """
    x, y = leg.x - centre_x, leg.y - centre_y
    closest_m = -(x * leg.dx + y * leg.dy)
    half_chord_m2 = closest_m * closest_m - (x * x + y * y - radius_m * radius_m)
    if half_chord_m2 > 0:
        length_m = closest_m + side * math.sqrt(half_chord_m2)
        _mirror(leg, length_m, x + length_m * leg.dx, y + length_m * leg.dy)


@kernel
def _mirror(leg: Any, length_m: float, normal_x: float, normal_y: float) -> None:
    """End the leg at a wall with normal n, to go on along d - 2 (d·n) n / |n|².

    Nothing changes if the wall lies behind the leg or another comes first.
    """
    if length_m >= -_SLACK_M and leg.from_m + length_m < leg.to_m:
        leg.to_m = leg.from_m + max(length_m, 0.0)
        along = leg.dx * normal_x + leg.dy * normal_y
        twice = 2 * along / (normal_x * normal_x + normal_y * normal_y)
        leg.next_dx, leg.next_dy = leg.dx - twice * normal_x, leg.dy - twice * normal_y
