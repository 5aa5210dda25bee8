"""The one place where tables are read: finding the headings and collecting the cells below."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import chain, islice

from ifco.scenarios import limits
from ifco.scenarios.errors import InputError, counted, listed, shown
from ifco.scenarios.files import UserFile
from ifco.scenarios.readers.grid import Grid, Row, grids
from ifco.scenarios.readers.headings import Headings, NotHeadings
from ifco.scenarios.readers.remarks import Remarks

TITLE_ROWS = 50
UNIT = re.compile(r"(?i)[(\[]?(-|k?m|ft|m?s|min|deg|degrees|°|db[idmw]?|[mk]?w|%)?[)\]]?")
TOTALS = re.compile(r"(?i)(grand )?(totals?|sum|summe|average|mean):?")

Choose = Callable[[Headings], dict[str, int]]


@dataclass
class Table:
    """The cells of the columns that matter, by role."""

    name: str
    headings: dict[str, str]
    cells: dict[str, list[str]]
    rows: list[int] = field(default_factory=list)  # as an editor numbers them
    separator: str = ""
    unread: list[str] = field(default_factory=list)  # the other headings
    unit: str = "row"
    skipped: dict[int, str] | None = None  # by row number, if bad rows may be skipped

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

    def describe(self) -> str:
        used = ", ".join(f"{role} from {shown(heading)}" for role, heading in self.headings.items())
        return f"{self.name}: read {counted(len(self.rows), 'row')}; {used}"


def read_table(
    file: UserFile,
    choose: Choose,
    remarks: Remarks,
    *,
    code_page: str | None = None,
    sheet: str | None = None,
    section: str = "",
) -> Table:
    """The table under the first row in which `choose` finds its columns."""
    complaint, most_words = InputError(f"{file.name} is empty"), -1
    for grid in grids(file, code_page, sheet, remarks):
        top, fault = _top_rows(grid)
        for place, (number, cells) in enumerate(top):
            if grid.separator != " " and "".join(cells[limits.COLUMNS :]).strip():
                cause = f"more columns than the limit of {limits.COLUMNS:,}"
                raise InputError(f"{grid.name}, row {number}: {cause}")
            headings, below = Headings(cells, section), top[place + 1 :]
            try:
                chosen = choose(headings)
            except NotHeadings as lack:
                if (words := _wordiness(grid, headings.cells)) > most_words:
                    found = f"row {number} has {listed(filter(None, headings.cells), 30)}"
                    complaint, most_words = InputError(f"{grid.name}: {lack}\n{found}"), words
                continue
            except InputError as error:
                raise InputError(f"{grid.name}, row {number}: {error}") from None
            if fault:
                raise fault
            if not _is_title(below, choose):
                return _collect(replace(grid, rows=chain(below, grid.rows)), cells, chosen, remarks)
            complaint = InputError(f"{grid.name}: the rows below row {number} do not fit it")
            most_words = len(cells)
    raise complaint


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
    others = (cell.strip() for index, cell in enumerate(header) if index not in chosen.values())
    table.unread = list(filter(None, others))
    columns = [(table.cells[role], index) for role, index in chosen.items()]
    width = max(index for index, cell in enumerate(header) if cell.strip()) + 1
    first_cell = ""
    for number, cells in grid.rows:
        filled = "".join(cells).strip()
        if not filled or cells == header:
            continue
        if _is_remark(cells, filled):
            remarks.notes.append(f"{grid.name}: skipped the text in row {number}, {shown(filled)}")
            continue
        cells += [""] * (width - len(cells))
        if not table.rows and all(UNIT.fullmatch(cell.strip()) for cell in cells):
            for role, index in chosen.items():
                headings[role] = f"{headings[role]} {cells[index].strip(' -')}".strip()
            continue
        table.rows.append(number)
        if grid.separator and "".join(cells[max(width, len(header) - 1) :]).strip():
            cause = "is a separator within a value, or a decimal comma, not in quotes?"
            raise table.error(-1, f"{len(cells)} cells under {width} headings; {cause}")
        first_cell = cells[0]
        for column, index in columns:
            column.append(cells[index].strip())
    if TOTALS.fullmatch(first_cell.strip()):
        remarks.warnings.append(f"{grid.name}: skipped the totals in row {table.rows[-1]}")
        table = table.only(row != table.rows[-1] for row in table.rows)
    if not table.rows:
        raise InputError(f"{grid.name} has headings but no rows")
    return table


def _is_remark(cells: list[str], filled: str) -> bool:
    """A comment or a footer, which is words in one cell. `#N/A` and the like are not."""
    if filled.startswith(("# ", "```")):
        return True
    alone = cells[0].strip() == filled
    return alone and bool(re.match(r"[^\W\d]{3}.* ", filled)) and not re.search(r"[,;\t]\d", filled)
