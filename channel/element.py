"""The pattern of one antenna element."""

import math

import numpy as np

from ifco.channel.pathloss import Floats, Paths
from ifco.scenarios.scenario import Scenario
from ifco.scenarios.schema.radio import Antenna
from ifco.scenarios.tables import AntennaPattern, Cut

_ENTRIES_PER_DEG = 50


class Parabolic:
    """The sector antenna of ITU-R M.2135, section 8.5."""

    def __init__(self, antenna: Antenna) -> None:
        self._antenna = antenna
        self.gain_dbi = antenna.gain_dbi

    def attenuation_db(self, azimuth_deg: Floats, paths: Paths, tilt_deg: Floats) -> Floats:
        antenna = self._antenna
        loss_db = azimuth_deg * azimuth_deg * (12 / antenna.beamwidth_deg**2)
        if antenna.vertical_beamwidth_deg is not None:
            loss_db += (_below_deg(paths) - tilt_deg) ** 2 * (
                12 / antenna.vertical_beamwidth_deg**2
            )
        return np.minimum(loss_db, antenna.max_attenuation_db, out=loss_db)


class Tabled:
    """The sum of a pattern's two cuts, but no deeper than the deepest point of either."""

    def __init__(self, pattern: AntennaPattern, antenna: Antenna) -> None:
        self.gain_dbi = antenna.gain_dbi if math.isnan(pattern.peak_dbi) else pattern.peak_dbi
        self._horizontal = _Curve(pattern.horizontal)
        self._vertical = pattern.vertical and _Curve(pattern.vertical)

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


def element_pattern(scenario: Scenario) -> Parabolic | Tabled:
    antenna, pattern = scenario.settings.antenna, scenario.antenna_pattern()
    return Parabolic(antenna) if pattern is None else Tabled(pattern, antenna)


def _below_deg(paths: Paths) -> Floats:
    """The angle below the horizon at which a sector sees a terminal."""
    drop_m = paths.mast_height_m - paths.terminal_height_m
    return np.asarray(np.degrees(np.arctan(drop_m / paths.distance_m)))
