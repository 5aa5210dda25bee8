"""Path-loss models: Erceg's, those of ITU-R M.2135, and the user's own."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ifco.channel.compiled import vector_kernel
from ifco.scenarios.errors import InputError, shown, suggestion
from ifco.scenarios.scenario import Scenario
from ifco.scenarios.usercode import explain, is_reference

LIGHT_M_S = 299_792_458.0

Floats = NDArray[np.floating[Any]]


@dataclass(frozen=True)
class Paths:
    """The paths from m sectors to each of n terminals. Every array broadcasts to (n, m)."""

    distance_m: Floats
    """(n, m) along the ground, at least 1."""
    mast_height_m: Floats
    site: NDArray[np.int32]
    """The number of each sector's site."""
    x_m: Floats
    """(n, 1) where the terminal is."""
    y_m: Floats
    terminal_height_m: float
    carrier_hz: float


@dataclass(frozen=True)
class Erceg:
    """Erceg et al. (1999), with the corrections of IEEE 802.16.3c-01/29."""

    a: float
    b: float
    c: float
    k: float
    corrected: bool = True

    def __call__(self, paths: Paths) -> Floats:
        at_100_m = 20 * math.log10(4 * math.pi * 100 * paths.carrier_hz / LIGHT_M_S)
        if self.corrected:
            at_100_m += 6 * math.log10(paths.carrier_hz / 2e9)
            at_100_m -= self.k * math.log10(paths.terminal_height_m / 2)
        loss_db: Floats = np.log10(paths.distance_m)
        height_m = paths.mast_height_m
        if height_m.size > 1:
            height_m = np.broadcast_to(height_m, loss_db.shape)
        _erceg(self.a, self.b, self.c, at_100_m, height_m.flatten(), loss_db.ravel())
        return loss_db


@vector_kernel
def _erceg(
    a: float, b: float, c: float, at_100_m: float, height_m: Floats, loss_db: Floats
) -> None:
    """`loss_db` arrives holding log10 of the distance; `height_m` may be one value for all."""
    f = np.float32
    for k in range(len(loss_db)):
        mast_m = height_m[k] if len(height_m) > 1 else height_m[0]
        # Masts far above the model's 80 m would otherwise beat free space.
        exponent = max(f(a) - f(b) * mast_m + f(c) / mast_m, f(2))
        decades = loss_db[k] - f(2)
        loss_db[k] = f(at_100_m) + f(10) * max(f(2) * decades, exponent * decades)


@dataclass(frozen=True)
class Itu:
    """The macro-cell models of ITU-R M.2135-1, tables A1-2 and A1-3."""

    environment: str
    street_width_m: float
    building_height_m: float

    def __call__(self, paths: Paths) -> Floats:
        """The loss without line of sight."""
        roofs_m, mast_m = self.building_height_m, paths.mast_height_m
        at_1_km = (
            161.04
            - 7.1 * math.log10(self.street_width_m)
            + 7.5 * math.log10(roofs_m)
            + 20 * math.log10(paths.carrier_hz / 1e9)
            - (3.2 * math.log10(11.75 * paths.terminal_height_m) ** 2 - 4.97)
            - (24.37 - 3.7 * (roofs_m / mast_m) ** 2) * np.log10(mast_m)
        )
        slope = 43.42 - 3.1 * np.log10(mast_m)
        return np.asarray(at_1_km + slope * (np.log10(paths.distance_m) - 3))

    def los_probability(self, distance_m: Floats) -> Floats:
        if self.environment == "itu-uma":
            near = np.exp(distance_m / -63)
            return np.asarray(np.minimum(18 / distance_m, 1) * (1 - near) + near)
        range_m = 200 if self.environment == "itu-sma" else 1000
        return np.asarray(np.exp(np.minimum(10 - distance_m, 0) / range_m))

    def breakpoint_m(self, paths: Paths) -> Floats:
        per_m = paths.carrier_hz / LIGHT_M_S
        if self.environment == "itu-uma":
            return np.asarray(4 * (paths.mast_height_m - 1) * (paths.terminal_height_m - 1) * per_m)
        return np.asarray(2 * math.pi * paths.mast_height_m * paths.terminal_height_m * per_m)

    def los_loss_db(self, paths: Paths) -> Floats:
        breakpoint_m, ghz = self.breakpoint_m(paths), paths.carrier_hz / 1e9
        if self.environment == "itu-uma":
            decades = np.log10(paths.distance_m)
            heights = np.log10((paths.mast_height_m - 1) * (paths.terminal_height_m - 1))
            near = 22 * decades + (28 + 20 * math.log10(ghz))
            far = 40 * decades + (7.8 + 2 * math.log10(ghz) - 18 * heights)
            return np.asarray(np.where(paths.distance_m < breakpoint_m, near, far))
        roofs = self.building_height_m**1.72
        near_m = np.minimum(paths.distance_m, breakpoint_m)
        return np.asarray(
            (20 * math.log10(40 * math.pi * ghz / 3) - min(0.044 * roofs, 14.77))
            + (20 + min(0.03 * roofs, 10)) * np.log10(near_m)
            + 0.002 * math.log10(self.building_height_m) * near_m
            + 40 * np.log10(paths.distance_m / near_m)
        )


