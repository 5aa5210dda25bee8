"""The path-loss model that a scenario names, which may be the user's own."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from ifco.channel.pathloss import Erceg, Floats, Itu, Paths
from ifco.channel.tr38901 import Rural, Urban
from ifco.scenarios.errors import InputError, shown, suggestion
from ifco.scenarios.scenario import Scenario
from ifco.scenarios.usercode import explain, is_reference

SightModel = Itu | Urban | Rural
"""The models that know of a line of sight."""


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


def path_loss_model(scenario: Scenario) -> Callable[[Paths], Floats] | SightModel:
    radio = scenario.settings.radio
    name = radio.path_loss
    if name in _ERCEG:
        return dataclasses.replace(_ERCEG[name], corrected=radio.erceg_corrections)
    if name in ("3gpp-uma", "3gpp-umi"):
        return Urban(macro=name == "3gpp-uma")
    if name in (*_BUILDING_HEIGHT_M, "3gpp-rma"):
        flat = name.replace("3gpp", "itu")
        model = Itu(flat, radio.street_width_m, radio.building_height_m or _BUILDING_HEIGHT_M[flat])
        return model if name == flat else Rural(model)
    if is_reference(name):
        return _Own(scenario)
    known = [*_ERCEG, *_BUILDING_HEIGHT_M, "3gpp-uma", "3gpp-umi", "3gpp-rma"]
    choice = f"is not one of {', '.join(known)} or file.py:Name"
    raise _refused(scenario, choice + suggestion(name.lower(), known))


def _refused(scenario: Scenario, cause: str) -> InputError:
    return scenario.error(_KEY, f"{shown(scenario.settings.radio.path_loss)} {cause}")
