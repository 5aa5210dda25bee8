"""In a large network, the sites that each terminal hears one by one, and the sum of the rest."""

import numpy as np
from numpy.typing import NDArray

from ifco.channel.compiled import kernel
from ifco.channel.gains import Gains, Propagation
from ifco.channel.geometry import batches


def choose_sectors(
    propagation: Propagation,
    xy_m: NDArray[np.float64],
    penetration_db: NDArray[np.float32],
    home_site: NDArray[np.int32],
) -> tuple[NDArray[np.int32], NDArray[np.float32]]:
    """(n, m) the sectors of the home site and the strongest sites, and (n,) the others' SNR."""
    network, sites = propagation.network, propagation.settings.radio.near_sites
    first_sector = np.searchsorted(network.sector_site, np.arange(network.sites + 1))
    most = np.sort(np.diff(first_sector))[-sites:].sum()
    sector = np.full((len(xy_m), most), -1, np.int32)
    far_snr = np.empty(len(xy_m), np.float32)
    for batch in batches(len(xy_m), network.sectors):
        snr, _ = Gains(propagation, penetration_db[batch]).snr(xy_m[batch])
        site_snr = np.empty((len(snr), network.sites), np.float32)
        _sum_by_site(snr, first_sector, site_snr)
        site_snr[np.arange(len(snr)), home_site[batch]] = np.inf
        weakest = np.partition(site_snr, -sites, axis=1)[:, -sites].copy()
        _split(site_snr, weakest, sites, first_sector, sector[batch], far_snr[batch])
    return sector, far_snr


@kernel
def _sum_by_site(
    snr: NDArray[np.float32], first_sector: NDArray[np.int64], site_snr: NDArray[np.float32]
) -> None:
    for t in range(len(snr)):
        for site in range(site_snr.shape[1]):
            total = np.float32(0)
            for sector in range(first_sector[site], first_sector[site + 1]):
                total += snr[t, np.uint32(sector)]
            site_snr[t, site] = total


@kernel
def _split(
    site_snr: NDArray[np.float32],
    weakest: NDArray[np.float32],
    sites: int,
    first_sector: NDArray[np.int64],
    heard: NDArray[np.int32],
    far_snr: NDArray[np.float32],
) -> None:
    for t in range(len(site_snr)):
        ties = sites
        for site in range(site_snr.shape[1]):
            ties -= site_snr[t, site] > weakest[t]
        count, far = 0, 0.0
        for site in range(site_snr.shape[1]):
            snr = site_snr[t, site]
            if snr > weakest[t] or (snr == weakest[t] and ties > 0):
                ties -= snr == weakest[t]
                for sector in range(first_sector[site], first_sector[site + 1]):
                    heard[t, count] = sector
                    count += 1
            else:
                far += snr
        far_snr[t] = far