class _Own:
    """A user's model, whose answers are checked."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        model = scenario.code(_KEY)
        self._model = self._call(model) if isinstance(model, type) else model
        if not callable(self._model):
            raise _refused(scenario, "must be a function of `paths`, or a class with `__call__`")

    def __call__(self, paths: Paths) -> Floats:
        distance_m = paths.distance_m.copy()
        answer = self._call(self._model, dataclasses.replace(paths, distance_m=distance_m))
        loss_db = np.asarray(answer)
        if loss_db.dtype.kind not in "fiu" or loss_db.shape != distance_m.shape:
            cause = f"must return numbers in the shape of paths.distance_m, {distance_m.shape}"
            raise _refused(self._scenario, f"{cause}, not {shown(answer)}")
        if not (loss_db >= 0).all():
            first = np.argmin(loss_db >= 0)
            where = f"{loss_db.flat[first]:g} at {paths.distance_m.flat[first]:.0f} m"
            raise _refused(self._scenario, f"returned {where}, but a loss in dB is 0 or more")
        return np.ascontiguousarray(loss_db, np.float32)

    def _call(self, function: Callable[..., Any], *arguments: Paths) -> Any:
        try:
            return function(*arguments)
        except Exception as error:
            raise _refused(self._scenario, f"raised {explain(error)}") from error


_KEY = "radio.path_loss"
_ERCEG = {
    "erceg-a": Erceg(4.6, 0.0075, 12.6, 10.8),
    "erceg-b": Erceg(4.0, 0.0065, 17.1, 10.8),
    "erceg-c": Erceg(3.6, 0.005, 20.0, 20.0),
}
_BUILDING_HEIGHT_M = {"itu-uma": 20.0, "itu-sma": 10.0, "itu-rma": 5.0}


def path_loss_model(scenario: Scenario) -> Callable[[Paths], Floats]:
    radio = scenario.settings.radio
    name = radio.path_loss
    if name in _ERCEG:
        return dataclasses.replace(_ERCEG[name], corrected=radio.erceg_corrections)
    if name == "itu-uma" and scenario.settings.terminals.height_m <= 1:
        raise scenario.error("terminals.height_m", "the model itu-uma needs more than 1 m")
    if name in _BUILDING_HEIGHT_M:
        return Itu(name, radio.street_width_m, radio.building_height_m or _BUILDING_HEIGHT_M[name])
    if is_reference(name):
        return _Own(scenario)
    known = [*_ERCEG, *_BUILDING_HEIGHT_M]
    choice = f"is not one of {', '.join(known)} or file.py:Name"
    raise _refused(scenario, choice + suggestion(name.lower(), known))


def _refused(scenario: Scenario, cause: str) -> InputError:
    return scenario.error(_KEY, f"{shown(scenario.settings.radio.path_loss)} {cause}")
