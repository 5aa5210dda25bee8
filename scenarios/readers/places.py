"""The coordinates in a table, as its author gave them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ifco.scenarios.errors import InputError, shown
from ifco.scenarios.readers import numbers, projection, qualifiers
from ifco.scenarios.readers.degrees import LIMITS, SWAPPED, degrees
from ifco.scenarios.readers.headings import IGNORE, Headings, NotHeadings, squashed
from ifco.scenarios.readers.qualifiers import DEGREES, FEET, FOOT_M, METRES, Units
from ifco.scenarios.readers.remarks import Remarks
from ifco.scenarios.readers.table import Table
from ifco.scenarios.tables import Floats

OWNER = "(site|cell|tower|station|bts|enb|enodeb|antenna|ant|tx|ue|user|vehicle|gps|geo|wgs84|pos)?"
STYLE = "(dd|dec|decimal|decimaldegrees|wgs|wgs84|84|gps|uke|dms)?"
LENGTH = "(m|km|cm|ft|feet|usft|ftus|metres|meters)?"
WORDS = {
    "latitude": "(lat|lati|latitude|latitud|latitudine|breite|breitengrad"
    "|szerokosc|szergeogr(stacji)?|широта|纬度)",
    "longitude": "(lon|lng|long|longitude|longitud|longitudine|lange|laenge|langengrad|laengengrad"
    "|d[lł]ugosc|d[lł]geogr(stacji)?|долгота|经度)",
}
GEOGRAPHIC: dict[str, tuple[str, ...]] = {
    axis: (
        OWNER + word + STYLE,
        OWNER + word + "(deg|degrees|d)",
        f"cornbdg{word}",
        f".*{axis}.*",
        f"{word}(rad|norte?|sur|sud|sul|oeste|ouest|ovest)",
    )
    for axis, word in WORDS.items()
}
METRIC: dict[str, tuple[str, ...]] = {
    axis: (
        f"{axis}m",
        f"{OWNER}(utm|coord|position)?{axis}(coord|coordinate|pos|position)?{LENGTH}",
        grid,
    )
    for axis, grid in (
        ("x", f"(utm)?(easting|eastings|east|rechtswert|ostwert|xlambert(93)?|xutm){LENGTH}"),
        ("y", f"(utm)?(northing|northings|north|hochwert|nordwert|ylambert(93)?|yutm){LENGTH}"),
    )
}
# Registers often spread an angle over four columns.
PARTS = {
    "minutes": "{0}(min|minutes|m)|cornbmn{0}",
    "seconds": "{0}(sec|seconds|s)|cornbsc{0}",
    "hemisphere": "{0}(dir|direction|hem|hemisphere|ns|ew)|corcd(ns|ew){0}",
}
LAT_LON, LON_LAT = "lat(itude)?(lon|lng|long|longitude)", "(lon|lng|long|longitude)lat(itude)?"
SHAPE = "wkt|geometry|geom|thegeom"
PAIR = (f"{LAT_LON}|{LON_LAT}", "coordonnees|coordinates|coordenadas|gps|geopoint(2d)?", SHAPE)
# A heading such as "Longitude (°W)" stands for the minus signs.
OPPOSITE = {
    axis: rf"(?i)([(\[°]|\bdeg\w*)\s*{words[0]}[)\]]?$|(?<![a-z/])({words})[)\]]?$"
    for axis, words in (("latitude", "south|su[rdl]"), ("longitude", "west|oeste|o[uv]est"))
}
# O is Ost or oost in some languages, and oeste, ouest or ovest in others.
LETTER_O = re.compile(r"(?i)(?<![a-z])o(?![a-z])")
O_IS = {
    "E": r"la?e?nge(ngrad|graad)?|lengte\w*|breite\w*|standort|hoe?he|hoogte|naam",
    "W": r"longitud|longitudine|nom|nombre|nome|hauteur|altura|commune|sitio|coorde?\w*(ee|ada)s",
}
# Cells that say themselves which angle is which.
VALUE = r"""["']?\s*[:=]\s*["']?([-+]?\d+(?:[.,]\d+)?(?:e-\d+)?(?:\s*°?\s*[NSEW]\b)?)"""
KEYED = tuple(
    re.compile(rf"(?i)\b(?:{keys}){VALUE}")
    for keys in ("lat|latitude?|y", "lon|lng|long|longitude?|x")
)
POINT = re.compile(
    r"(?i)(?:SRID=4326;)?POINT\s*Z?\s*\(\s*(\S+)\s+([^\s)]+)[^)]*\)$"
    r"""|\{.*coordinates["']\s*:\s*\[\s*([-\d.]+)\s*,\s*([-\d.]+)"""
)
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
    if only_words and (keyed := [i for i, cell in enumerate(headings.below) if _labelled(cell)]):
        return {"coordinates": keyed[0]}
    fix = f", or name the columns in {headings.section}" if headings.section else ""
    raise NotHeadings(f"found no coordinates: head them x_m and y_m or latitude and longitude{fix}")


def _angle_parts(headings: Headings, chosen: Mapping[str, int]) -> dict[str, int]:
    return {
        f"{axis} {part}": index
        for axis, word in WORDS.items()
        for part, pattern in PARTS.items()
        if (index := headings.find(f"{axis} {part}", [pattern.format(word)])) is not None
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
        _split_pairs(table)
    if "x" in table.cells and not xy_in_degrees:
        numbers.settle_thousands(table)
        columns = [numbers.numbers(table, axis, _grid_units(table, epsg)) for axis in "xy"]
        for axis, values in zip("xy", columns, strict=True):
            numbers.require(table, axis, values, -1e8, 1e8, "m")
        return Places(table, np.column_stack(columns), False).only(table.sound())
    east, north = ("x", "y") if "x" in table.cells else ("longitude", "latitude")
    latitude, longitude = _angles(table, north, "latitude"), _angles(table, east, "longitude")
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


def _labelled(cell: str) -> list[str]:
    """The latitude and the longitude of a cell that has keys, WKT or GeoJSON."""
    if point := POINT.match(cell := cell.strip()[:1000]):
        return [part for part in reversed(point.groups()) if part]
    keyed = [found[1] for key in KEYED if (found := key.search(cell))]
    return keyed if len(keyed) == 2 else []


def _split_pairs(table: Table) -> None:
    """One cell with both angles. Latitude comes first, unless the cell or heading says not."""
    pairs, heading = [], squashed(table.headings["coordinates"])
    is_ordered = re.search(f"{LAT_LON}|{LON_LAT}", heading)
    for index, cell in enumerate(table.cells["coordinates"]):
        if not (pair := _labelled(cell)):
            splits = (re.split(mark, cell.strip("()[] ")) for mark in (";", r",\s+", ",", r"\s+"))
            pair = next((parts for parts in splits if len(parts) == 2), ["", ""])
            if re.search(LON_LAT, heading) or re.search(r"(?i)[EWO].*[NS]", cell):
                pair.reverse()
            elif all(pair) and not is_ordered and (cell[0] == "[" or re.fullmatch(SHAPE, heading)):
                cause = "may have either angle first: head the column lat_lon or lon_lat"
                table.reject(index, "coordinates", cause)
        if not all(pair):
            table.reject(index, "coordinates", "is not a latitude and a longitude")
        pairs.append(pair)
    for side, axis in enumerate(("latitude", "longitude")):
        table.cells[axis] = [pair[side].strip() for pair in pairs]
        table.headings[axis] = table.headings["coordinates"]
    del table.headings["coordinates"]


def _angles(table: Table, role: str, axis: str) -> Floats:
    parts = [table.cells[f"{role} {part}"] for part in PARTS if f"{role} {part}" in table.cells]
    if parts:
        table.cells[role] = list(map(_joined, table.cells[role], *parts))
    heading = table.headings[role]
    if axis == "longitude" and LETTER_O.search(" ".join([heading, *table.cells[role]])):
        letter = _letter_for_o(table, role)
        heading, *table.cells[role] = (
            LETTER_O.sub(letter, c) for c in [heading, *table.cells[role]]
        )
    is_converted = DEGREES.get(qualifiers.unit_of(heading, DEGREES), float) is not float
    if is_converted or qualifiers.steps_per_unit(heading) > 1:
        values: Floats | None = numbers.numbers(table, role, DEGREES)
    else:
        values = numbers.plain(table, role)
        numbers.doubt_heading(table, role, DEGREES, "WGS 84 degrees")
    # Python would take the 21E0012 of some registers for a power of ten.
    if values is None or re.search(r"(?i)e\d", "".join(table.cells[role])):
        values = numbers.parsed(table, role, partial(degrees, axis=axis))
    if re.search(OPPOSITE[axis], heading) and not (values < 0).any():
        return -values
    return values


def _letter_for_o(table: Table, role: str) -> str:
    """By the column's other letter, or else by the language of the headings."""
    others = set(re.findall(r"(?<![A-Z])[EW](?![A-Z])", " ".join(table.cells[role]).upper()))
    if len(others) == 1:
        return "W" if "E" in others else "E"
    words = qualifiers.plain_words(" ".join([*table.headings.values(), *table.unread]))
    for letter, language in O_IS.items():
        if re.search(rf"\b({language})\b", words):
            return letter
    fix = "O is west in French and Spanish, but east in German: write W or E"
    if "longitude" not in words:  # which is French and Portuguese too
        raise InputError(f"{table.name}, column {shown(table.headings[role])}: {fix}")
    table.doubts.append(f"the longitudes are read as west; {fix}")
    return "W"


def _joined(*parts: str) -> str:
    whole, *rest = (re.sub(r"[.,]0*$", "", part) for part in parts)
    if re.search(r"[.,]", whole):  # decimal degrees already hold the minutes and seconds
        rest = [part for part in rest if part.isalpha()]
    words = [part[0] if part.isalpha() else part or "0" for part in rest if part or any(rest)]
    return " ".join([whole, *words[:3]]).removesuffix(" 0") if whole else ""
