"""The one place where tables are read: finding the headings and collecting the cells below."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import chain, islice, product

import numpy as np

from ifco.scenarios import limits
from ifco.scenarios.errors import InputError, listed, shown
from ifco.scenarios.files import UserFile
from ifco.scenarios.readers.grid import Grid, Row, grids
from ifco.scenarios.readers.headings import Headings, NotHeadings, quantity, squashed
from ifco.scenarios.readers.qualifiers import UNITS, other_quantity, unit_of
from ifco.scenarios.readers.remarks import Remarks
from ifco.scenarios.tables import Floats

TITLE_ROWS = 50
UNIT = re.compile(
    r"(?i)[(\[]?(-|(0[.,]0*1 ?)?([ck]?m|ft|m?s|min|deg|degrees?|rad|°|db[idmw]?|[mk]?w|%)"
    r"( (agl|a?msl|asl|ei?rp))?)?[)\]]?"
)
NUMBER = re.compile(r"(?<![^\s,;|])[-+]?\d[\d.:°'\"NSEW]*(?![^\s,;|])")
QUALIFYING = re.compile(r"(.*?)(?:(units?|uom|einheit|unite|unidad)|type|ref|reference|datum)")
TOTALS = re.compile(r"(?i)(grand )?(totals?|sum|summe|average|mean):?")

Choose = Callable[[Headings], dict[str, int]]


@dataclass
class Table:
    """The cells of the columns that matter, by role. Its selections share what they learn."""

    name: str
    headings: dict[str, str]
    cells: dict[str, list[str]]
    rows: list[int] = field(default_factory=list)  # as an editor numbers them
    separator: str = ""
    unread: list[str] = field(default_factory=list)  # the other headings
    unit: str = "row"
    skipped: dict[int, str] | None = None  # by row number, if bad rows may be skipped
    kind: str = "CSV"
    epsg: int | None = None  # if the file itself names one
    ranges: dict[str, tuple[float, float, str]] = field(default_factory=dict)  # with their units
    doubts: list[str] = field(default_factory=list)

    def roles(self, name: str) -> list[str]:
        return [role for role in self.headings if quantity(role) == name]

    def leave(self, role: str) -> None:
        """Count a column as unread after all."""
        if (heading := self.headings.pop(role, None)) and heading not in self.headings.values():
            self.unread.append(heading)

    def qualify(self, role: str, words: str) -> None:
        """Take words from elsewhere in the table as part of a heading."""
        self.headings[role] = f"{self.headings[role]} {words}".strip()
        if other_quantity(quantity(role), self.headings[role]):
            self.leave(role)
            del self.cells[role]

    def record(self, role: str, values: Floats, unit: str) -> None:
        ends = np.append(values[np.isfinite(values)], self.ranges.get(role, ())[:2])
        if len(ends):
            self.ranges[role] = float(ends.min()), float(ends.max()), unit

    def error(self, index: int, cause: str) -> InputError:
        return InputError(f"{self.name}, {self.unit} {self.rows[index]}: {cause}")

    def reject(self, index: int, role: str, cause: str) -> None:
        """Refuse a cell, and with it the file, unless bad rows may be skipped."""
        cell = self.cells[role][index]
        subject = f"{shown(cell)} in column" if cell else "the empty cell in column"
        cause = f"{subject} {shown(self.headings[role])} {cause}"
        if self.skipped is None:
            raise self.error(index, cause)
        self.skipped.setdefault(self.rows[index], cause)

    def only(self, keep: Iterable[bool]) -> "Table":
        kept = [index for index, wanted in enumerate(keep) if wanted]
        if len(kept) == len(self.rows):
            return self
        cells = {role: [column[i] for i in kept] for role, column in self.cells.items()}
        return replace(self, cells=cells, rows=[self.rows[i] for i in kept])

    def sound(self) -> list[bool]:
        """Whether each row has escaped rejection."""
        return [row not in (self.skipped or ()) for row in self.rows]


def read_table(
    file: UserFile,
    choose: Choose,
    remarks: Remarks,
    example: str,
    *,
    code_page: str | None = None,
    sheet: str | None = None,
    section: str = "",
    moving: bool = False,
) -> Table:
    """The table under the first row in which `choose` finds its columns, as in `example`."""
    own = Remarks()
    found = grids(file, code_page, sheet, moving, own)
    remarks.extend(own)
    try:
        return _search(file.name, found, choose, section, example, remarks)
    except InputError as error:
        doubts = [] if str(error).isascii() else own.warnings  # such as a wrong code page
        raise InputError("\n".join([str(error), *doubts])) from None


def _search(
    name: str, found: list[Grid], choose: Choose, section: str, example: str, remarks: Remarks
) -> Table:
    complaint, most_words, only_values = InputError(f"{name} is empty"), -1, []
    for grid in found:
        top, fault = _top_rows(grid)
        lines = (" ".join(cells) for _, cells in top if not cells[0].startswith("#"))
        only_values += [len(NUMBER.findall(line)) > 1 for line in lines]
        for place, (number, cells) in enumerate(top[:1] if grid.features else top):
            where = grid.name if grid.features else f"{grid.name}, row {number}"
            if grid.separator != " " and "".join(cells[limits.COLUMNS :]).strip():
                raise InputError(f"{where}: more columns than the limit of {limits.COLUMNS:,}")
            below = top[place + 1 :]
            headings = Headings(cells, section, below[0][1] if below else (), bool(grid.features))
            try:
                chosen = choose(headings)
            except NotHeadings as lack:
                if (words := _wordiness(grid, headings.cells)) > most_words:
                    row = "it" if grid.features else f"row {number}"
                    has = f"{row} has {listed(filter(None, headings.cells), 30)}"
                    complaint, most_words = InputError(f"{grid.name}: {lack}\n{has}"), words
                continue
            except InputError as error:
                raise InputError(f"{where}: {error}") from None
            if fault:
                raise fault
            if grid.features or not _is_title(below, choose):
                return _collect(replace(grid, rows=chain(below, grid.rows)), cells, chosen, remarks)
            complaint = InputError(f"{grid.name}: the rows below row {number} do not fit it")
            most_words = len(cells)
    raise lacks_headings(name, example) if only_values and all(only_values) else complaint


def lacks_headings(name: str, example: str) -> InputError:
    return InputError(f"{name} needs a first row of headings, such as {example}")


def _top_rows(grid: Grid) -> tuple[list[Row], InputError | None]:
    """The first rows, and any fault in them, which may only mean that the separator is wrong."""
    rows: list[Row] = []
    try:
        rows.extend(islice((row for row in grid.rows if "".join(row[1]).strip()), TITLE_ROWS))
    except InputError as fault:
        if not grid.separator:
            raise
        return rows, fault
    return rows, None


def _is_title(below: list[Row], choose: Choose) -> bool:
    """Whether a row that fits is only a title such as "Sites with latitude, longitude"."""
    if not below:
        return False
    try:
        return bool(choose(Headings(below[0][1])))
    except (NotHeadings, InputError):
        return all(len(cells) < 2 for _, cells in below)


def _wordiness(grid: Grid, cells: list[str]) -> int:
    """How much a row looks like headings, to choose the row that a complaint shows."""
    words = sum(bool(re.match(r"[^\W\d]", cell)) for cell in cells)
    return min(words, 1) if grid.separator == " " else words


def _collect(grid: Grid, header: list[str], chosen: dict[str, int], remarks: Remarks) -> Table:
    headings = {role: " ".join(header[index].split()) for role, index in chosen.items()}
    table = Table(grid.name, headings, {role: [] for role in chosen}, separator=grid.separator)
    if features := grid.features:
        table.kind, table.unit, table.epsg = features.kind, features.unit, features.epsg
    elif not grid.separator:
        table.kind = "XLSX"
    others = (cell.strip() for index, cell in enumerate(header) if index not in chosen.values())
    table.unread = list(filter(None, others))
    columns = [(table.cells[role], index) for role, index in chosen.items()]
    beside = {i: list[str]() for i, it in enumerate(header) if QUALIFYING.fullmatch(squashed(it))}
    columns += [(column, index) for index, column in beside.items()]
    width = max(index for index, cell in enumerate(header) if cell.strip()) + 1
    first_cell = ""
    for number, cells in grid.rows:
        filled = "".join(cells).strip()
        if not filled or cells == header:
            continue
        if not features and _is_remark(cells, filled):
            remarks.notes.append(f"{grid.name}: skipped the text in row {number}, {shown(filled)}")
            continue
        cells += [""] * (width - len(cells))
        if not (table.rows or features) and all(UNIT.fullmatch(cell.strip()) for cell in cells):
            for role, index in chosen.items():
                table.qualify(role, cells[index].strip(" -"))
            continue
        table.rows.append(number)
        if grid.separator and "".join(cells[max(width, len(header) - 1) :]).strip():
            cause = "is a separator within a value, or a decimal comma, not in quotes?"
            raise table.error(-1, f"{len(cells)} cells under {width} headings; {cause}")
        first_cell = cells[0]
        for column, index in columns:
            column.append(cells[index].strip())
    for index, column in beside.items():
        if index not in chosen.values():
            _qualify_by(table, header[index].strip(), column)
    if TOTALS.fullmatch(first_cell.strip()):
        remarks.warnings.append(f"{grid.name}: skipped the totals in row {table.rows[-1]}")
        table = table.only(row != table.rows[-1] for row in table.rows)
    if not table.rows:
        raise InputError(f"{grid.name} has headings but no rows")
    return table


def _qualify_by(table: Table, heading: str, column: list[str]) -> None:
    """A column such as `Height Unit` or `Power Type` says what another one's heading does not."""
    stem, is_unit = QUALIFYING.findall(squashed(heading))[0]
    words = [word for word in dict.fromkeys(column) if re.search(r"[^\W\d]", word)]
    for role, own in list(table.headings.items()):
        kind = quantity(role).rpartition(" ")[2]
        if not (units := UNITS.get(kind)) or role.startswith("filter"):
            continue
        is_named = stem.endswith(kind) or (is_unit and stem and stem in squashed(own))
        if is_named and (other := [word for word in words if other_quantity(kind, word)]):
            table.qualify(role, f"({other[0]})")
        elif not (is_named and is_unit and words) or unit_of(own, units):
            continue
        elif len(set(column) - {""}) == 1:
            table.qualify(role, f"({words[0]})")
        else:
            cells = zip(table.cells[role], column, strict=True)
            table.cells[role] = [unit.join(re.split(r"(?<=\d)(?![\d.,])", c)) for c, unit in cells]
        table.unread = [other for other in table.unread if other != heading]
    if is_unit and re.fullmatch(r"|coord.*|xy|length", stem):
        for units, word in product(UNITS.values(), words):
            said = {units.get(unit_of(own, units)) for own in table.headings.values()}
            if units.get(word.lower(), float) not in {float, *said}:
                table.doubts.append(
                    f"{shown(word)} in column {shown(heading)} is not applied; "
                    "name the unit in the heading that it belongs to"
                )


def _is_remark(cells: list[str], filled: str) -> bool:
    """A comment or a footer, which is words in one cell. `#N/A` and the like are not."""
    if filled.startswith(("# ", "```")):
        return True
    alone = cells[0].strip() == filled
    return alone and bool(re.match(r"[^\W\d]{3}.* ", filled)) and not re.search(r"[,;\t]\d", filled)
