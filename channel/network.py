"""Sites and their sectors."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ifco.channel import hexagons
from ifco.scenarios.schema import Settings

if TYPE_CHECKING:
    from ifco.scenarios.scenario import Scenario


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


def build_network(scenario: "Scenario") -> Network:
    return _hexagonal(scenario.settings)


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
