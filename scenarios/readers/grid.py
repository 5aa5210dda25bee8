"""The rows of a text file, a workbook or a map, each with its number as an editor shows it."""

import csv
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

from ifco.scenarios import limits
from ifco.scenarios.errors import InputError, counted, listed, shown
from ifco.scenarios.files import UserFile, too_large
from ifco.scenarios.readers.features import Features, read_features
from ifco.scenarios.readers.remarks import Remarks
from ifco.scenarios.readers.text import decode

Row = tuple[int, list[str]]
Rows = Iterator[Row]

SEPARATORS = ("\t", ";", ",", "|", " ")
INSTALL_EXTRA = "install ifco with its `sites` extra"
# OpenCelliD's country files come without their first line.
OPENCELLID_ROW = re.compile(r"(GSM|UMTS|LTE|NR|CDMA)(,-?[\d.]*){13}")
OPENCELLID_HEADINGS = (
    "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,averageSignal"
)


@dataclass(frozen=True)
class Grid:
    """One way to see a file as rows: a sheet, text split at one separator, or a map's points."""

    name: str
    rows: Rows
    separator: str = ""
    features: Features | None = None  # whose first row is the headings, of x and y first


def grids(
    file: UserFile, code_page: str | None, sheet: str | None, moving: bool, remarks: Remarks
) -> list[Grid]:
    if file.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file.name} is an old or encrypted workbook: save it as XLSX or CSV")
    data = file.data
    if is_zip(file):
        parts = [entry.filename for entry in _archive(file).infolist()]
        if any(part.startswith("xl/") for part in parts):
            return _sheets(file, sheet)
        if not (maps := [part for part in parts if part.lower().endswith(".kml")]):
            raise InputError(f"{file.name} is no XLSX workbook or KMZ: unpack it, or save as CSV")
        if maps[1:]:
            remarks.warnings.append(f"{file.name}: read {shown(maps[0])}, not {listed(maps[1:])}")
        data = _part(file, maps[0])
    text, doubts = decode(data, file.name, code_page)
    remarks.warnings += doubts
    if features := read_features(file.name, text, moving):
        return [_points(file.name, features, remarks)]
    lines, first = text.rstrip().split("\n"), 1
    if OPENCELLID_ROW.fullmatch(lines[0].strip()):
        lines, first = [OPENCELLID_HEADINGS, *lines], 0
    return [Grid(file.name, _split(file.name, lines, first, mark), mark) for mark in SEPARATORS]


def is_zip(file: UserFile) -> bool:
    return file.data.startswith(b"PK\x03\x04")


def _points(name: str, features: Features, remarks: Remarks) -> Grid:
    if others := features.others:
        remarks.warnings.append(
            f"{name}: skipped {counted(len(others), 'shape')} with no point or no time, "
            f"first {features.unit} {others[0]}"
        )
    keys = list(dict.fromkeys(key for _, _, own in features.points for key in own))
    axes = ["x", "y"] if features.epsg else ["longitude", "latitude"]
    rows = ((n, [*place, *(own.get(key, "") for key in keys)]) for n, place, own in features.points)
    return Grid(name, chain([(0, axes + keys)], rows), features=features)


def _split(name: str, lines: list[str], first: int, separator: str) -> Rows:
    source = (line.strip() if separator == " " else line for line in lines)
    reader = csv.reader(
        (f"{line}\n" for line in source), delimiter=separator, skipinitialspace=True
    )
    done = 0
    try:
        for cells in reader:
            if reader.line_num > done + 1:
                # A quote left open would silently swallow the rows below it.
                spanned = lines[done : reader.line_num]
                next(csv.reader(spanned, delimiter=separator, skipinitialspace=True, strict=True))
            yield first + done, cells
            done = reader.line_num
    except csv.Error:
        cause = "a quote is not closed, or a cell is far too long"
        raise InputError(f"{name}, row {first + done}: {cause}") from None


def _sheets(file: UserFile, wanted: str | None) -> list[Grid]:
    sheets = _workbook(file).worksheets
    if wanted:
        titles = [sheet.title for sheet in sheets]
        sheets = [sheet for sheet in sheets if sheet.title.strip().casefold() == wanted.casefold()]
        if not sheets:
            raise InputError(f"{file.name} has no sheet {shown(wanted)}, only {listed(titles)}")
    sheets.sort(key=lambda sheet: sheet.sheet_state != "visible")
    return [Grid(f"{file.name}, sheet {shown(s.title)}", _cells(file, s)) for s in sheets]


def _archive(file: UserFile) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(io.BytesIO(file.data))
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise _damaged(file) from None
    if sum(entry.file_size for entry in archive.infolist()) > limits.FILE_BYTES:
        raise too_large(f"{file.name}, unpacked,", limits.FILE_BYTES)
    return archive


def _part(file: UserFile, name: str) -> bytes:
    archive = _archive(file)
    try:
        with archive.open(name) as part:
            return part.read(limits.FILE_BYTES)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        raise _damaged(file) from None


def _workbook(file: UserFile) -> Any:
    try:
        import openpyxl
    except ImportError:
        raise InputError(f"{file.name}: to read XLSX, {INSTALL_EXTRA}, or save as CSV") from None
    try:
        with warnings.catch_warnings(action="ignore"):
            return openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=True)
    except Exception:  # openpyxl passes on whatever its parsers raise
        raise _damaged(file) from None


def _cells(file: UserFile, sheet: Any) -> Rows:
    """A merged cell holds its value in each of its rows, as it looks."""
    try:
        sheet.reset_dimensions()  # some programs write a wrong size
        merged = _merged(_part(file, sheet._worksheet_path))
        held: dict[int, tuple[int, str]] = {}  # by column: until which row, and what
        groups: dict[int, str] = {}  # a heading that spans those of the next row
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            cells = ["" if value is None else str(value) for value in values]
            held = {column: own for column, own in held.items() if own[0] >= number}
            cells += [""] * (max(held, default=-1) + 1 - len(cells))
            for column, (_, text) in held.items():
                cells[column] = text
            for column in groups.keys() & range(len(cells)):
                cells[column] = f"{groups[column]} {cells[column]}"
            starting = [span for span in merged.get(number, ()) if span[0] < len(cells)]
            held |= {first: (end, cells[first]) for first, _, end in starting if end > number}
            is_heading = held and not any(re.match(r"-?\d", cell) for cell in cells)
            wide = [(a, b) for a, b, end in starting if is_heading and end == number]
            groups = {c: cells[a] for a, b in wide for c in range(a, min(b, limits.COLUMNS))}
            yield number, cells
    except Exception:
        raise _damaged(file) from None


def _merged(xml: bytes) -> dict[int, list[tuple[int, int, int]]]:
    """By first row: the first column, the one past the last, and the last row.

    openpyxl tells them only when it loads a whole workbook, with an object for each cell.
    """
    from openpyxl.utils import range_boundaries

    merged: dict[int, list[tuple[int, int, int]]] = {}
    for span in re.findall(rb"mergeCell ref=.([A-Z]+\d+:[A-Z]+\d+)", xml):
        left, top, right, bottom = range_boundaries(span.decode())
        merged.setdefault(top, []).append((left - 1, right, bottom))
    return merged


def _damaged(file: UserFile) -> InputError:
    return InputError(f"{file.name} is a cut-off or damaged workbook or archive")
