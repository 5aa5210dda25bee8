"""Cells and neighbours of sites that stand anywhere. On a hexagonal grid they are the hexagons."""

import cmath
import statistics
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ifco.channel import hexagons

MAX_SPACING_M = 10_000.0
"""Sites farther apart than this do not shape each other's cells."""
LONE_SPACING_M = 1400.0
UNCONNECTED = np.iinfo(np.int16).max

_OPEN = -1

# A convex polygon around a site, counter-clockwise: each corner, and the site beyond the edge that
# starts there.
Polygon = list[tuple[complex, int]]


@dataclass(frozen=True)
class Cells:
    outline_m: tuple[NDArray[np.float64], ...]
    hops: NDArray[np.int16]


def voronoi_cells(xy_m: NDArray[np.float64], min_spacing_m: float) -> Cells:
    """A cell is the ground nearest to its site, cut to a hexagon of local size where it is open.

    Sites closer together than `min_spacing_m` say nothing about that size.
    """
    points = xy_m[:, 0] + 1j * xy_m[:, 1]
    polygons = [_voronoi(points - point) for point in points]
    spacings = [
        [length for length in _gabriel_m(polygon, points - point) if length > min_spacing_m]
        for point, polygon in zip(points, polygons, strict=True)
    ]
    known_m = [statistics.median_low(lengths) for lengths in spacings if lengths]
    usual_m = statistics.median(known_m or [max(LONE_SPACING_M, 2 * min_spacing_m)])
    adjacent = np.zeros((len(points), len(points)), np.bool_)
    outlines = []
    for site, polygon in enumerate(polygons):
        lengths_m = spacings[site] or [usual_m]
        adjacent[site, _neighbours(_within_hexagon(polygon, max(lengths_m)))] = True
        if _reach_m(polygon) > max(lengths_m):
            polygon = _within_hexagon(polygon, statistics.median_low(lengths_m) / 2)
        outlines.append(_corners_m(polygon))
    return Cells(tuple(outlines), _hops(adjacent))


def tiles_m(
    xy_m: NDArray[np.float64], outline_m: tuple[NDArray[np.float64], ...]
) -> tuple[NDArray[np.float64], ...]:
    """Those outlines, grown until each is the ground nearest to its site within their hull."""
    from scipy.spatial import ConvexHull

    corners_m = np.vstack([site + cell for site, cell in zip(xy_m, outline_m, strict=True)])
    hull = corners_m[ConvexHull(corners_m).vertices] @ [1, 1j]
    points = xy_m @ [1, 1j]
    return tuple(
        _corners_m(_nearest([(corner, _OPEN) for corner in hull - point], points - point, np.inf))
        for point in points
    )


def depth_m(xy_m: NDArray[np.float64]) -> NDArray[np.float64]:
    """(sites,) how far each site lies inside the convex hull of them all."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        edges = ConvexHull(xy_m).equations
    except QhullError:  # They are fewer than three, or in a line.
        return np.zeros(len(xy_m))
    return np.asarray(np.maximum(-(xy_m @ edges[:, :2].T + edges[:, 2]).max(axis=1), 0))


def _voronoi(offsets_m: NDArray[np.complex128]) -> Polygon:
    polygon = [(complex(x, y), _OPEN) for x, y in hexagons.outline_m(MAX_SPACING_M)]
    return _nearest(polygon, offsets_m, MAX_SPACING_M)


def _nearest(polygon: Polygon, offsets_m: NDArray[np.complex128], limit_m: float) -> Polygon:
    """The part that is nearer to its site than to any other within the limit."""
    distance_m = np.abs(offsets_m)
    for other in np.argsort(distance_m, kind="stable").tolist():
        if distance_m[other] > min(2 * _reach_m(polygon), limit_m):
            break
        if distance_m[other]:
            polygon = _cut(polygon, complex(offsets_m[other]) / 2, other)
    return polygon


def _gabriel_m(polygon: Polygon, offsets_m: NDArray[np.complex128]) -> list[float]:
    """Distances to the neighbours that have no other site nearer to the midpoint."""
    around = [complex(offsets_m[other]) for _, other in polygon if other != _OPEN]
    return [abs(a) for a in around if all(abs(b - a / 2) >= abs(a / 2) for b in around)]


def _within_hexagon(polygon: Polygon, apothem_m: float) -> Polygon:
    for side in range(6):
        polygon = _cut(polygon, cmath.rect(apothem_m, (side + 0.5) * cmath.pi / 3), _OPEN)
    return polygon


def _cut(polygon: Polygon, foot_m: complex, other: int) -> Polygon:
    """The part on the site's side of the line whose nearest point is `foot_m`."""
    kept = []
    for start, end, beyond in _edges(polygon):
        a, b = (start / foot_m).real - 1, (end / foot_m).real - 1
        if a <= 0:
            kept.append((start, beyond))
        if (a <= 0) != (b <= 0):
            kept.append((start + (end - start) * a / (a - b), other if a <= 0 else beyond))
    return kept


def _neighbours(polygon: Polygon) -> list[int]:
    """Cells that only touch at a corner are not neighbours."""
    least_m = 1e-4 * _reach_m(polygon)
    return [n for start, end, n in _edges(polygon) if n != _OPEN and abs(end - start) > least_m]


def _corners_m(polygon: Polygon) -> NDArray[np.float64]:
    """(k, 2) without the points that cuts along an edge or through a corner have added."""
    points = np.array([start for start, end, _ in _edges(polygon) if abs(end - start) > 1e-6])
    edge = np.roll(points, -1) - points
    corners = points[np.angle(edge / np.roll(edge, 1)) > 1e-9]
    return np.column_stack([corners.real, corners.imag])


def _edges(polygon: Polygon) -> list[tuple[complex, complex, int]]:
    ends = polygon[1:] + polygon[:1]
    return [(start, end, beyond) for (start, beyond), (end, _) in zip(polygon, ends, strict=True)]


def _reach_m(polygon: Polygon) -> float:
    return max(abs(corner) for corner, _ in polygon)


def _hops(adjacent: NDArray[np.bool_]) -> NDArray[np.int16]:
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import shortest_path

    steps = shortest_path(csr_matrix(adjacent), directed=False, unweighted=True)
    return np.asarray(np.minimum(steps, UNCONNECTED), np.int16)
