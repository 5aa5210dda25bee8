"""Latitudes and longitudes in a table: in one cell, in two, or spread over more."""

import re
from functools import partial

from ifco.scenarios.errors import InputError, shown
from ifco.scenarios.readers import numbers, qualifiers
from ifco.scenarios.readers.degrees import degrees
from ifco.scenarios.readers.headings import squashed
from ifco.scenarios.readers.qualifiers import DEGREES
from ifco.scenarios.readers.table import Table
from ifco.scenarios.readers.vocabulary import LAT_LON, LON_LAT, PARTS, SHAPE
from ifco.scenarios.tables import Floats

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


def labelled(cell: str) -> list[str]:
    """The latitude and the longitude of a cell that has keys, WKT or GeoJSON."""
    if point := POINT.match(cell := cell.strip()[:1000]):
        return [part for part in reversed(point.groups()) if part]
    keyed = [found[1] for key in KEYED if (found := key.search(cell))]
    return keyed if len(keyed) == 2 else []


def split_pairs(table: Table) -> None:
    """One cell with both angles. Latitude comes first, unless the cell or heading says not."""
    pairs, heading = [], squashed(table.headings["coordinates"])
    is_ordered = re.search(f"{LAT_LON}|{LON_LAT}", heading)
    for index, cell in enumerate(table.cells["coordinates"]):
        if not (pair := labelled(cell)):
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


def read_angles(table: Table, role: str, axis: str) -> Floats:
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
