"""Which sectors matter to each terminal of a large network."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ifco.channel.compiled import kernel
from ifco.channel.gains import Gains, Propagation
from ifco.channel.geometry import batches
from ifco.channel.surroundings import Surroundings


@dataclass(frozen=True)
class Choice:
    near: NDArray[np.int32]
    """(n, m) the sectors of the home site and the strongest sites, ascending, padded with -1."""
    far: NDArray[np.int32]
    """(n, k) the strongest of the other sectors, ascending."""
    rest_snr: NDArray[np.float32]
    """(n,) summed SNR of all that are left."""


def choose_sectors(
    propagation: Propagation,
    xy_m: NDArray[np.float64],
    surroundings: Surroundings,
    home_site: NDArray[np.int32],
) -> Choice:
    """Every path is computed, since `rest_snr` is their exact sum."""
    network, radio = propagation.network, propagation.settings.radio
    first_sector = np.searchsorted(network.sector_site, np.arange(network.sites + 1))
    most = int(np.sort(np.diff(first_sector))[-radio.near_sites :].sum())
    near = np.full((len(xy_m), most), -1, np.int32)
    far = np.empty((len(xy_m), min(radio.far_sectors, network.sectors - most)), np.int32)
    rest_snr = np.empty(len(xy_m), np.float32)
    gains = None
    for batch in batches(len(xy_m), network.sectors):
        if gains and batch.stop <= len(xy_m):
            gains.turn_to(surroundings[batch])
        else:
            gains = Gains(propagation, surroundings[batch])
        snr, _ = gains.snr(xy_m[batch])
        terminal = np.arange(len(snr))
        site_snr = np.empty((len(snr), network.sites), np.float32)
        _sum_by_site(snr, first_sector, site_snr)
        site_snr[terminal, home_site[batch]] = np.inf
        _take_sites(_strongest(site_snr, radio.near_sites), first_sector, snr, near[batch])
        far[batch] = _strongest(snr, far.shape[1])
        snr[terminal[:, None], far[batch]] = 0
        rest_snr[batch] = snr.sum(axis=1)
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
def _sum_by_site(
    snr: NDArray[np.float32], first_sector: NDArray[np.int64], site_snr: NDArray[np.float32]
) -> None:
    """site_snr[t, i] = Σ snr[t, s] over the sectors s of site i; (n, sites) from (n, sectors)."""
    for t in range(len(snr)):
        for site in range(site_snr.shape[1]):
            total = np.float32(0)
            for sector in range(first_sector[site], first_sector[site + 1]):
                total += snr[t, np.uint32(sector)]
            site_snr[t, site] = total


@kernel
def _take_sites(
    site: NDArray[np.intp],
    first_sector: NDArray[np.int64],
    snr: NDArray[np.float32],
    near: NDArray[np.int32],
) -> None:
    """near[t] = the sectors of the sites site[t], which are struck out of snr[t] with -0.0."""
    for t in range(len(site)):
        count = 0
        for k in range(site.shape[1]):
            for sector in range(first_sector[site[t, k]], first_sector[site[t, k] + 1]):
                near[t, count], snr[t, sector] = sector, -0.0
                count += 1
