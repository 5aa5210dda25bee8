"""The coordinates in a table, as its author gave them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ifco.scenarios.errors import InputError, shown
from ifco.scenarios.readers import numbers, projection, qualifiers
from ifco.scenarios.readers.angles import labelled, read_angles, split_pairs
from ifco.scenarios.readers.degrees import LIMITS, SWAPPED
from ifco.scenarios.readers.headings import IGNORE, Headings, NotHeadings
from ifco.scenarios.readers.qualifiers import FEET, FOOT_M, METRES, Units
from ifco.scenarios.readers.remarks import Remarks
from ifco.scenarios.readers.table import Table
from ifco.scenarios.readers.vocabulary import GEOGRAPHIC, METRIC, PAIR, PARTS, WORDS
from ifco.scenarios.tables import Floats

COORDINATE_ROLES = ("x", "y", "latitude", "longitude", "coordinates")


@dataclass(frozen=True)
class Places:
    table: Table
    east_north: Floats  # [rows, 2]: x and y, or longitude and latitude
    geographic: bool

    def only(self, keep: ArrayLike) -> "Places":
        mask = np.asarray(keep, np.bool_)
        return Places(self.table.only(mask.tolist()), self.east_north[mask], self.geographic)

    def record(self) -> None:
        """Make the table tell the range of these rows."""
        roles = ("x", "y") if "x" in self.table.cells else ("longitude", "latitude")
        for role, values in zip(roles, self.east_north.T, strict=True):
            unit = self.table.ranges.pop(role, (0, 0, "°"))[2]
            self.table.record(role, values, unit)

    def extent(self) -> str:
        """What a user needs to know to choose an area."""
        east, north = self.east_north.T
        return (
            f"the rows reach from south {north.min():.8g} to north {north.max():.8g}, "
            f"west {east.min():.8g} to east {east.max():.8g}"
        )


def choose_coordinates(
    headings: Headings, mapped: Mapping[str, str | None], prefer_metres: bool
) -> dict[str, int]:
    if (both := mapped.get("latitude")) and both == mapped.get("longitude") != IGNORE:
        return {"coordinates": headings.named(both, f"{headings.section}.latitude")}
    if headings.axes and not any(map(mapped.get, COORDINATE_ROLES)):
        return {headings.cells[0]: 0, headings.cells[1]: 1}
    kinds = [METRIC, GEOGRAPHIC] if prefer_metres else [GEOGRAPHIC, METRIC]
    for usual in [kind for kind in kinds if any(map(mapped.get, kind))] or kinds:
        if len(chosen := headings.pick(usual, mapped)) == 2 and len(set(chosen.values())) == 2:
            return chosen | (_angle_parts(headings, chosen) if usual is GEOGRAPHIC else {})
    # One word is little evidence: a row of values may say "GPS" too.
    only_words = len(headings.cells) > 1 and not any(re.match(r"-?\d", c) for c in headings.cells)
    if only_words and (pair := headings.find("coordinates", PAIR)) is not None:
        return {"coordinates": pair}
    if only_words and (keyed := [i for i, cell in enumerate(headings.below) if labelled(cell)]):
        return {"coordinates": keyed[0]}
    fix = f", or name the columns in {headings.section}" if headings.section else ""
    raise NotHeadings(f"found no coordinates: head them x_m and y_m or latitude and longitude{fix}")


def _angle_parts(headings: Headings, chosen: Mapping[str, int]) -> dict[str, int]:
    return {
        f"{axis} {part}": index
        for (axis, word), sides in zip(WORDS.items(), ("ns", "ew"), strict=True)
        for part, pattern in PARTS.items()
        if (index := headings.find(f"{axis} {part}", [pattern.format(word, sides)])) is not None
        and index != chosen[axis]
    }


def read_places(
    table: Table, remarks: Remarks, xy_in_degrees: bool = False, epsg: int | None = None
) -> Places:
    """The coordinates of each row that has any. With `epsg`, x and y are in that grid's unit."""
    if table.epsg not in (None, epsg):
        raise InputError(f"{table.name} names its own grid: set layout.epsg = {table.epsg}")
    table = _with_coordinates(table, remarks)
    if "coordinates" in table.cells:
        split_pairs(table)
    if "x" in table.cells and not xy_in_degrees:
        numbers.settle_thousands(table)
        columns = [numbers.numbers(table, axis, _grid_units(table, epsg)) for axis in "xy"]
        for axis, values in zip("xy", columns, strict=True):
            numbers.require(table, axis, values, -1e8, 1e8, "m")
        return Places(table, np.column_stack(columns), False).only(table.sound())
    east, north = ("x", "y") if "x" in table.cells else ("longitude", "latitude")
    latitude, longitude = (
        read_angles(table, north, "latitude"),
        read_angles(table, east, "longitude"),
    )
    for index in np.flatnonzero((abs(latitude) > 90) | (abs(longitude) > 180)).tolist():
        role, axis = (north, "latitude") if abs(latitude[index]) > 90 else (east, "longitude")
        swapped = abs(latitude[index]) <= 180 and abs(longitude[index]) <= 90
        metres = "is it in metres?" if east == "x" else "metres need the headings x_m and y_m"
        hint = SWAPPED if swapped else metres
        table.reject(index, role, f"is beyond ±{LIMITS[axis]}° and so no {axis}; {hint}")
    lon_lat = np.column_stack([longitude, latitude])
    if (unknown := ~lon_lat.any(axis=1)).any() and (abs(lon_lat) > 1).any():
        if "time" in table.cells:  # a receiver that has no fix yet
            table.doubts.append(_skipped(table, np.ravel(~unknown).tolist(), "lying at 0°, 0°"))
            return Places(table, lon_lat, True).only(~unknown)
        for index in np.flatnonzero(unknown).tolist():
            table.reject(index, north, "with a longitude of 0 stands for an unknown position")
    return Places(table, lon_lat, True).only(table.sound())


