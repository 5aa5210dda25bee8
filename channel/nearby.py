"""Which sectors matter to each terminal of a large network."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ifco.channel.compiled import kernel
from ifco.channel.gains import Gains, Propagation
from ifco.channel.geometry import batches
from ifco.channel.surroundings import Surroundings
from ifco.channel.vicinity import Ints, Search, most_sectors, nearest_sites, sectors_at


@dataclass(frozen=True)
class Choice:
    near: NDArray[np.int32]
    """(n, m) the sectors of the home site and the strongest sites, ascending, padded with -1."""
    far: NDArray[np.int32]
    """(n, k) the strongest of the other sectors, ascending; -1 where a search found too few."""
    rest_snr: NDArray[np.float32]
    """(n,) summed SNR of all that are left."""


def choose_sectors(
    propagation: Propagation,
    xy_m: NDArray[np.float64],
    surroundings: Surroundings,
    home_site: Ints,
    search: Search | None = None,
) -> Choice:
    """Without a `search`, every path is computed, and `rest_snr` is their exact sum."""
    network, radio = propagation.network, propagation.settings.radio
    most = most_sectors(network, radio.near_sites)
    paths = most_sectors(network, search.sites if search else network.sites)
    near = np.full((len(xy_m), most), -1, np.int32)
    far = np.empty((len(xy_m), min(radio.far_sectors, paths - most)), np.int32)
    rest_snr = np.empty(len(xy_m), np.float32)
    if search:
        centre = nearest_sites(network, xy_m, 1)[0][:, 0]
    else:
        site = np.arange(network.sites, dtype=np.int32)[None]
        sector, first = sectors_at(network, site)
    gains = None
    for batch in batches(len(xy_m), paths):
        if search:
            site, stands_for = search.around(centre[batch], home_site[batch])
            sector, first = sectors_at(network, site)
        if gains and not search and batch.stop <= len(xy_m):
            gains.turn_to(surroundings[batch])
        else:
            gains = Gains(propagation, surroundings[batch], sector)
        snr, _ = gains.snr(xy_m[batch])
        site_snr = _sum_by_site(snr, first)
        strongest = _strongest(
            np.where(site == home_site[batch, None], np.inf, site_snr), radio.near_sites
        )
        _take_sites(strongest, first, sector, snr, near[batch])
        column = _strongest(snr, far.shape[1])
        struck = np.signbit(np.take_along_axis(snr, column, 1))
        far[batch] = np.where(struck, -1, np.take_along_axis(sector, column, 1))
        np.put_along_axis(snr, column, 0, 1)
        rest_snr[batch] = snr.sum(axis=1)
        if search:
            # A sample as strong as a near site is a fluke, such as a line of sight.
            limit = np.take_along_axis(site_snr, strongest, 1).min(axis=1, keepdims=True)
            rest_snr[batch] += (np.minimum(site_snr, limit) * stands_for).sum(axis=1)
    return Choice(near, far, rest_snr)


def _strongest(snr: NDArray[np.float32], count: int) -> NDArray[np.intp]:
    """The columns of each row's largest values, ascending."""
    # Compared as integers, -0.0 lies below every other value.
    keys, columns = snr.view(np.int32), np.empty((len(snr), count), np.intp)
    if count:
        least = np.partition(keys, -count, axis=1)[:, -count].copy()
        if (tied := _at_least(keys, least, columns)).any():
            # Much slower, but results depend on which of two equal sectors it takes.
            columns[tied] = np.sort(np.argpartition(keys[tied], -count, axis=1)[:, -count:], axis=1)
    return columns


@kernel
def _at_least(
    keys: NDArray[np.int32], least: NDArray[np.int32], columns: NDArray[np.intp]
) -> NDArray[np.bool_]:
    """columns[t] = those k with keys[t, k] ≥ least[t]. Returns (n,) where they do not all fit."""
    tied = np.zeros(len(keys), np.bool_)
    for t in range(len(keys)):
        count, limit = 0, least[t]
        for k in range(keys.shape[1]):
            if keys[t, k] >= limit:
                if count == columns.shape[1]:
                    tied[t] = True
                    break
                columns[t, count] = k
                count += 1
    return tied


@kernel
def _sum_by_site(snr: NDArray[np.float32], first: Ints) -> NDArray[np.float32]:
    """(n, k) Σ snr[t, s] over the columns s of each site. `first` is (n or 1, k + 1)."""
    site_snr = np.empty((len(snr), first.shape[1] - 1), np.float32)
    for t in range(len(snr)):
        row = min(t, len(first) - 1)
        for site in range(site_snr.shape[1]):
            total = np.float32(0)
            for column in range(first[row, site], first[row, site + 1]):
                total += snr[t, np.uint32(column)]
            site_snr[t, site] = total
    return site_snr


@kernel
def _take_sites(
    site: NDArray[np.intp], first: Ints, sector: Ints, snr: NDArray[np.float32], near: Ints
) -> None:
    """near[t] = the sectors of the sites site[t]. They and the padding become -0.0 in snr[t]."""
    for t in range(len(site)):
        row, count = min(t, len(first) - 1), 0
        for k in range(site.shape[1]):
            for column in range(first[row, site[t, k]], first[row, site[t, k] + 1]):
                near[t, count], snr[t, column] = sector[row, column], -0.0
                count += 1
        for column in range(first[row, -1], snr.shape[1]):
            snr[t, column] = -0.0
