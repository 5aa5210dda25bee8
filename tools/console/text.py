"""Users' text, made harmless for terminals, spreadsheets and file names."""

import csv
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any


def printable(text: str) -> str:
    """With control characters spelt out, so that they cannot steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def slug(text: str) -> str:
    """A short part of a file name."""
    return re.sub(r"[^A-Za-z0-9_.=+-]+", "_", text)[:60].strip("._-") or "unnamed"


def csv_cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    text = f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after each.
    return re.sub(r';(?=[\s"]*[=+@-])', ";'", text)


def write_csv(path: Path, columns: list[str], rows: Iterable[Mapping[str, Any]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(csv_cell, columns))
        writer.writerows([csv_cell(row.get(column)) for column in columns] for row in rows)
