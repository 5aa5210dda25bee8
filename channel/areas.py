"""The area of each sector: its wedge of the site's cell, less a circle around the mast."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ifco.channel.geometry import Bearings, batches
from ifco.channel.network import Network
from ifco.channel.vicinity import nearest_sites, sectors_at

_CLOSE_SITES = 12
_NUDGE_M = 0.01
_MAX_CLEARANCE = 0.9
"""The share of an area's reach that the circle may take, so that a tiny cell keeps some room."""


@dataclass(frozen=True)
class Areas:
    site_xy_m: NDArray[np.float64]
    """(sectors, 2)"""
    corners_m: NDArray[np.float64]
    """(sectors, k, 2) counter-clockwise from the site; the first is repeated to fill the row."""
    min_distance_m: float

    def clearance_m(self, sector: NDArray[Any], depth_m: NDArray[Any]) -> NDArray[np.float64]:
        """(n,) the circle's radius for terminals so deep in buildings, whose walls keep clear."""
        reach_m = np.linalg.norm(self.corners_m, axis=2).max(axis=1)[sector]
        wanted_m = self.min_distance_m + depth_m.astype(np.float64)
        return np.asarray(np.minimum(wanted_m, _MAX_CLEARANCE * reach_m))

    @functools.cached_property
    def _running_m2(self) -> NDArray[np.float64]:
        """(sectors, k) the area that a ray from the site has swept at each corner."""
        start, end = self.corners_m[:, :-1], self.corners_m[:, 1:]
        triangle_m2 = (start[..., 0] * end[..., 1] - start[..., 1] * end[..., 0]) / 2
        return np.pad(np.cumsum(np.maximum(triangle_m2, 0), axis=1), [(0, 0), (1, 0)])

    def drop(
        self, rng: np.random.Generator, sector: NDArray[np.int32], depth_m: NDArray[Any]
    ) -> NDArray[np.float64]:
        """(n, 2) a uniformly random place in each of the given sectors."""
        return self._draw(rng, depth_m, lambda left: sector[left])

    def scatter(
        self, rng: np.random.Generator, included: NDArray[np.bool_], depth_m: NDArray[Any]
    ) -> NDArray[np.float64]:
        """(n, 2) uniformly random places on all the ground of some sectors."""
        return self._draw(rng, depth_m, lambda left: self.choose(rng, included, len(left)))

    def choose(
        self, rng: np.random.Generator, included: NDArray[np.bool_], count: int
    ) -> NDArray[np.int32]:
        """(count,) random sectors among some, each as likely as its wedge is large."""
        size_m2 = self._running_m2[:, -1] * included
        return rng.choice(len(size_m2), count, p=size_m2 / size_m2.sum()).astype(np.int32)

    def _draw(
        self,
        rng: np.random.Generator,
        depth_m: NDArray[Any],
        sector_of: Callable[[NDArray[np.intp]], NDArray[np.integer[Any]]],
    ) -> NDArray[np.float64]:
        xy_m, left = np.empty((len(depth_m), 2)), np.arange(len(depth_m))
        while len(left):
            sector = sector_of(left)
            # One number sweeps the whole area, so a corner more on a straight edge changes nothing.
            swept, out = rng.random((2, len(left), 1))
            running_m2 = self._running_m2[sector]
            swept_m2 = swept * running_m2[:, -1:]
            edge = (running_m2[:, 1:] <= swept_m2).sum(axis=1)
            before_m2, after_m2 = (
                np.take_along_axis(running_m2, edge[:, None] + k, axis=1) for k in (0, 1)
            )
            along = (swept_m2 - before_m2) / (after_m2 - before_m2)
            start, end = self.corners_m[sector, edge], self.corners_m[sector, edge + 1]
            offset_m = np.sqrt(out) * (start + along * (end - start))
            xy_m[left] = self.site_xy_m[sector] + offset_m
            left = left[np.hypot(*offset_m.T) < self.clearance_m(sector, depth_m[left])]
        return xy_m

    def settle(
        self, sector: NDArray[np.int32], xy_m: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """The places, those on a border moved just inside, and whether each is in its wedge."""
        middle_m = self.site_xy_m + self.corners_m.mean(axis=1)
        inwards = middle_m[sector] - xy_m
        inwards /= np.linalg.norm(inwards, axis=1, keepdims=True) + _NUDGE_M
        nudged_m = xy_m + _NUDGE_M * inwards
        within, nearly = self._contain(sector, xy_m), self._contain(sector, nudged_m)
        return np.where((nearly & ~within)[:, None], nudged_m, xy_m), within | nearly

    def _contain(self, sector: NDArray[np.int32], xy_m: NDArray[np.float64]) -> NDArray[np.bool_]:
        """(n,) whether each place is within its sector's wedge, by counting crossed edges."""
        corners_m = self.corners_m[sector] - (xy_m - self.site_xy_m[sector])[:, None]
        (x0, y0), (x1, y1) = corners_m[:, :-1].T, corners_m[:, 1:].T
        crossed = ((y0 > 0) != (y1 > 0)) & ((x0 * y1 > x1 * y0) == (y1 > y0))
        return np.asarray(crossed.sum(axis=0) % 2 == 1)


def sector_areas(network: Network, min_distance_m: float) -> Areas:
    """A sector has the directions that are nearer to its boresight than to any other's."""
    wedges: list[NDArray[np.float64]] = []
    known: dict[tuple[bytes, bytes], list[NDArray[np.float64]]] = {}
    by_site = np.split(network.sector_azimuth_deg % 360, network.first_sector[1:-1])
    for outline_m, azimuths_deg in zip(network.site_outline_m, by_site, strict=True):
        key = (outline_m.tobytes(), azimuths_deg.tobytes())
        if key not in known:
            known[key] = [_wedge(outline_m, azimuth, azimuths_deg) for azimuth in azimuths_deg]
        wedges += known[key]
    corners_m = np.empty((len(wedges), max(map(len, wedges)) + 1, 2))
    for row, wedge in zip(corners_m, wedges, strict=True):
        row[:] = wedge[0]
        row[: len(wedge)] = wedge
    # Whole micrometres make equal cells equal, however their corners were computed.
    return Areas(network.site_xy_m[network.sector_site], corners_m.round(6), min_distance_m)


def locate(
    network: Network, xy_m: NDArray[np.float64]
) -> tuple[NDArray[np.int32], NDArray[np.float32]]:
    """(n,) the nearest site's sector that faces each place best, and the distance to it.

    Sectors that are equally good take turns.
    """
    sector, nearest_m = np.empty(len(xy_m), np.int32), np.empty(len(xy_m), np.float32)
    close = np.broadcast_to(np.arange(network.sites, dtype=np.int32), (len(xy_m), network.sites))
    if network.sites > 8 * _CLOSE_SITES:
        site, away_m = nearest_sites(network, xy_m, _CLOSE_SITES)
        if (away_m[:, -1] > 1.0001 * away_m[:, 0] + 1).all():  # else still more may be as near
            close = np.sort(site, axis=1)
    # Turns start anew at this period, on which the digests of released scenarios depend.
    turns = np.arange(len(xy_m)) % next(batches(1, network.sectors)).stop
    for batch in batches(len(xy_m), 3 * close.shape[1]):
        tried, _ = sectors_at(network, close[batch].copy())
        distance_m, azimuth_deg, _ = Bearings(network, tried, len(tried)).at(xy_m[batch])
        distance_m[tried < 0] = np.inf
        nearest_m[batch] = distance_m.min(axis=1)
        off_deg = np.where(distance_m == nearest_m[batch, None], np.abs(azimuth_deg), np.inf)
        rank = np.cumsum(off_deg == off_deg.min(axis=1, keepdims=True), axis=1)
        turn = turns[batch] % rank[:, -1]
        sector[batch] = tried[np.arange(len(tried)), (rank > turn[:, None]).argmax(axis=1)]
    return sector, nearest_m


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
