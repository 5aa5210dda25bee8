"""Site lists: which columns describe the antennas, and what each row says of them."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ifco.scenarios.errors import InputError, shown
from ifco.scenarios.readers import numbers
from ifco.scenarios.readers.headings import Headings, quantity, squashed
from ifco.scenarios.readers.qualifiers import DBM, DEGREES, METRES, Units, plain_words, unit_of
from ifco.scenarios.readers.table import Table
from ifco.scenarios.readers.vocabulary import ANTENNA, MARKS, SITE_NAME, TILT, TILT_PARTS, TOTAL
from ifco.scenarios.tables import Floats, Tilt

Mapped = Mapping[str, str | None]

TILTS = ("tilt", *TILT_PARTS)
ROLES = (*ANTENNA, *TILTS)
OMNI = re.compile(r"(?i)omni|no[nt].?dire|rundstrahl|ungerichtet|всенаправ|全向")
YES = re.compile(r"(?i)y|yes|true|1(\.0)?|x|ja|oui|s[ií]m?|да|是")
NO = re.compile(r"(?i)n|no|false|0(\.0)?|nein|non|n[aã]o|нет|否")
ALL_ROUND = re.compile(r"360\b.*")
UPWARDS = r"\bele?v\w* ?ang|elevation|up ?tilt|\bup(wards?)?\b|negative\W+down"
LIST_MARKS = r"\s*[|/;]\s*|\s+(?=\d)"


def choose_columns(headings: Headings, mapped: Mapped) -> dict[str, int]:
    """The columns by role. Those of one sector, such as `Tilt 2`, have roles such as `tilt#2`."""
    across = {} if mapped["azimuth"] else _across(headings, mapped)
    chosen = _antenna(headings.without(across.values()), mapped)
    if "azimuth" in chosen and ("azimuth#1" in across or "azimuth#2" not in across):
        chosen, across = _antenna(headings, mapped), {}
    chosen = headings.pick(SITE_NAME, mapped) | chosen | across
    if any(quantity(role) == "azimuth" for role in chosen):
        for role, pattern in MARKS.items():
            free = headings.without(chosen.values())
            chosen |= {f"{role}#{index}": index for index in free.fitting(pattern)}
    return chosen


def _across(headings: Headings, mapped: Mapped) -> dict[str, int]:
    ignored = {key: heading and "-" for key, heading in mapped.items()}
    chosen: dict[str, int] = {}
    for label, own in headings.by_sector().items():
        with suppress(InputError):
            if "azimuth" in (found := _antenna(own, ignored)):
                chosen |= {f"{role}#{label}": index for role, index in found.items()}
    azimuths = [role for role in chosen if quantity(role) == "azimuth"]
    return chosen if len(azimuths) > 1 or azimuths == ["azimuth#2"] else {}


def _antenna(headings: Headings, mapped: Mapped) -> dict[str, int]:
    chosen = headings.pick(ANTENNA, mapped)
    named = {role: () for role in TILTS if mapped.get(role.replace(" ", "_"))}
    if "tilt" in named:
        return chosen | headings.pick(named, mapped)
    if not named and (total := headings.pick({"tilt": (TOTAL,)}, mapped)):
        return chosen | total
    all_parts = (i for own in TILT_PARTS.values() for p in own for i in headings.fitting(p))
    plain = headings.without(all_parts).pick({"tilt": TILT}, mapped)
    try:
        parts = headings.pick(TILT_PARTS, mapped)
    except InputError:
        if not plain:
            raise
        parts = {}
    if parts and not named and "electrical tilt" not in parts:  # RET may hold yes or no
        values = dict(enumerate(headings.below))
        remote = (i for i in headings.fitting("ret") if numbers.PLAIN.fullmatch(values.get(i, "")))
        parts |= dict(zip(["electrical tilt"], remote, strict=False))
    if not {"mechanical tilt", "electrical tilt"} <= parts.keys():
        return chosen | parts | ({} if plain.get("tilt") in parts.values() else plain)
    return chosen | (parts if named else plain or parts)


def read_antennas(table: Table) -> tuple[NDArray[np.intp], Floats]:
    """Of each antenna its row, and its bearing, height, tilt, kind of tilt and power, or NaN."""
    rows, table = _unfolded(table)
    bearing = _values(table, "azimuth", DEGREES, -360, 360, "degrees")
    bearing[_marked_omni(table, bearing)] = np.nan
    height_m = _values(table, "height", METRES, 0, 1000, "m")
    height_m[height_m == 0] = np.nan  # registers write 0 for unknown
    power_dbm = _values(table, "power", DBM, -30, 90, "dBm, unless the heading says (W)")
    for role in table.roles("power"):
        bare = any(cell[-1:].isdigit() for cell in table.cells[role])
        if bare and not unit_of(heading := table.headings[role], DBM):
            table.doubts.append(f"{shown(heading)} names no unit, and is read as dBm")
    return rows, np.column_stack([bearing, height_m, *_tilts(table), power_dbm])


def _values(table: Table, name: str, units: Units, low: int, high: int, unit: str) -> Floats:
    """A quantity, from a sector's own column or else from that of the whole row."""
    found = np.full(len(table.rows), np.nan)
    for role in sorted(table.roles(name)):
        upwards = name in TILTS and bool(re.search(UPWARDS, plain_words(table.headings[role])))
        values = numbers.numbers(table, role, units, optional=True, negated=upwards)
        numbers.require(table, role, values, low, high, unit)
        found = np.where(np.isnan(values), found, values)
    return found


