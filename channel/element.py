"""The pattern of one antenna element."""

import numpy as np

from ifco.channel.pathloss import Floats, Paths
from ifco.scenarios.scenario import Scenario
from ifco.scenarios.schema.radio import Antenna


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


def element_pattern(scenario: Scenario) -> Parabolic:
    return Parabolic(scenario.settings.antenna)


def _below_deg(paths: Paths) -> Floats:
    """The angle below the horizon at which a sector sees a terminal."""
    drop_m = paths.mast_height_m - paths.terminal_height_m
    return np.asarray(np.degrees(np.arctan(drop_m / paths.distance_m)))
