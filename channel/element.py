"""The pattern of one antenna element, and of a vertical column of them."""

import math

import numpy as np

from ifco.channel.antenna import line_gain
from ifco.channel.compiled import vector_kernel
from ifco.channel.pathloss import Floats, Paths
from ifco.scenarios.scenario import Scenario
from ifco.scenarios.schema.radio import Antenna
from ifco.scenarios.tables import AntennaPattern, Cut

_ENTRIES_PER_DEG = 50


class Parabolic:
    """The sector antenna of ITU-R M.2135, section 8.5, and of TR 38.901, table 7.3-1."""

    def __init__(self, antenna: Antenna) -> None:
        self._antenna = antenna
        self.gain_dbi = antenna.gain_dbi

    def attenuation_db(self, azimuth_deg: Floats, paths: Paths, tilt_deg: Floats) -> Floats:
        """(n, m) below the peak. It may overwrite `azimuth_deg`."""
        antenna = self._antenna
        if antenna.vertical_beamwidth_deg is not None:
            stretch = antenna.beamwidth_deg / antenna.vertical_beamwidth_deg
            azimuth_deg = np.sqrt(azimuth_deg**2 + (stretch * (_below_deg(paths) - tilt_deg)) ** 2)
        _parabola(azimuth_deg.ravel(), antenna.beamwidth_deg, antenna.max_attenuation_db)
        return azimuth_deg


@vector_kernel
def _parabola(angle_deg: Floats, beamwidth_deg: float, floor_db: float) -> None:
    """A = min(12 (θ / θ_3dB)², floor) in dB, written over the flat array of angles θ."""
    scale = np.float32(12 / (beamwidth_deg * beamwidth_deg))
    for k in range(len(angle_deg)):
        angle_deg[k] = min(scale * angle_deg[k] * angle_deg[k], np.float32(floor_db))


class Tabled:
    """The sum of a pattern's two cuts, but no deeper than the deepest point of either."""

    def __init__(self, pattern: AntennaPattern, antenna: Antenna) -> None:
        self.gain_dbi = antenna.gain_dbi if math.isnan(pattern.peak_dbi) else pattern.peak_dbi
        self._horizontal = _Curve(pattern.horizontal)
        self._vertical = _Curve(pattern.vertical) if pattern.vertical else None

    def attenuation_db(self, azimuth_deg: Floats, paths: Paths, tilt_deg: Floats) -> Floats:
        loss_db = self._horizontal.at(azimuth_deg)
        if self._vertical is None:
            return loss_db
        loss_db += self._vertical.at(_below_deg(paths) - tilt_deg)
        deepest_db = max(self._horizontal.deepest_db, self._vertical.deepest_db)
        return np.minimum(loss_db, deepest_db, out=loss_db)


class _Curve:
    """The attenuation of a cut, resampled finely enough to be read without interpolation."""

    def __init__(self, cut: Cut) -> None:
        angle_deg = np.linspace(-180, 180, 360 * _ENTRIES_PER_DEG + 1)
        gain_db = np.interp(angle_deg, cut.angle_deg, cut.gain_db, period=360)
        self._loss_db = -gain_db.astype(np.float32)
        self.deepest_db = float(self._loss_db.max())

    def at(self, angle_deg: Floats) -> Floats:
        entry = angle_deg * _ENTRIES_PER_DEG + (180 * _ENTRIES_PER_DEG + 0.5)
        return self._loss_db.take(entry.astype(np.intp), mode="clip")


class Column:
    """Elements above each other, whose phases tilt the beam down (TR 38.901, eq. 7.3-1)."""

    def __init__(self, antenna: Antenna) -> None:
        _, gain = line_gain(antenna.column_elements, antenna.column_spacing_wavelengths)
        self._gain_db = 10 * np.log10(np.maximum(gain, 1e-10)).astype(np.float32)

    def apply(self, paths: Paths, tilt_deg: Floats, pattern_db: Floats, sine: Floats) -> None:
        """Take the column's gain off an element's attenuation, and scale the azimuth's `sine`.

        Columns side by side differ in phase by sin(azimuth) cos(elevation).
        """
        drop_m = paths.mast_height_m - paths.terminal_height_m
        slant_m = np.sqrt(paths.distance_m**2 + drop_m**2)
        offset = np.abs(drop_m / slant_m - np.sin(np.radians(tilt_deg)))
        entry = offset * ((len(self._gain_db) - 1) / 2) + 0.5
        pattern_db -= self._gain_db.take(entry.astype(np.intp), mode="clip")
        sine *= paths.distance_m / slant_m


def element_pattern(scenario: Scenario) -> Parabolic | Tabled:
    antenna, pattern = scenario.settings.antenna, scenario.antenna_pattern()
    return Parabolic(antenna) if pattern is None else Tabled(pattern, antenna)


def _below_deg(paths: Paths) -> Floats:
    """The angle below the horizon at which a sector sees a terminal."""
    drop_m = paths.mast_height_m - paths.terminal_height_m
    return np.asarray(np.degrees(np.arctan(drop_m / paths.distance_m)))
