"""Numbers as people write them: decimal commas, thousands separators, units, clock times."""

import math
import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime

import numpy as np

from ifco.scenarios.readers.table import Table
from ifco.scenarios.tables import Floats

Units = Mapping[str, Callable[[float], float]]

METRES: Units = {
    **dict.fromkeys(("m", "metres", "meters"), float),
    **dict.fromkeys(("ft", "feet"), lambda feet: feet * 0.3048),
    "km": lambda km: km * 1000,
}
DEGREES: Units = {
    **dict.fromkeys(("°", "º", "deg", "degrees"), float),
    **dict.fromkeys(("rad", "radians"), math.degrees),
}
DBM: Units = {
    "dbm": float,
    "dbw": lambda dbw: dbw + 30,
    "mw": lambda mw: 10 * math.log10(mw),
    "kw": lambda kw: 10 * math.log10(kw) + 60,
    **dict.fromkeys(("w", "watt", "watts"), lambda watts: 10 * math.log10(watts) + 30),
}
SECONDS: Units = {
    **dict.fromkeys(("s", "sec", "seconds"), float),
    **dict.fromkeys(("ms", "millis"), lambda ms: ms / 1000),
    **dict.fromkeys(("min", "minutes"), lambda minutes: minutes * 60),
    **dict.fromkeys(("h", "hours"), lambda hours: hours * 3600),
}

SIGNS = str.maketrans("−–‐－＋．，’\u00a0\u202f\u2009", "----+.,'   ")
PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?")
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?")
EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # 1,400 is 1.4 or 1400
CLOCK = re.compile(r"(?:(\d+):)?(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
LONGEST = 100  # characters of a number; the patterns above are slow on far more
LATEST_S = 1e10  # the year 2286, as Unix time
LARGE_ROLES = ("x", "y", "time")  # only these can run into thousands


class BadCell(ValueError):
    """The text completes the sentence "The cell ..."."""


def number(text: str, units: Units | None = None, unit: str = "") -> float:
    """One number, in the unit that it states or else in `unit`. A lone comma is decimal."""
    if len(text) > LONGEST:
        raise BadCell("is not a number")
    units, text = units or {}, text.translate(SIGNS).lower().strip().removeprefix("'")
    if stated := max((name for name in units if text.endswith(name)), key=len, default=""):
        text, unit = text.removesuffix(stated).strip(), stated
    if not PLAIN.fullmatch(text):
        if not (grouped := GROUPED.fullmatch(text)):
            raise BadCell("is not a number")
        text = text.replace(grouped[1], "")
    try:
        value = units.get(unit, float)(float(text.replace(",", ".")))
    except ValueError:
        raise BadCell(f"must be above 0 {unit}") from None
    if not math.isfinite(value):
        raise BadCell("is too large")
    return value


def seconds(text: str, unit: str = "") -> float:
    """A time as a number, a clock time with optional days, or an ISO 8601 date and time."""
    text = re.sub(r"^(\d{4})[./](\d\d)[./](\d\d)[ _](\d\d)[.:](\d\d)[.:]", r"\1-\2-\3 \4:\5:", text)
    if ":" not in text and not re.match(r"\d{4}-\d\d-\d\d", text):
        return number(text, SECONDS, unit)
    if clock := CLOCK.fullmatch(text):
        days, hours, minutes, rest = (number(part or "0") for part in clock.groups())
        return ((days * 24 + hours) * 60 + minutes) * 60 + rest
    try:
        moment = datetime.fromisoformat(re.sub(r"^(\d{4})/(\d\d)/", r"\1-\2-", text.upper()))
    except ValueError:
        raise BadCell("is not a time: use seconds, 12:30:05 or 2024-01-31 12:30:05") from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def unit_of(heading: str, units: Units) -> str:
    """The unit that a heading names, as in `Height (ft)`, `height_ft` or `Powerdbw`."""
    words: list[str] = re.findall(r"[a-z]+|%", heading.lower())
    if apart := [word for word in words if word in units]:
        return apart[-1]
    joined = [name for name in units if len(name) > 1 and "".join(words).endswith(name)]
    return max(joined, key=len, default="w" if "".join(words).endswith("powerw") else "")


def parsed(
    table: Table, role: str, parse: Callable[[str], float], *, optional: bool = False
) -> Floats:
    """A column's values, with NaN for empty optional cells and for skipped rows."""
    values = np.full(len(table.rows), np.nan)
    known: dict[str, float] = {}
    for index, cell in enumerate(table.cells.get(role, ())):
        try:
            if cell not in known:
                known[cell] = math.nan if optional and not cell else parse(cell)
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


def numbers(table: Table, role: str, units: Units, *, optional: bool = False) -> Floats:
    unit = unit_of(table.headings.get(role, ""), units)
    if units.get(unit, float) is float and (values := plain(table, role)) is not None:
        return values
    return parsed(table, role, lambda cell: number(cell, units, unit), optional=optional)


def times(table: Table) -> Floats:
    unit = unit_of(table.headings["time"], SECONDS)
    cells, dates = table.cells["time"], table.cells.get("date", [])
    if len(set(dates)) > 1 and dates != cells and CLOCK.fullmatch(cells[0]):
        cells[:] = (f"{date} {cell:0>8}" for date, cell in zip(dates, cells, strict=True))
    if SECONDS.get(unit, float) is not float or (values := plain(table, "time")) is None:
        values = parsed(table, "time", lambda cell: seconds(cell, unit))
    if values.max() > LATEST_S:
        cause = "is too large for seconds: milliseconds need the heading time_ms"
        table.reject(int(np.argmax(values > LATEST_S)), "time", cause)
    return values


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
