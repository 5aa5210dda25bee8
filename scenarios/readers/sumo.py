"""SUMO's floating-car data, as XML."""

import re
from xml.parsers import expat

from ifco.scenarios.errors import InputError, shown
from ifco.scenarios.readers.table import Table


def is_geographic(text: str) -> bool:
    """SUMO copies its options into a comment at the top."""
    return bool(re.search(r"<fcd-output\.geo\s+value=[\"'](?i:true|1|yes|on)", text[:100_000]))


def read_samples(name: str, text: str) -> Table:
    """A row for each vehicle and person in each time step."""
    reader = _Reader(name, text[: text.index("<")].count("\n"))
    try:
        reader.parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        cause = f"the XML is cut off or malformed: {expat.ErrorString(error.code)}"
        raise reader.error(cause) from None
    if not reader.table.rows:
        raise InputError(f"{name} has no vehicle or person in any time step")
    return reader.table


class _Reader:
    def __init__(self, name: str, blank_lines: int) -> None:
        headings = {"name": "id", "time": "time", "x": "x", "y": "y"}
        self.table = Table(name, headings, {role: [] for role in headings}, unit="line")
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._root
        self.parser.StartDoctypeDeclHandler = self._doctype
        self._blank_lines = blank_lines
        self._time = ""

    @property
    def _line(self) -> int:
        return self.parser.CurrentLineNumber + self._blank_lines

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.table.name}, line {self._line}: {cause}")

    def _doctype(self, name: str, system: str | None, public: str | None, subset: bool) -> None:
        if system or subset:
            raise self.error("a DOCTYPE may declare entities, which are not expanded: remove it")

    def _root(self, tag: str, attributes: dict[str, str]) -> None:
        if tag.lower().rpartition(":")[2] != "fcd-export":
            raise self.error(f"{shown(tag)} is not floating-car data: run SUMO with --fcd-output")
        self.parser.StartElementHandler = self._element

    def _element(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.lower().rpartition(":")[2]
        if tag == "timestep":
            [self._time] = self._values(tag, attributes, "time")
        elif tag in ("vehicle", "person"):
            name, x, y = self._values(tag, attributes, "id", "x", "y")
            # A person may have the id of a vehicle.
            row = (name if tag == "vehicle" else f"person {name}", self._time, x, y)
            for column, cell in zip(self.table.cells.values(), row, strict=True):
                column.append(cell)
            self.table.rows.append(self._line)

    def _values(self, tag: str, attributes: dict[str, str], *keys: str) -> list[str]:
        values = [(attributes.get(key) or attributes.get(key.upper(), "")).strip() for key in keys]
        if "" in values:
            raise self.error(f"this {tag} has no {keys[values.index('')]}")
        return values
