"""Path loss and line of sight of 3GPP TR 38.901 V17, tables 7.4.1-1 and 7.4.2-1."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ifco.channel.pathloss import LIGHT_M_S, Floats, Itu, Losses, Paths

_F = np.float32


@dataclass(frozen=True)
class Urban:
    """Urban macro (UMa) or the street canyon of urban micro (UMi)."""

    macro: bool
    sight_halving_m = 35.0
    """50 m to 1/e (table 7.6.3.1-2)."""

    def los_probability(self, outdoor_m: Floats, height_m: Floats | float) -> Floats:
        """For the part of the distance that lies outside the terminal's building."""
        near = np.exp(outdoor_m / (-63 if self.macro else -36))
        at_street = np.minimum(18 / outdoor_m, 1) * (1 - near) + near
        return np.asarray(at_street * (1 + self._above_roofs(outdoor_m, height_m)))

    def losses(self, paths: Paths, chance: NDArray[np.float32]) -> Losses:
        """`chance` is uniform in [0, 1), and draws the height of each path's obstacles."""
        mast_m, height_m = paths.mast_height_m, paths.terminal_height_m
        obstacles_m = self._obstacles_m(paths, chance)
        per_m, carrier = paths.carrier_hz / LIGHT_M_S, math.log10(paths.carrier_hz / 1e9)
        breakpoint_m = 4 * per_m * (mast_m - obstacles_m) * (height_m - obstacles_m)
        drop_m2 = (mast_m - height_m) ** 2
        decades = 0.5 * np.log10(paths.distance_m**2 + drop_m2)
        beyond = np.maximum(decades - 0.5 * np.log10(breakpoint_m**2 + drop_m2), 0)
        if self.macro:
            seen_db = (28 + 20 * carrier) + 22 * decades + 18 * beyond
            hidden_db = (13.54 + 20 * carrier - 0.6 * (height_m - 1.5)) + 39.08 * decades
        else:
            seen_db = (32.4 + 20 * carrier) + 21 * decades + 19 * beyond
            hidden_db = (22.4 + 21.3 * carrier - 0.3 * (height_m - 1.5)) + 35.3 * decades
        return Losses(seen_db, np.maximum(seen_db, hidden_db), breakpoint_m)

    def _above_roofs(self, distance_m: Floats, height_m: Floats | float) -> Floats:
        """The term C(d, h), which only UMa has, and only above 13 m."""
        if not self.macro or np.max(height_m) <= 13:
            return np.zeros((1, 1), _F)
        raised = np.clip(np.asarray(height_m, _F) / 10 - 1.3, 0, 1) ** 1.5
        cubed = distance_m * distance_m * distance_m
        return np.asarray(1.25e-6 * raised * cubed * np.exp(distance_m / -150) * (distance_m > 18))

    def _obstacles_m(self, paths: Paths, chance: NDArray[np.float32]) -> Floats:
        """Note 1: 1 m with probability 1 / (1 + C), or else one of 12, 15, … h - 1.5 m.

        The standard's masts stand above all of these. Lower ones keep 1.5 m clear too.
        """
        odds = self._above_roofs(paths.distance_m, paths.terminal_height_m)
        if not odds.any():
            return np.ones((1, 1), _F)
        choices = np.floor((np.minimum(paths.terminal_height_m, paths.mast_height_m) - 10.5) / 3)
        excess = chance * (1 + odds) - 1
        drawn_m = 12 + 3 * np.floor(choices * excess / np.maximum(odds, 1e-9))
        return np.where((excess > 0) & (choices > 0), drawn_m, _F(1))


@dataclass(frozen=True)
class Rural:
    """Rural macro (RMa): that of M.2135 on the slant distance, and never better out of sight."""

    flat: Itu
    sight_halving_m = 42.0
    """60 m to 1/e."""

    def los_probability(self, outdoor_m: Floats, height_m: Floats | float) -> Floats:
        return self.flat.los_probability(outdoor_m, height_m)

    def losses(self, paths: Paths, chance: NDArray[np.float32]) -> Losses:
        drop_m = paths.mast_height_m - paths.terminal_height_m
        slant = dataclasses.replace(paths, distance_m=np.sqrt(paths.distance_m**2 + drop_m**2))
        losses = self.flat.losses(slant, chance)
        return losses._replace(hidden_db=np.maximum(losses.seen_db, losses.hidden_db))
