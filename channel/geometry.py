"""Distances and angles from sectors to terminals, through the wrap-around."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ifco.channel.compiled import vector_kernel
from ifco.channel.network import Network

MIN_DISTANCE_M = 1.0

_F = np.float32
# atan(x) / x in degrees as a polynomial in x², within 0.0001° on [0, 1].
_A0, _A1, _A2, _A3, _A4, _A5 = (
    _F(math.degrees(c))
    for c in (0.99997726, -0.33262347, 0.19354346, -0.11643287, 0.05265332, -0.01172120)
)
_PATHS_AT_ONCE = 1 << 17


def batches(terminals: int, sectors: int) -> Iterator[slice]:
    """Groups of terminals whose paths to all sectors fit in the processor's cache."""
    size = max(1, _PATHS_AT_ONCE // sectors)
    return (slice(start, start + size) for start in range(0, terminals, size))


class Bearings:
    """Where n terminals lie as seen from m sectors each."""

    def __init__(self, network: Network, sector: NDArray[np.int32], terminals: int) -> None:
        """`sector` is (n, m), or (1, m) if it is the same for all terminals."""
        # Turned so that the shift lies along x, the copies of a site form two rectangular grids.
        shift_m = complex(*(network.wrap_shift_m or (0, 0)))
        self._period_m = abs(shift_m)
        self._turn = shift_m.conjugate() / abs(shift_m) if shift_m else complex(1)
        x_m, y_m = network.site_xy_m[network.sector_site].T
        site_m = (x_m + 1j * y_m) * self._turn
        self._site_m, self._sector = np.array([site_m.real, site_m.imag]), sector
        if len(sector) == 1:
            self._site_m = self._site_m.take(sector[0], 1)
        self._shape = (terminals, sector.shape[1])
        facing = np.exp(1j * np.radians(network.sector_azimuth_deg)) * self._turn
        boresight = np.array([facing.real, facing.imag], np.float32).take(sector, 1)
        self._boresight = np.broadcast_to(boresight, (2, *self._shape)).copy().reshape(2, -1)
        self._distance_m = np.empty(self._shape, np.float32)
        self._azimuth_deg = np.empty(self._shape, np.float32)

    def at(
        self, xy_m: NDArray[np.float64]
    ) -> tuple[NDArray[np.float32], NDArray[np.float32], NDArray[np.float32]]:
        """Distance, angle counter-clockwise from the boresight, and its sine, each (n, m).

        The first two are valid until the next call.
        """
        sine = np.empty(self._shape, np.float32)
        distance_m, azimuth_deg = self._distance_m, self._azimuth_deg
        _offsets(xy_m, self._turn, self._site_m, self._sector, distance_m, azimuth_deg)
        _polar(
            self._period_m, self._boresight, distance_m.ravel(), azimuth_deg.ravel(), sine.ravel()
        )
        return distance_m, azimuth_deg, sine


def ways_to_sectors_m(
    network: Network, xy_m: NDArray[np.float64], sector: NDArray[np.int32]
) -> NDArray[np.float64]:
    """(n, m, 2) from n places to m sectors each, or with wrap-around to their nearest copies."""
    distance_m, off_deg, _ = Bearings(network, sector, len(xy_m)).at(xy_m)
    angle = np.radians(network.sector_azimuth_deg[sector] + off_deg)
    return np.stack([-distance_m * np.cos(angle), -distance_m * np.sin(angle)], axis=-1)


@vector_kernel
def _offsets(
    xy_m: NDArray[np.float64],
    turn: complex,
    site_m: NDArray[np.float64],
    sector: NDArray[np.int32],
    dx: NDArray[np.float32],
    dy: NDArray[np.float32],
) -> None:
    """dx + j dy = (x + j y) · turn - site, each (n, m).

    `site_m` is (2, sectors) and turned. If `sector` has one row, it holds only those.
    """
    for t in range(len(xy_m)):
        x = xy_m[t, 0] * turn.real - xy_m[t, 1] * turn.imag
        y = xy_m[t, 0] * turn.imag + xy_m[t, 1] * turn.real
        if len(sector) == 1:
            for k in range(dx.shape[1]):
                dx[t, k], dy[t, k] = x - site_m[0, k], y - site_m[1, k]
        else:
            for k in range(dx.shape[1]):
                dx[t, k], dy[t, k] = x - site_m[0, sector[t, k]], y - site_m[1, sector[t, k]]


@vector_kernel
def _polar(
    period_m: float,
    boresight: NDArray[np.float32],
    distance_m: NDArray[np.float32],
    azimuth_deg: NDArray[np.float32],
    sine: NDArray[np.float32],
) -> None:
    """Distance |z|, azimuth arg(z / boresight) and its sine, for flat arrays of paths.

    z is the shortest of x + j y - period (a + b exp(jπ/3)) over whole a and b, which leads from
    the nearest copy of the site. x and y arrive in `distance_m` and `azimuth_deg`.
    """
    width, height = _F(period_m), _F(period_m * math.sqrt(3))
    per_width = _F(1 / width if period_m else 0)
    per_height = _F(1 / height if period_m else 0)
    half = _F(0.5)
    for k in range(len(sine)):
        x, y = distance_m[k], azimuth_deg[k]
        x -= width * np.floor(x * per_width + half)
        y -= height * np.floor(y * per_height + half)
        other_x = x - np.copysign(half * width, x)
        other_y = y - np.copysign(half * height, y)
        if other_x * other_x + other_y * other_y < x * x + y * y:
            x, y = other_x, other_y
        ahead = x * boresight[0, k] + y * boresight[1, k]
        left = y * boresight[0, k] - x * boresight[1, k]
        length = max(np.sqrt(x * x + y * y), _F(1e-9))
        ratio = min(abs(ahead), abs(left)) / max(abs(ahead), abs(left), _F(1e-9))
        r = ratio * ratio
        angle = ratio * (_A0 + r * (_A1 + r * (_A2 + r * (_A3 + r * (_A4 + r * _A5)))))
        angle = _F(90) - angle if abs(left) > abs(ahead) else angle
        angle = _F(180) - angle if ahead < 0 else angle
        distance_m[k] = max(length, _F(MIN_DISTANCE_M))
        azimuth_deg[k] = np.copysign(angle, left)
        sine[k] = min(max(left / length, _F(-1)), _F(1))
