"""The local plane, in metres, that sites and terminals share."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ifco.scenarios.errors import InputError
from ifco.scenarios.readers.grid import INSTALL_EXTRA
from ifco.scenarios.tables import Floats

WGS84 = 4326
RADIUS_M = 6_378_137.0
ECCENTRICITY = 0.081819190842622


@dataclass(frozen=True)
class Plane:
    """The stereographic projection of WGS 84 about an origin (Snyder 1987, eqs. 21-24 to 21-27).

    It keeps angles. Lengths grow by 15 parts in a million at 50 km, and by 0.6% at 1,000 km.
    """

    longitude: float
    latitude: float

    def project(self, lon_lat: Floats) -> Floats:
        chi_0, chi = _conformal(math.radians(self.latitude)), _conformal(np.radians(lon_lat[:, 1]))
        east = np.radians(lon_lat[:, 0] - self.longitude)
        nearness = 1 + np.sin(chi_0) * np.sin(chi) + np.cos(chi_0) * np.cos(chi) * np.cos(east)
        scale = 2 * RADIUS_M * self._parallel / (np.cos(chi_0) * np.maximum(nearness, 1e-9))
        y = np.cos(chi_0) * np.sin(chi) - np.sin(chi_0) * np.cos(chi) * np.cos(east)
        return np.column_stack([scale * np.cos(chi) * np.sin(east), scale * y])

    def degrees(self, xy_m: Floats) -> Floats:
        """Longitudes and latitudes: the reverse of `project`."""
        chi_0 = _conformal(math.radians(self.latitude))
        x, y = xy_m.T * np.cos(chi_0) / (2 * RADIUS_M * self._parallel)
        up = 1 - x**2 - y**2
        # The place on the conformal sphere, with the origin's meridian ahead.
        north = up * np.sin(chi_0) + 2 * y * np.cos(chi_0)
        ahead = up * np.cos(chi_0) - 2 * y * np.sin(chi_0)
        latitude = chi = np.arctan2(north, np.hypot(ahead, 2 * x))
        for _ in range(6):  # Each pass leaves under 1% of the error.
            latitude = latitude + chi - _conformal(latitude)
        longitude = (self.longitude + np.degrees(np.arctan2(2 * x, ahead)) + 180) % 360 - 180
        return np.column_stack([longitude, np.degrees(latitude)])

    @property
    def _parallel(self) -> float:
        """The radius of the origin's circle of latitude, over that of the equator."""
        origin = math.radians(self.latitude)
        return math.cos(origin) / math.sqrt(1 - (ECCENTRICITY * math.sin(origin)) ** 2)

    def north_deg(self, lon_lat: Floats) -> Floats:
        """The direction of true north at each place, counter-clockwise from +x."""
        step = np.array([0, 1e-4])
        dx, dy = (self.project(lon_lat + step) - self.project(lon_lat - step)).T
        return np.asarray(np.degrees(np.arctan2(dy, dx)).round(4))

    def __str__(self) -> str:
        north, east = "NS"[self.latitude < 0], "EW"[self.longitude < 0]
        return f"{abs(self.latitude):.5f}° {north}, {abs(self.longitude):.5f}° {east}"


def _conformal(latitude: Floats | float) -> Any:
    squeeze = ECCENTRICITY * np.arctanh(ECCENTRICITY * np.sin(latitude))
    return np.arctan(np.sinh(np.arcsinh(np.tan(latitude)) - squeeze))


def plane_among(lon_lat: Floats) -> Plane:
    """The plane about the median of some places, which a stray row cannot drag away."""
    longitude, latitude = lon_lat.T
    if np.ptp(longitude % 360) < np.ptp(longitude) - 1:  # across the date line
        longitude = longitude % 360
    middle = float(np.median(longitude))
    return Plane(middle - 360 * (middle > 180), float(np.median(latitude)))


def great_circle_m(lon_lat: Floats, plane: Plane) -> Floats:
    """Roughly how far places are from a plane's origin, however far that is."""
    radius = np.hypot(*plane.project(lon_lat).T)
    return np.asarray(2 * RADIUS_M * np.arctan(radius / (2 * RADIUS_M)))


def to_degrees(xy: Floats, epsg: int) -> Floats:
    """Longitudes and latitudes of a grid's eastings and northings; infinite beyond the grid."""
    return np.column_stack(_transformer(epsg).transform(*xy.T.tolist()))


def is_in_degrees(epsg: int | None) -> bool:
    return epsg == WGS84 or (epsg is not None and _transformer(epsg).source_crs.is_geographic)


def grid_unit_m(epsg: int | None) -> float:
    """The length of a grid's unit, which is not always the metre."""
    if epsg is None or is_in_degrees(epsg):
        return 1.0
    return float(_system(epsg).axis_info[0].unit_conversion_factor)


def beyond_grid(lon_lat: Floats, epsg: int) -> NDArray[np.bool_]:
    """Which places lie far outside the region that a grid is meant for."""
    beyond = np.asarray(~np.isfinite(lon_lat).all(axis=1))
    if region := _system(epsg).area_of_use:
        longitude, latitude = np.where(beyond[:, None], 0, lon_lat).T
        width = (region.east - region.west) % 360 or 360
        beyond |= (longitude - region.west + 12) % 360 > width + 24
        beyond |= (latitude < region.south - 5) | (latitude > region.north + 5)
    return beyond


@cache
def _system(epsg: int) -> Any:
    try:
        import pyproj
    except ImportError:
        raise InputError(f"layout.epsg: to use EPSG codes, {INSTALL_EXTRA}") from None
    try:
        system = pyproj.CRS.from_epsg(epsg)
    except pyproj.exceptions.CRSError:
        raise InputError(f"layout.epsg: there is no coordinate system {epsg}") from None
    if not (system.is_projected or system.is_geographic):
        raise InputError(f"layout.epsg: {epsg} ({system.name}) does not describe a map")
    return system


@cache
def _transformer(epsg: int) -> Any:
    system = _system(epsg)
    import pyproj

    return pyproj.Transformer.from_crs(system, WGS84, always_xy=True)
