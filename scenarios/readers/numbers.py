"""Numbers as people write them: decimal commas, thousands separators, units, placeholders."""

import math
import re
from collections.abc import Callable

import numpy as np

from ifco.scenarios.errors import counted, listed, shown
from ifco.scenarios.readers.qualifiers import Units, not_understood, steps_per_unit, unit_of
from ifco.scenarios.readers.table import Table
from ifco.scenarios.tables import Floats

SIGNS = str.maketrans("−–‐－＋．，’\u00a0\u202f\u2009", "----+.,'   ")
PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?")
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?")
EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # 1,400 is 1.4 or 1400
BLANK = re.compile(
    r"(?i)[-–—?./]*|#?n[./]? ?[acd]\.?|[<(]?(null|none|nil|nan|empty|blank|na)[>)]?|\\n|unknown"
    r"|not (available|applicable|set)|no data"
    r"|tb[acd]|k\.? ?a\.?|s/[dn]|unbekannt|inconnu|desconocido|brak|нет|н/д|无|未知"
)
SYMBOLS = {"dbm": "dBm", "dbw": "dBW", "db": "dB", "dbi": "dBi", "dbd": "dBd"}
SYMBOLS |= {"w": "W", "mw": "mW", "kw": "kW"}
LONGEST = 100  # characters of a number; the patterns above are slow on far more
LARGE_ROLES = ("x", "y", "time")  # only these can run into thousands


class BadCell(ValueError):
    """The text completes the sentence "The cell ..."."""


def is_blank(cell: str) -> bool:
    """Empty, or one of the ways to write that there is no value."""
    return bool(BLANK.fullmatch(cell))


def number(text: str, units: Units | None = None, unit: str = "", steps: int = 1) -> float:
    """One number, in the unit that it states or else in `steps` of `unit`. A comma is decimal."""
    if len(text) > LONGEST:
        raise BadCell("is not a number")
    units, text = units or {}, text.translate(SIGNS).lower().strip().removeprefix("'")
    if stated := max((name for name in units if text.endswith(name)), key=len, default=""):
        text, unit, steps = text.removesuffix(stated).strip(), stated, 1
    if not PLAIN.fullmatch(text):
        if not (grouped := GROUPED.fullmatch(text)):
            raise BadCell("is not a number")
        text = text.replace(grouped[1], "")
    try:
        value = units.get(unit, float)(float(text.replace(",", ".")) / steps)
    except ValueError:
        raise BadCell(f"must be above 0 {unit}") from None
    if not math.isfinite(value):
        raise BadCell("is too large")
    return value


def parsed(
    table: Table, role: str, parse: Callable[[str], float], *, optional: bool = False
) -> Floats:
    """A column's values, with NaN for empty optional cells and for skipped rows."""
    values = np.full(len(table.rows), np.nan)
    known: dict[str, float] = {}
    for index, cell in enumerate(table.cells.get(role, ())):
        try:
            if cell not in known:
                known[cell] = math.nan if optional and is_blank(cell) else parse(cell)
            values[index] = known[cell]
        except BadCell as fault:
            table.reject(index, role, str(fault) if cell else "needs a value")
    return values


def plain(table: Table, role: str) -> Floats | None:
    """A column of nothing but plain numbers, quickly."""
    try:
        values = np.array(table.cells[role], np.float64)
    except (KeyError, ValueError):
        return None
    return values if np.isfinite(values).all() else None


def numbers(
    table: Table, role: str, units: Units, *, optional: bool = False, negated: bool = False
) -> Floats:
    """A column in our own unit, whatever its heading and cells state."""
    heading = table.headings[role]
    unit, steps = unit_of(heading, units), steps_per_unit(heading)
    converts = units.get(unit, float) is not float or steps > 1
    if converts or (values := plain(table, role)) is None:
        values = parsed(table, role, lambda c: number(c, units, unit, steps), optional=optional)
    own = next((SYMBOLS.get(name, name) for name in units if units[name] is float), "")
    said = [f" {own}".rstrip().replace(" °", "°")]
    if converts:
        said.append(f"given in {f'{1 / steps:g} ' * (steps > 1)}{SYMBOLS.get(unit, unit) or own}")
    if negated:
        values, said = 0 - values, [*said, "given upwards"]
    if blanks := optional and [cell for cell in table.cells[role] if cell and is_blank(cell)]:
        said.append(f"{counted(len(blanks), 'cell')} such as {shown(blanks[0])} taken as empty")
    table.record(role, values, ", ".join(said))
    doubt_heading(table, role, units, SYMBOLS.get(unit, unit) or own or "a share")
    return values


def doubt_heading(table: Table, role: str, units: Units, unit: str) -> None:
    if words := not_understood(heading := table.headings[role], units):
        table.doubts.append(
            f"{listed(words)} in {shown(heading)} is not understood, and the column is read as "
            f"plain {unit.replace('°', 'degrees')}; if that is right, take it out of the heading"
        )


def require(table: Table, role: str, values: Floats, low: float, high: float, unit: str) -> None:
    for index in np.flatnonzero((values < low) | (values > high)):
        table.reject(int(index), role, f"must be from {low:g} to {high:g} {unit}".strip())


def settle_thousands(table: Table) -> None:
    """Rewrite cells such as 1,400 whose meaning the other cells reveal; refuse the rest."""
    roles = [role for role in LARGE_ROLES if role in table.cells]
    if table.separator != ";" and not any("," in "".join(table.cells[role]) for role in roles):
        return
    decimal_marks, doubtful, whole = set(), [], False
    for role in roles:
        for index, cell in enumerate(table.cells[role]):
            cell = cell.translate(SIGNS).rstrip(" ms")
            if either := EITHER.fullmatch(cell):
                doubtful.append((role, index, either[1]))
            elif (grouped := GROUPED.fullmatch(cell)) and grouped[1] in ".,":
                decimal_marks.add("." if grouped[1] == "," else ",")
            else:
                whole |= cell.lstrip("-").isdigit()
                decimal_marks.update(mark for mark in ".," if mark in cell)
    for role, index, mark in doubtful:
        if decimal_marks == {mark} or (mark == "." and not decimal_marks and not whole):
            continue
        if len(decimal_marks) == 1:
            table.cells[role][index] = table.cells[role][index].replace(mark, "")
        else:
            cause = "is ambiguous: write it without a thousands separator, or add a decimal place"
            table.reject(index, role, cause)
