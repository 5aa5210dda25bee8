"""Site lists: what rows say of antennas, and how rows merge into sites and sectors."""

import math
import re
from collections.abc import Mapping
from itertools import product

import numpy as np

from ifco.scenarios import limits
from ifco.scenarios.errors import InputError, counted, listed, shown
from ifco.scenarios.readers import numbers
from ifco.scenarios.readers.headings import Headings
from ifco.scenarios.readers.names import distinct
from ifco.scenarios.readers.places import Places
from ifco.scenarios.readers.remarks import Remarks
from ifco.scenarios.readers.table import Table
from ifco.scenarios.tables import Floats, Sites

DEFAULT_AZIMUTHS_DEG = (30.0, 150.0, 270.0)  # counter-clockwise from +x, as in the hexagons
LIKELY_EIRP_DBM = 55

OF = "(antenna|ant|sector|cell|site|tx|txant)?"
ANGLE = "(deg|degrees|rad)?"
HEIGHT = "(agl)?(m|metres|meters|ft|feet)?(agl)?"
SITE = "(site|station|tower|enb|enodeb|gnb|gnodeb|nodeb|bs)"
USUAL = {
    "name": (
        f"({SITE}|bts)name|基站名称",
        "name|nom|nome|nombre|nazwa|standort",
        f"{SITE}(id|code|no|number|ref)?",
        "opref|supid|codesite|idstacji|numestacao|bts|btsid|label",
        "id",
        "(cell|sector|transmitter)(name|id)?",
    ),
    "azimuth": (
        f"{OF}(azimuth?s?|azymut|acimut|az|azim?|bearing|hoofdstraalrichting|方位角|азимут){ANGLE}",
        "(?!.*(width|bw)).*azimut.*",
        f"{OF}(direction|dir|orientation|heading){ANGLE}",
    ),
    "height": (
        f"(antenna|ant|tx|txant)(height|ht|hgt){HEIGHT}|aernbaltbas|antennenhohe|altezzaantenna.*"
        "|altura(de)?(la)?antena|(天线)?挂高",
        f"(height|hgt|hba|agl|hauteur|hohe|hoehe|hoogte|altura|wysokosc|heightaboveground){HEIGHT}",
        f"(mast|tower|site|sector|cell|structure|bs)height{HEIGHT}|supnmhaut",
    ),
    "tilt": (f"total(down)?tilt{ANGLE}", f"{OF}(down)?tilt{ANGLE}|总?下倾角"),
    "power": tuple(
        f"{kind}(power|pwr|leistung|puissance)(dbm|dbw|w|mw|kw|watts?)?"
        for kind in ("(tx|transmit|transmitter|output)", "(cell|sector|pa)?", "max(tx)?")
    ),
}
TILT_PARTS = {
    "mechanical tilt": (
        f"(mechanical|mech|m)(down)?tilt{ANGLE}|(down)?tiltmech(anical)?",
        "机械下倾角",
    ),
    "electrical tilt": (
        f"(additional)?(electrical|elec|el|e)(down)?tilt{ANGLE}|(down)?tiltelec(trical)?",
        "电子?下倾角",
    ),
}
ANTENNA_ROLES = ("azimuth", "height", "tilt", "power")
NO_DIRECTION = ("", "omni", "nd", "-")


def choose_columns(headings: Headings, mapped: Mapping[str, str | None]) -> dict[str, int]:
    chosen = headings.pick(USUAL, mapped)
    if "tilt" not in chosen and not mapped["tilt"]:
        chosen |= headings.pick(TILT_PARTS, {})
    return chosen


def read_antennas(table: Table) -> tuple[list[list[float]], Floats]:
    """Each row's compass bearings, and its height, tilt and power."""
    height_m = numbers.numbers(table, "height", numbers.METRES, optional=True)
    numbers.require(table, "height", height_m, 0, 1000, "m")
    height_m[height_m == 0] = np.nan  # registers write 0 for unknown
    tilts = []
    for role in ("tilt", *TILT_PARTS):
        tilts.append(numbers.numbers(table, role, numbers.DEGREES, optional=True))
        numbers.require(table, role, tilts[-1], -90, 90, "degrees")
    tilt_deg = np.where(np.isnan(tilts).all(axis=0), np.nan, np.nansum(tilts, axis=0))
    power_dbm = numbers.numbers(table, "power", numbers.DBM, optional=True)
    numbers.require(table, "power", power_dbm, -30, 90, "dBm, unless the heading says (W)")
    bearings = [_bearings(table, index) for index in range(len(table.rows))]
    return bearings, np.column_stack([height_m, tilt_deg, power_dbm])


