"""How terminals move. A position depends on the time alone, not on the times asked before."""

import math
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ifco.channel.areas import Areas
from ifco.channel.compiled import kernel

_SLACK_M = 1e-6


class Motion(Protocol):
    moves: bool

    def at(self, time_s: float) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """(n, 2) positions and (n,) who is present, for non-decreasing times."""


class Bouncing:
    """Straight lines at constant speed, mirrored at the border of each terminal's area."""

    def __init__(
        self,
        areas: Areas,
        sector: NDArray[np.int32],
        xy_m: NDArray[np.float64],
        heading_rad: NDArray[np.float64],
        speed_m_s: float,
    ) -> None:
        self.moves = speed_m_s > 0
        self._areas, self._sector, self._speed_m_s = areas, sector, speed_m_s
        self._present = np.ones(len(sector), np.bool_)
        self._start_m = xy_m
        self._legs = np.zeros((len(sector), 8))
        self._legs[:, _X : _Y + 1] = xy_m - areas.site_xy_m[sector]
        self._legs[:, _NEXT_DX] = np.cos(heading_rad)
        self._legs[:, _NEXT_DY] = np.sin(heading_rad)

    def at(self, time_s: float) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        if not self.moves:
            return self._start_m, self._present
        areas, xy_m = self._areas, np.empty_like(self._start_m)
        _travel(
            self._legs,
            time_s * self._speed_m_s,
            self._sector,
            areas.site_xy_m,
            areas.corners_m,
            areas.clearance_m,
            xy_m,
        )
        return xy_m, self._present


# A leg of the way: where it starts (from the site), its direction, the path lengths at its ends,
# and the direction of the leg after it.
_X, _Y, _DX, _DY, _FROM, _TO, _NEXT_DX, _NEXT_DY = range(8)


@kernel
def _travel(
    legs: NDArray[np.float64],
    travelled_m: float,
    sector: NDArray[np.int32],
    site_xy_m: NDArray[np.float64],
    corners_m: NDArray[np.float64],
    clearance_m: NDArray[np.float64],
    xy_m: NDArray[np.float64],
) -> None:
    for t in range(len(legs)):
        area = sector[t]
        while legs[t, _TO] <= travelled_m:
            _next_leg(legs[t], corners_m[area], clearance_m[area])
        along_m = travelled_m - legs[t, _FROM]
        xy_m[t, 0] = site_xy_m[area, 0] + legs[t, _X] + along_m * legs[t, _DX]
        xy_m[t, 1] = site_xy_m[area, 1] + legs[t, _Y] + along_m * legs[t, _DY]


@kernel
def _next_leg(leg: NDArray[np.float64], corners_m: NDArray[np.float64], clearance_m: float) -> None:
    x = leg[_X] + (leg[_TO] - leg[_FROM]) * leg[_DX]
    y = leg[_Y] + (leg[_TO] - leg[_FROM]) * leg[_DY]
    dx, dy = leg[_NEXT_DX], leg[_NEXT_DY]
    length_m, normal_x, normal_y = math.inf, 0.0, 0.0
    for k in range(len(corners_m) - 1):
        to_x, to_y = corners_m[k, 0] - x, corners_m[k, 1] - y
        edge_x = corners_m[k + 1, 0] - corners_m[k, 0]
        edge_y = corners_m[k + 1, 1] - corners_m[k, 1]
        outwards = dx * edge_y - dy * edge_x
        if outwards > 0:
            edge_m = math.sqrt(edge_x * edge_x + edge_y * edge_y)
            reach_m = (to_x * edge_y - to_y * edge_x) / outwards
            along_m = (to_x * dy - to_y * dx) / outwards * edge_m
            if -_SLACK_M <= reach_m < length_m and -_SLACK_M <= along_m <= edge_m + _SLACK_M:
                length_m, normal_x, normal_y = reach_m, edge_y / edge_m, -edge_x / edge_m
    inwards_m = -(x * dx + y * dy)
    chord_m2 = inwards_m * inwards_m - (x * x + y * y - clearance_m * clearance_m)
    if inwards_m > 0 and chord_m2 > 0 and clearance_m > 0:
        reach_m = inwards_m - math.sqrt(chord_m2)
        if -_SLACK_M <= reach_m < length_m:
            hit_x, hit_y = x + reach_m * dx, y + reach_m * dy
            radius_m = math.sqrt(hit_x * hit_x + hit_y * hit_y)
            length_m, normal_x, normal_y = reach_m, hit_x / radius_m, hit_y / radius_m
    if length_m == math.inf:  # Rounding let it slip out at a corner: it stays there.
        dx = dy = 0.0
    mirrored = 2 * (dx * normal_x + dy * normal_y)
    leg[_X], leg[_Y], leg[_DX], leg[_DY] = x, y, dx, dy
    leg[_FROM], leg[_TO] = leg[_TO], leg[_TO] + max(length_m, 0.0)
    leg[_NEXT_DX], leg[_NEXT_DY] = dx - mirrored * normal_x, dy - mirrored * normal_y
