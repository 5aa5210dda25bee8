"""Sites and their sectors."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ifco.channel import cells, hexagons
from ifco.scenarios.scenario import Scenario
from ifco.scenarios.schema import Settings
from ifco.scenarios.tables import Sites


@dataclass(frozen=True)
class Network:
    """Sites and sectors, each numbered from 0."""

    site_names: tuple[str, ...]
    site_xy_m: NDArray[np.float64]
    """(sites, 2)"""
    site_counted: NDArray[np.bool_]
    """(sites,) whether a site is in the statistics."""
    site_hops: NDArray[np.int16]
    """(sites, sites) steps from cell to cell, the distance d_ic; 32767 where no way leads."""
    site_outline_m: tuple[NDArray[np.float64], ...]
    """Corners of each site's cell, counter-clockwise and relative to the site."""
    sector_site: NDArray[np.int32]
    """(sectors,) ascending."""
    sector_azimuth_deg: NDArray[np.float64]
    """(sectors,) boresight, counter-clockwise from +x."""
    sector_band: NDArray[np.int32]
    """(sectors,) band 0, 1 or 2 under reuse 3."""
    sector_height_m: NDArray[np.float64]
    sector_tilt_deg: NDArray[np.float64]
    sector_power_dbm: NDArray[np.float64]
    wrap_shift_m: tuple[float, float] | None
    """Shift to one of the six copies of the layout; None without wrap-around."""

    @property
    def sites(self) -> int:
        return len(self.site_xy_m)

    @property
    def sectors(self) -> int:
        return len(self.sector_site)

    @functools.cached_property
    def first_sector(self) -> NDArray[np.int32]:
        """(sites + 1,) site i has the sectors `first_sector[i]` to `first_sector[i + 1] - 1`."""
        return np.searchsorted(self.sector_site, np.arange(self.sites + 1)).astype(np.int32)


def build_network(scenario: Scenario) -> Network:
    settings, sites = scenario.settings, scenario.sites()
    network = _hexagonal(settings) if sites is None else _listed(settings, sites)
    if not settings.layout.border_m:
        return network
    depth_m = cells.depth_m(network.site_xy_m)
    if depth_m.max() < settings.layout.border_m:
        cause = f"leaves no site to count: the innermost is {depth_m.max():.0f} m from the edge"
        raise scenario.error("layout.border_m", cause)
    return dataclasses.replace(network, site_counted=depth_m >= settings.layout.border_m)


def mapped_network(scenario: Scenario) -> Network:
    """For maps. Listed sites' cells, which are cut at the open edge, grow to leave no gaps."""
    network = build_network(scenario)
    if scenario.sites() is None:
        return network
    outline_m = cells.tiles_m(network.site_xy_m, network.site_outline_m)
    return dataclasses.replace(network, site_outline_m=outline_m)


def _hexagonal(settings: Settings) -> Network:
    layout = settings.layout
    rings, distance_m = layout.rings, layout.site_distance_m
    xy_m = hexagons.site_xy_m(rings, distance_m)
    sites = len(xy_m)
    return Network(
        site_names=tuple(str(site) for site in range(sites)),
        site_xy_m=xy_m,
        site_counted=np.ones(sites, np.bool_),
        site_hops=hexagons.hops(rings, layout.wrap_around),
        site_outline_m=(hexagons.outline_m(distance_m / 2),) * sites,
        sector_site=np.repeat(np.arange(sites, dtype=np.int32), 3),
        sector_azimuth_deg=np.tile(hexagons.BORESIGHTS_DEG, sites),
        sector_band=np.tile(np.arange(3, dtype=np.int32), sites),
        sector_height_m=np.full(3 * sites, settings.radio.mast_height_m),
        sector_tilt_deg=np.full(3 * sites, settings.antenna.tilt_deg),
        sector_power_dbm=np.full(3 * sites, settings.radio.tx_power_dbm),
        wrap_shift_m=hexagons.wrap_shift_m(rings, distance_m) if layout.wrap_around else None,
    )


def _listed(settings: Settings, sites: Sites) -> Network:
    ground = _cells(sites.xy_m.astype(np.float64).tobytes(), 2 * settings.terminals.min_distance_m)
    return Network(
        site_names=sites.names,
        site_xy_m=sites.xy_m,
        site_counted=np.ones(len(sites.names), np.bool_),
        site_hops=ground.hops,
        site_outline_m=ground.outline_m,
        sector_site=sites.sector_site.astype(np.int32),
        sector_azimuth_deg=sites.azimuth_deg,
        sector_band=_bands(sites, ground.hops),
        sector_height_m=np.nan_to_num(sites.height_m, nan=settings.radio.mast_height_m),
        sector_tilt_deg=np.nan_to_num(sites.tilt_deg, nan=settings.antenna.tilt_deg),
        sector_power_dbm=np.nan_to_num(sites.power_dbm, nan=settings.radio.tx_power_dbm),
        wrap_shift_m=None,
    )


@functools.lru_cache(maxsize=2)
def _cells(xy_m: bytes, min_spacing_m: float) -> cells.Cells:
    return cells.voronoi_cells(np.frombuffer(xy_m).reshape(-1, 2), min_spacing_m)


def _bands(sites: Sites, hops: NDArray[np.int16]) -> NDArray[np.int32]:
    """Bands go round each site, so that sectors which face the same way share one.

    A site with fewer than three sectors starts with the band that its neighbours use least.
    """
    band = np.full(len(sites.sector_site), -1, np.int32)
    for site in range(len(sites.names)):
        own = np.flatnonzero(sites.sector_site == site)
        if len(own) >= 3:
            from_first_deg = (sites.azimuth_deg[own] - hexagons.BORESIGHTS_DEG[0] + 180) % 360 - 180
            start = -np.abs(from_first_deg).argmin()
        else:
            around = band[(hops[site, sites.sector_site] == 1) & (band >= 0)]
            start = np.bincount(around, minlength=3).argmin()
        band[own] = (start + np.arange(len(own))) % 3
    return band
