"""The sites around a place, found without a look at all the others."""

import numpy as np
from numpy.typing import NDArray

from ifco.channel.compiled import kernel
from ifco.channel.geometry import Bearings, batches
from ifco.channel.network import Network
from ifco.scenarios.limits import SAMPLED_SITES

Ints = NDArray[np.int32]


def nearest_sites(
    network: Network, xy_m: NDArray[np.float64], count: int
) -> tuple[Ints, NDArray[np.float64]]:
    """(n, count) sites and distances. Under wrap-around, they must be a small part of all."""
    from scipy.spatial import KDTree

    sites_m = network.site_xy_m
    if network.wrap_shift_m:
        shift_m = complex(*network.wrap_shift_m) * np.exp(1j * np.pi / 3 * np.arange(6))
        shifts_m = np.column_stack([shift_m.real, shift_m.imag])
        xy_m = xy_m - np.rint(xy_m @ np.linalg.inv(shifts_m[:2])) @ shifts_m[:2]
        sites_m = np.vstack([sites_m, *(sites_m + shift for shift in shifts_m)])
    distance_m, copy = KDTree(sites_m).query(xy_m, range(1, count + 1))
    return np.asarray(copy % network.sites, np.int32), distance_m


def most_sectors(network: Network, sites: int) -> int:
    """How many sectors so many sites can have."""
    return int(np.sort(np.diff(network.first_sector))[-sites:].sum())


def sectors_at(network: Network, site: Ints) -> tuple[Ints, Ints]:
    """The sectors of (n, k) sites, padded with -1, and (n, k + 1) where each site's begin."""
    sector = np.full((len(site), most_sectors(network, site.shape[1])), -1, np.int32)
    first = np.zeros((len(site), site.shape[1] + 1), np.int32)
    _list_sectors(network.first_sector, site, sector, first)
    return sector, first


@kernel
def _list_sectors(first_sector: Ints, site: Ints, sector: Ints, first: Ints) -> None:
    """sector[t, first[t, k]:first[t, k + 1]] = the sectors of site[t, k]."""
    for t in range(len(site)):
        count = 0
        for k in range(site.shape[1]):
            for own in range(first_sector[site[t, k]], first_sector[site[t, k] + 1]):
                sector[t, count] = own
                count += 1
            first[t, k + 1] = count


class Search:
    """For each site, those nearest to it and a stratified sample of the others.

    The others form rings by their rank in distance, each a constant factor wider than the last.
    One site is drawn from each ring and counts for all in it, so a sum over them is unbiased.
    """

    def __init__(self, network: Network, nearest: int, rng: np.random.Generator) -> None:
        self._nearest, self.sites = nearest, nearest + SAMPLED_SITES
        spare = np.geomspace(nearest, network.sites - SAMPLED_SITES, SAMPLED_SITES + 1)
        edges = np.rint(spare).astype(np.int64) + np.arange(SAMPLED_SITES + 1)
        self._others = np.append(np.zeros(nearest), np.diff(edges) - 1).astype(np.float32)
        drawn = rng.integers(edges[:-1], edges[1:], (network.sites, SAMPLED_SITES))
        self._site = np.empty((network.sites, self.sites), np.int32)
        for batch in batches(network.sites, network.sites):
            xy_m = network.site_xy_m[batch]
            distance_m = Bearings(network, network.first_sector[None, :-1], len(xy_m)).at(xy_m)[0]
            order = np.argsort(distance_m, axis=1, kind="stable")
            sample = np.take_along_axis(order, drawn[batch], 1)
            self._site[batch] = np.hstack([order[:, :nearest], sample])
        self._order = np.argsort(self._site, axis=1)

    def around(self, centre: Ints, home: Ints) -> tuple[Ints, NDArray[np.float32]]:
        """(n, k) ascending sites with `home` among them, and how many others each stands for."""
        site = self._site[centre]
        away = (site != home[:, None]).all(axis=1)
        site[away, self._nearest - 1] = home[away]
        order = self._order[centre]
        order[away] = np.argsort(site[away], axis=1)
        return np.take_along_axis(site, order, 1), self._others[order]