def _grid_units(table: Table, epsg: int | None) -> Units:
    if (unit_m := projection.grid_unit_m(epsg)) == 1:
        return METRES
    if METRES.get(qualifiers.unit_of(table.headings["x"], METRES)) is float:
        table.doubts.append(
            f"{shown(table.headings['x'])} is read as metres, although EPSG {epsg} has another "
            "unit; head values in the grid's own unit x and y"
        )
    # The feet of a grid in feet are its own, which may be survey feet.
    own = FEET if abs(unit_m - FOOT_M) < 1e-4 else ("grid units",)
    others = {name: partial(_per, unit_m, name) for name in METRES if name not in own}
    return {**dict.fromkeys(own, float), **others}


def _per(unit_m: float, name: str, value: float) -> float:
    return METRES[name](value) / unit_m


def looks_like_degrees(xy: Floats, most_span: float) -> bool:
    """Whether supposed metres are so few, close and precise that they must be degrees."""
    reach = abs(xy).max(axis=0)
    span = float(np.ptp(xy, axis=0).max())
    decimals = 0 if span else 2
    is_fine = bool((abs(xy - xy.round(decimals)) > 1e-9).any())
    return bool(reach.max() <= 180 and reach.min() <= 90) and span < most_span and is_fine


def _with_coordinates(table: Table, remarks: Remarks) -> Table:
    columns = [table.cells[role] for role in COORDINATE_ROLES if role in table.cells]
    placed = [not all(map(numbers.is_blank, cells)) for cells in zip(*columns, strict=True)]
    if not any(placed):
        raise table.error(0, "no row has coordinates; if they are formulas, save their values")
    if not all(placed):
        cause = _skipped(table, placed, "having no coordinates")
        remarks.warnings.append(f"{table.name}: {cause}")
    return table.only(placed)


def _skipped(table: Table, kept: list[bool], cause: str) -> str:
    first = f"first {table.unit} {table.rows[kept.index(False)]}"
    return f"skipped {kept.count(False):,} of the rows for {cause}, {first}"
