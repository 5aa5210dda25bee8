"""Telling what a column holds from its heading."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from copy import copy

from ifco.scenarios import limits
from ifco.scenarios.errors import InputError, shown, suggestion
from ifco.scenarios.readers.qualifiers import SCALE, other_quantity

IGNORE = "-"
LONGEST = 80  # characters of a heading that are matched
SECTOR = re.compile(
    r"(?i)(?:(?<![a-z])(?:se[ck]t[a-z]*|setor|sec|cell|s)[ _.-]*)?"
    r"(?:(?<![\d.,/])0?(\d)(?![\d.,/]|g\b)|(?<![a-z])([a-d]|i{1,3}|iv|alpha|beta|gamma)(?![a-z]))"
)


class NotHeadings(Exception):
    """This row does not head the table. The text says what it lacks."""


def squashed(text: str) -> str:
    """Only the letters and digits, in lower case and without accents."""
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if c.isalnum())


def quantity(role: str) -> str:
    """What a column holds. Several that hold the same have roles such as `tilt#1` and `tilt#2`."""
    return role.partition("#")[0]


class Headings:
    """A row that may head a table."""

    def __init__(
        self, cells: Sequence[str], section: str = "", below: Sequence[str] = (), axes: bool = False
    ) -> None:
        self.cells = [" ".join(cell.split()) for cell in cells[: limits.COLUMNS]]
        self.section = section  # of the settings that map these columns
        self.below = below[: len(self.cells)]  # the next row
        self.axes = axes  # whether the format itself puts the coordinates first
        self._spellings = {
            index: {squashed(t) for t in (cell, re.sub(r"[(\[].*", "", cell), SCALE.sub("", cell))}
            for index, cell in enumerate(self.cells)
        }

    def without(self, taken: Iterable[int]) -> "Headings":
        """The same row, in which some columns are no longer found by a usual name."""
        rest, hidden = copy(self), set(taken)
        rest._spellings = {i: own for i, own in self._spellings.items() if i not in hidden}
        return rest

    def by_sector(self) -> dict[str, "Headings"]:
        """Headings such as `Tilt 2` or `Sector B tilt` by their sector, as if they named none."""
        rows: dict[str, list[str]] = {}
        for index, cell in enumerate(self.cells):
            if label := SECTOR.search(cell):
                row = rows.setdefault((label[1] or label[2]).lower(), [""] * len(self.cells))
                row[index] = SECTOR.sub("", cell, count=1)
        return {label: Headings(row) for label, row in rows.items()}

    def fitting(self, pattern: str) -> list[int]:
        fits = re.compile(pattern).fullmatch
        return [i for i, own in self._spellings.items() if any(fits(s[:LONGEST]) for s in own)]

    def named(self, heading: str, key: str) -> int:
        """The column that a user named at a key."""
        for same in (str.strip, squashed):
            for index, cell in enumerate(self.cells):
                if same(heading) and same(cell) == same(heading):
                    return index
        raise NotHeadings(f"no column {shown(heading)} for {key}{suggestion(heading, self.cells)}")

    def find(self, role: str, patterns: Sequence[str], key: str = "") -> int | None:
        """The column that fits the earliest pattern that any fits."""
        for pattern in patterns:
            fits = [i for i in self.fitting(pattern) if not other_quantity(role, self.cells[i])]
            if len(fits) > 1 and role != "name":
                first, second = (shown(self.cells[index]) for index in fits[:2])
                fix = f"choose with {self.section}.{key}" if key else "remove one"
                raise InputError(f"both {first} and {second} could be the {role}: {fix}")
            if fits:
                return fits[0]
        return None

    def pick(
        self, usual: Mapping[str, Sequence[str]], mapped: Mapping[str, str | None]
    ) -> dict[str, int]:
        """The column of each role that has one: as the user mapped it, or by a usual name."""
        chosen = {}
        for role, patterns in usual.items():
            key = role.replace(" ", "_")
            if heading := mapped.get(key):
                if heading != IGNORE:
                    chosen[role] = self.named(heading, f"{self.section}.{key}")
            elif (index := self.find(role, patterns, key if key in mapped else "")) is not None:
                chosen[role] = index
        return chosen
