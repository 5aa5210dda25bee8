"""The map of `ifco coverage`: best server and geometry."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_rgba_array
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ifco.channel.network import Network
from ifco.tools.report import maps
from ifco.tools.report.marks import PALE
from ifco.tools.results.intervals import Floats
from ifco.tools.results.units import Shown

_SHADES = np.array([1.0, 0.5, 1.45])
"""How far from white each sector of a site is."""


def sector_colours(network: Network) -> Floats:
    """(sectors, 3) each site takes the hue whose other users are the most cells away."""
    hue = np.zeros(network.sites, int)
    nearest = np.full((len(PALE), network.sites), np.inf)
    for site in range(network.sites):
        hue[site] = nearest[:, site].argmax()
        nearest[hue[site]] = np.minimum(nearest[hue[site]], network.site_hops[site])
    within_site = np.arange(network.sectors) - network.first_sector[network.sector_site]
    ink = 1 - to_rgba_array(PALE)[hue[network.sector_site], :3]
    return np.asarray(1 - ink * _SHADES[within_site % len(_SHADES), None]).clip(0, 1)


def coverage_figure(
    network: Network, columns: Mapping[str, NDArray[Any]], spacing_m: float | None
) -> Figure:
    """Places are dots, or squares if they lie on a grid with that spacing."""
    figure, [servers, geometry] = maps.map_panels(network, 2)
    xy_m = np.column_stack([columns["x_m"], columns["y_m"]])

    def paint(axes: Axes, values: NDArray[Any], **colours: Any) -> ScalarMappable:
        if spacing_m is None:
            x_km, y_km = xy_m.T / 1e3
            return axes.scatter(x_km, y_km, c=values, **maps.dot_style(len(xy_m)), **colours)
        column, row = ((xy_m - xy_m.min(axis=0)) / spacing_m).round().astype(int).T
        image = np.full((row.max() + 1, column.max() + 1), np.nan)
        image[row, column] = values
        x_km, y_km = (
            (low_m + spacing_m * (np.arange(count + 1) - 0.5)) / 1e3
            for low_m, count in zip(xy_m.min(axis=0), image.shape[::-1], strict=True)
        )
        axes.use_sticky_edges = False
        return axes.pcolormesh(x_km, y_km, image, zorder=1.5, rasterized=True, **colours)

    by_sector = Normalize(-0.5, network.sectors - 0.5)
    paint(servers, columns["sector"], cmap=ListedColormap(sector_colours(network)), norm=by_sector)
    servers.set_title("Best server: a hue for each site, a shade for each sector")
    low_db, high_db = np.percentile(columns["geometry_db"], [1, 99])
    norm = Normalize(np.floor(low_db), np.floor(high_db) + 1)
    scale = paint(geometry, columns["geometry_db"], norm=norm)
    maps.colour_scale([geometry], scale, Shown("Geometry", "dB"), "both")
    geometry.set_title("SINR with every sector at full power, without beams")
    maps.finish_map([servers, geometry], network, xy_m / 1e3 if spacing_m is None else ())
    return figure
