"""The rows of a delimited text file or a workbook, each with its number as an editor shows it."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ifco.scenarios import limits
from ifco.scenarios.errors import InputError, listed, shown
from ifco.scenarios.files import UserFile, too_large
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
    """One way to see a file as rows: a sheet, or text split at one separator."""

    name: str
    rows: Rows
    separator: str = ""


def grids(file: UserFile, code_page: str | None, sheet: str | None, remarks: Remarks) -> list[Grid]:
    if file.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file.name} is an old or encrypted workbook: save it as XLSX or CSV")
    if is_zip(file):
        return _sheets(file, sheet)
    text, doubts = decode(file.data, file.name, code_page)
    remarks.warnings += doubts
    if markup := re.match(r'\s*(<[?!]?[A-Za-z]+[\s>]|(\[\s*)?\{\s*")', text):
        kind = "XML or HTML" if "<" in markup[0] else "JSON"
        raise InputError(f"{file.name} is {kind}, not a table: export it as CSV or XLSX")
    lines, first = text.rstrip().split("\n"), 1
    if OPENCELLID_ROW.fullmatch(lines[0].strip()):
        lines, first = [OPENCELLID_HEADINGS, *lines], 0
    return [Grid(file.name, _split(file.name, lines, first, mark), mark) for mark in SEPARATORS]


def is_zip(file: UserFile) -> bool:
    return file.data.startswith(b"PK\x03\x04")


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


def _workbook(file: UserFile) -> Any:
    try:
        entries = zipfile.ZipFile(io.BytesIO(file.data)).infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise _damaged(file) from None
    if not any(entry.filename.startswith("xl/") for entry in entries):
        raise InputError(f"{file.name} is not an XLSX workbook: unpack it, or save it as CSV")
    if sum(entry.file_size for entry in entries) > limits.FILE_BYTES:
        raise too_large(f"{file.name}, unpacked,", limits.FILE_BYTES)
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
    try:
        sheet.reset_dimensions()  # some programs write a wrong size
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            yield number, ["" if value is None else str(value) for value in values]
    except Exception:
        raise _damaged(file) from None


def _damaged(file: UserFile) -> InputError:
    return InputError(f"{file.name} is a cut-off or damaged workbook")