def _tilts(table: Table) -> tuple[Floats, Floats]:
    parts = {name: _values(table, name, DEGREES, -90, 90, "degrees") for name in TILTS}
    kind = np.where(np.isnan(list(parts.values())).all(axis=0), np.nan, Tilt.ON_TOP)
    plain = [table.headings[role] for role in table.roles("tilt")]
    others = [table.headings[role] for name in TILT_PARTS for role in table.roles(name)]
    if plain and others:
        table.doubts.append(
            f"the tilt is taken as the sum of {shown(plain[0])} and {shown(others[0])}; "
            f"layout.columns.tilt = {shown(plain[0])} reads that column alone"
        )
    if plain:
        kind[~np.isnan(parts["tilt"])] = _kind_of(plain[0], table)
    kind[~np.isnan(parts["electrical tilt"])] = Tilt.WHOLE
    return np.nansum(list(parts.values()), axis=0) + 0 * kind, kind


def _kind_of(heading: str, table: Table) -> Tilt:
    def says(name: str, text: str) -> bool:
        return any(Headings([text]).fitting(pattern) for pattern in TILT_PARTS[name])

    if says("mechanical tilt", heading):
        return Tilt.ON_TOP
    # A tilt beside both of its parts is their sum, and beside the mechanical one the other part.
    electrical = any(says("electrical tilt", text) for text in (heading, *table.unread))
    whole = electrical or table.roles("mechanical tilt") or re.search(TOTAL, squashed(heading))
    return Tilt.WHOLE if whole else Tilt.UNKNOWN


def _marked_omni(table: Table, bearing: Floats) -> NDArray[np.bool_]:
    """Registers give antennas without a direction the azimuth 0, and say so in another column."""
    marked = np.zeros(len(bearing), np.bool_)
    for role in [role for role in table.headings if quantity(role) in MARKS]:
        cells, name = table.cells[role], quantity(role)
        words = np.array([cell[:100].upper() for cell in cells])
        kinds = set(words.tolist())
        says = {"beamwidth": ALL_ROUND, "directional": NO, "omni": YES}.get(name, OMNI)
        omni = {word for word in kinds if OMNI.search(word) or says.fullmatch(word)}
        # N may be "no" as well as "non-directional", and ND "no data": the azimuths tell.
        letters = {"ND", "O"} if name in ("omni", "directional") else {"ND"}
        for word in (letters | {"N"} if name == "omni" and not omni else letters) & kinds:
            if "D" in kinds or not (bearing[words == word] % 360 > 0).any():
                omni.add(word)
        own = np.isin(words, list(omni))
        marked |= own
        if not own.any():
            table.leave(role)
    return marked