def _bearings(table: Table, index: int) -> list[float]:
    """One cell may list several, as 0/120/240."""
    if (
        "azimuth" not in table.cells
        or (cell := table.cells["azimuth"][index]).lower() in NO_DIRECTION
    ):
        return []
    unit = numbers.unit_of(table.headings["azimuth"], numbers.DEGREES)
    marks = r"[|/;,]" if re.search(r",.*,|, |,[1-3]\d0$", cell) else r"[|/;]"
    parts = re.split(rf"\s*{marks}\s*|\s+(?=\d)", cell.strip("|/;[] "))
    try:
        bearings = [numbers.number(part, numbers.DEGREES, unit) for part in parts]
    except numbers.BadCell as fault:
        table.reject(index, "azimuth", str(fault))
        return []
    if max(map(abs, bearings)) > 360:
        table.reject(index, "azimuth", "must be from -360 to 360 degrees")
    return bearings


def merge(
    places: Places, xy_m: Floats, north_deg: Floats, merge_m: float, remarks: Remarks
) -> Sites:
    """Rows at one position are one site, and its rows with one bearing are one sector."""
    table = places.table
    bearings, antennas = read_antennas(table)
    groups = _groups(xy_m, merge_m)
    if len(groups) > limits.SITES:
        raise too_many(places, "sites", limits.SITES)
    sectors: list[tuple[float, ...]] = []
    for site, rows in enumerate(groups):
        facing: dict[float, list[int]] = {}
        for row in rows:
            for bearing in bearings[row]:
                azimuth_deg = round(float(north_deg[rows[0]]) - bearing, 6) % 360
                facing.setdefault(azimuth_deg, []).append(row)
        if len(facing) > limits.SECTORS_A_SITE:
            cause = f"{len(facing)} sectors at one site; the limit is {limits.SECTORS_A_SITE}"
            raise table.error(rows[0], f"{cause}, so choose an operator with layout.filter")
        for azimuth_deg, own in sorted(
            (facing or dict.fromkeys(DEFAULT_AZIMUTHS_DEG, rows)).items()
        ):
            sectors.append((site, azimuth_deg, *map(_first_stated, antennas[own].T)))
    site_of, azimuth, height, tilt, power = np.array(sectors).T.copy()
    names = table.cells.get("name", [""] * len(table.rows))
    sites = Sites(
        distinct(next((names[row] for row in rows if names[row]), "") for rows in groups),
        xy_m[[rows[0] for rows in groups]],
        site_of.astype(np.int64),
        azimuth,
        height,
        tilt,
        power,
    )
    undirected = sum(not any(bearings[row] for row in rows) for rows in groups)
    _remark(table, sites, undirected, remarks)
    return sites


def too_many(places: Places, things: str, limit: int) -> InputError:
    return InputError(
        f"{places.table.name} has more {things} than the limit of {limit:,}: choose some with "
        f"layout.area or layout.filter; {places.extent()}"
    )


def _first_stated(values: Floats) -> float:
    return next((float(value) for value in values if not math.isnan(value)), math.nan)


def _groups(xy_m: Floats, merge_m: float) -> list[list[int]]:
    """The rows of each site. A row joins the first site whose first row is near enough."""
    groups: list[list[int]] = []
    squares: dict[tuple[int, int], list[int]] = {}
    points, side_m = xy_m.tolist(), max(merge_m, 1.0)
    for row, point in enumerate(points):
        i, j = (math.floor(coordinate / side_m) for coordinate in point)
        around = product((i - 1, i, i + 1), (j - 1, j, j + 1))
        sites = (site for square in around for site in squares.get(square, ()))
        near = [site for site in sites if math.dist(point, points[groups[site][0]]) <= merge_m]
        if near:
            groups[min(near)].append(row)
            continue
        squares.setdefault((i, j), []).append(len(groups))
        groups.append([row])
        if len(groups) > limits.SITES:
            break
    return groups


def _remark(table: Table, sites: Sites, undirected: int, remarks: Remarks) -> None:
    count = len(sites.names)
    note = (
        f"{table.name}: {counted(count, 'site')} with {counted(len(sites.sector_site), 'sector')}"
    )
    if merged := len(table.rows) - count:
        note += f"; merged {counted(merged, 'row')} into a site at the same position"
    if undirected:
        note += f"; gave three sectors to {counted(undirected, 'site')} without an azimuth"
    remarks.notes.append(note)
    found = {role.split()[-1] for role in table.cells}
    if table.unread and (lacking := [role for role in ANTENNA_ROLES if role not in found]):
        remarks.notes.append(
            f"{table.name}: found no {', '.join(lacking)}; "
            f"layout.columns can name one of the unread {listed(table.unread, 8)}"
        )
    bare = any(cell[-1:].isdigit() for cell in table.cells.get("power", ()))
    if bare and not numbers.unit_of(table.headings["power"], numbers.DBM):
        heading = shown(table.headings["power"])
        remarks.warnings.append(f"{table.name}: {heading} names no unit, and is read as dBm")
    if (sites.power_dbm > LIKELY_EIRP_DBM).any():
        remarks.warnings.append(
            f"{table.name}: powers of up to {np.nanmax(sites.power_dbm):.0f} dBm may include the "
            'antenna gain, which is added again; layout.columns.power = "-" ignores the column'
        )
