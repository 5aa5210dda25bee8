"""The hexagonal layout and its wrap-around."""

import math

import numpy as np
from numpy.typing import NDArray

BORESIGHTS_DEG = (30.0, 150.0, 270.0)

# Sites have whole coordinates along the unit vectors at 30° and 90°.
_AXES = np.array([[math.sqrt(3) / 2, 0.5], [0.0, 1.0]])
_NEIGHBOURS = np.array([[1, 0], [0, 1], [-1, 1], [-1, 0], [0, -1], [1, -1]])


def site_xy_m(rings: int, site_distance_m: float) -> NDArray[np.float64]:
    """(sites, 2), ring by ring, each counter-clockwise from 30°."""
    return np.asarray(_coordinates(rings) @ _AXES * site_distance_m)


def wrap_shift_m(rings: int, site_distance_m: float) -> tuple[float, float]:
    """One of the six shifts to the copies of the layout; the others follow by turns of 60°."""
    x, y = _shifts(rings)[0] @ _AXES * site_distance_m
    return float(x), float(y)


def hops(rings: int, wrap_around: bool) -> NDArray[np.int16]:
    """(sites, sites) distance in rings."""
    a, b = _coordinates(rings).astype(np.int16).T
    da, db = a[:, None] - a, b[:, None] - b
    nearest = _ring(da, db)
    for shift_a, shift_b in _shifts(rings).tolist() if wrap_around else ():
        nearest = np.minimum(nearest, _ring(da + shift_a, db + shift_b))
    return nearest


def outline_m(apothem_m: float) -> NDArray[np.float64]:
    """(6, 2) corners of a site's hexagon around the origin, counter-clockwise."""
    angle, radius_m = np.radians(np.arange(0, 360, 60)), apothem_m * 2 / math.sqrt(3)
    return np.column_stack([radius_m * np.cos(angle), radius_m * np.sin(angle)])


def _coordinates(rings: int) -> NDArray[np.int64]:
    outer = [
        ring * _NEIGHBOURS[side] + step * _NEIGHBOURS[(side + 2) % 6]
        for ring in range(1, rings + 1)
        for side in range(6)
        for step in range(ring)
    ]
    return np.array([(0, 0), *outer])


def _shifts(rings: int) -> NDArray[np.int64]:
    return np.asarray((rings + 1) * _NEIGHBOURS + rings * np.roll(_NEIGHBOURS, 1, axis=0))


def _ring(a: NDArray[np.int16], b: NDArray[np.int16]) -> NDArray[np.int16]:
    return np.asarray(np.maximum(np.maximum(abs(a), abs(b)), abs(a + b)))
