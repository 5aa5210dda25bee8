"""The area of each sector: its wedge of the site's cell, less a circle around the mast."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ifco.channel.network import Network

_MAX_CLEARANCE = 0.9
"""The share of an area's reach that the circle may take, so that a tiny cell keeps some room."""


@dataclass(frozen=True)
class Areas:
    site_xy_m: NDArray[np.float64]
    """(sectors, 2)"""
    corners_m: NDArray[np.float64]
    """(sectors, k, 2) counter-clockwise from the site; the first is repeated to fill the row."""
    clearance_m: NDArray[np.float64]
    """(sectors,) radius of the circle."""

    @functools.cached_property
    def triangle_m2(self) -> NDArray[np.float64]:
        """(sectors, k - 1) the areas between the site and each edge."""
        start, end = self.corners_m[:, :-1], self.corners_m[:, 1:]
        return np.asarray(start[..., 0] * end[..., 1] - start[..., 1] * end[..., 0]) / 2

    def drop(self, rng: np.random.Generator, sector: NDArray[np.int32]) -> NDArray[np.float64]:
        """(n, 2) a uniformly random place in each of the given sectors."""
        offset_m = np.empty((len(sector), 2))
        running_m2 = np.cumsum(self.triangle_m2, axis=1)
        left = np.arange(len(sector))
        while len(left):
            area = sector[left]
            pick, out, along = rng.random((3, len(left), 1))
            edge = (running_m2[area] <= pick * running_m2[area, -1:]).sum(axis=1)
            start, end = self.corners_m[area, edge], self.corners_m[area, edge + 1]
            offset_m[left] = np.sqrt(out) * (start + along * (end - start))
            left = left[np.hypot(*offset_m[left].T) < self.clearance_m[area]]
        return np.asarray(self.site_xy_m[sector] + offset_m)


def sector_areas(network: Network, min_distance_m: float) -> Areas:
    """A sector has the directions that are nearer to its boresight than to any other's."""
    wedges: list[NDArray[np.float64]] = []
    known: dict[tuple[bytes, bytes], list[NDArray[np.float64]]] = {}
    for site, outline_m in enumerate(network.site_outline_m):
        azimuths_deg = network.sector_azimuth_deg[network.sector_site == site] % 360
        key = (outline_m.tobytes(), azimuths_deg.tobytes())
        if key not in known:
            known[key] = [_wedge(outline_m, azimuth, azimuths_deg) for azimuth in azimuths_deg]
        wedges += known[key]
    corners_m = np.empty((len(wedges), max(map(len, wedges)) + 1, 2))
    for row, wedge in zip(corners_m, wedges, strict=True):
        row[:] = wedge[0]
        row[: len(wedge)] = wedge
    # Whole micrometres make equal cells equal, however their corners were computed.
    corners_m = corners_m.round(6)
    reach_m = np.linalg.norm(corners_m, axis=2).max(axis=1)
    clearance_m = np.minimum(min_distance_m, _MAX_CLEARANCE * reach_m)
    return Areas(network.site_xy_m[network.sector_site], corners_m, clearance_m)


def geometric_sector(network: Network, xy_m: NDArray[np.float64]) -> NDArray[np.int32]:
    """(n,) the sector of the nearest site whose boresight is nearest; equal ones take turns."""
    raise NotImplementedError


def _wedge(
    outline_m: NDArray[np.float64], azimuth_deg: float, site_azimuths_deg: NDArray[np.float64]
) -> NDArray[np.float64]:
    others_deg = (site_azimuths_deg[site_azimuths_deg != azimuth_deg] - azimuth_deg) % 360
    if not len(others_deg):
        return outline_m
    first_deg = azimuth_deg - (360 - others_deg.max()) / 2
    last_deg = azimuth_deg + others_deg.min() / 2
    turn_deg = (np.degrees(np.arctan2(outline_m[:, 1], outline_m[:, 0])) - first_deg) % 360
    order = np.argsort(turn_deg)
    between = outline_m[order[turn_deg[order] < last_deg - first_deg]]
    return np.vstack([(0, 0), _exit(outline_m, first_deg), between, _exit(outline_m, last_deg)])


def _exit(outline_m: NDArray[np.float64], direction_deg: float) -> NDArray[np.float64]:
    """Where a ray from the site leaves its convex cell."""
    ray = np.array([np.cos(np.radians(direction_deg)), np.sin(np.radians(direction_deg))])
    edge = np.roll(outline_m, -1, axis=0) - outline_m
    normal = np.column_stack([edge[:, 1], -edge[:, 0]])
    return np.asarray(ray / (normal @ ray / (normal * outline_m).sum(axis=1)).max())