def _unfolded(table: Table) -> tuple[NDArray[np.intp], Table]:
    """A row for each sector, where rows list several in a cell or across columns."""
    azimuths = {role: _azimuth_lists(table, role) for role in table.roles("azimuth")}
    roles = [role for role in table.headings if quantity(role) in (*ROLES, *MARKS)]
    cells: dict[str, list[str]] = {role: [] for role in roles}
    rows: list[int] = []
    for row in range(len(table.rows)):
        slots = [(role, part) for role, lists in azimuths.items() for part in lists[row]]
        slots = slots or [(next(iter(azimuths), ""), "")]
        rows += [row] * len(slots)
        for role, column in cells.items():
            cell, label = table.cells[role][row], role.partition("#")[2]
            if quantity(role) in MARKS:
                column += [cell] * len(slots)
            elif role in azimuths:
                column += [part if own == role else "" for own, part in slots]
            elif label:
                column += [cell if own == f"azimuth#{label}" else "" for own, _ in slots]
            else:
                column += _for_each(table, role, row, len(slots))
    return np.array(rows, np.intp), replace(table, cells=cells, rows=[table.rows[r] for r in rows])


def _for_each(table: Table, role: str, row: int, sectors: int) -> list[str]:
    """One value for all sectors of a row, or a list with one for each."""
    cell = table.cells[role][row]
    parts = _split(cell, commas=bool(re.search(r",.*,|, ", cell)))
    azimuths = table.cells["azimuth"][row] if "azimuth" in table.cells else ""
    if sectors == 2 and len(parts) == 1 and re.fullmatch(r"\d+, ?\d+", azimuths):
        parts = _split(cell, commas=table.separator == "," or _has_points(table, [row]))
    if len(parts) == sectors:
        return parts
    if len(set(parts)) > 1 and re.search(r"\d\s*[|/;]", cell):
        table.reject(row, role, f"must be one value, or one for each azimuth ({sectors})")
    return [parts[0] if len(set(parts)) == 1 else cell] * sectors


def _split(cell: str, commas: bool) -> list[str]:
    if numbers.is_blank(cell):
        return [cell]
    text = re.sub(r"(?i)\bn/[ad]\b", "-", cell).strip("|/;[] ")
    text = text.replace("-", "/") if re.fullmatch(r"\d+(-\d+){2,}", text) else text
    commas = commas and not re.search(r"[|/;]", text)
    return re.split(rf"\s*,\s*|{LIST_MARKS}" if commas else LIST_MARKS, text)


def _has_points(table: Table, rows: Iterable[int]) -> bool:
    """Whether the coordinates show that a comma is not the decimal mark."""
    places = [table.cells[axis] for axis in ("x", "latitude") if axis in table.cells]
    return any("." in column[row] and "," not in column[row] for row in rows for column in places)


def _azimuth_lists(table: Table, role: str) -> list[list[str]]:
    """Whether 35,215 is one azimuth or two shows in the other cells."""
    cells = table.cells[role]
    pairs = {cell: pair[1] for cell in cells if (pair := re.fullmatch(r"\d+,(\d+)", cell))}
    lists = any(re.fullmatch(r"[^|/;]*(,[^|/;]*,|, )[^|/;]*", cell) for cell in set(cells))
    points = _has_points(table, range(len(cells)))
    seconds = {cell for cell, end in pairs.items() if end[0] != "0" and 10 <= float(end) <= 360}
    if lists:
        two = set(pairs) if points else seconds
    elif points or seconds == set(pairs):
        two = {cell for cell in seconds if points or len(pairs[cell]) == 3}
    else:
        two = {cell for cell in seconds if re.search(r",[1-3]\d0$", cell)}
        two = two if any(len(end) != 3 for end in pairs.values()) else set()
    if (
        doubtful := []
        if lists
        else [cell for cell in pairs if cell in two or seconds == set(pairs)]
    ):
        table.doubts.append(
            f"the azimuth {shown(doubtful[0])} is read as "
            f"{'two sectors' if doubtful[0] in two else 'one number'}; "
            "a slash between sectors, or a decimal point, leaves no doubt"
        )
    known = {
        cell: _split(cell, cell in two or (cell not in pairs and bool(re.search(",.*,|, ", cell))))
        for cell in set(cells)
        if not (numbers.is_blank(cell) or OMNI.search(cell))
    }
    return [known.get(cell, []) for cell in cells]
