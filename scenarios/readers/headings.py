"""Telling what a column holds from its heading."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from ifco.scenarios import limits
from ifco.scenarios.errors import InputError, shown, suggestion

IGNORE = "-"


class NotHeadings(Exception):
    """This row does not head the table. The text says what it lacks."""


def squashed(text: str) -> str:
    """Only the letters and digits, in lower case and without accents."""
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if c.isalnum())


class Headings:
    """A row that may head a table."""

    def __init__(self, cells: Sequence[str], section: str = "") -> None:
        self.cells = [" ".join(cell.split()) for cell in cells[: limits.COLUMNS]]
        self.section = section  # of the settings that map these columns
        self._spellings = [
            {squashed(cell), squashed(re.sub(r"[(\[].*", "", cell))} for cell in self.cells
        ]

    def named(self, heading: str, key: str) -> int:
        """The column that a user named at a key."""
        for same in (str.strip, squashed):
            for index, cell in enumerate(self.cells):
                if same(heading) and same(cell) == same(heading):
                    return index
        raise NotHeadings(f"no column {shown(heading)} for {key}{suggestion(heading, self.cells)}")

    def find(self, role: str, patterns: Sequence[str]) -> int | None:
        """The column that fits the earliest pattern that any fits."""
        for pattern in patterns:
            fits = [
                index
                for index, spellings in enumerate(self._spellings)
                if any(re.fullmatch(pattern, spelling) for spelling in spellings)
            ]
            if len(fits) > 1 and role != "name":
                first, second = (shown(self.cells[index]) for index in fits[:2])
                fix = f"choose with {self.section}.{role}" if self.section else "remove one"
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
            if heading := mapped.get(role):
                if heading != IGNORE:
                    chosen[role] = self.named(heading, f"{self.section}.{role}")
            elif (index := self.find(role, patterns)) is not None:
                chosen[role] = index
        return chosen
