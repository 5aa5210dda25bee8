"""SUMO's floating-car data, as XML."""

import re

from ifco.scenarios.errors import InputError, shown
from ifco.scenarios.readers import markup
from ifco.scenarios.readers.table import Table


def is_geographic(text: str) -> bool:
    """SUMO copies its options into a comment at the top."""
    return bool(re.search(r"<fcd-output\.geo\s+value=[\"'](?i:true|1|yes|on)", text[:100_000]))


def read_samples(name: str, text: str) -> Table:
    """A row for each vehicle and person in each time step."""
    if (root := markup.root_tag(text)) != "fcd-export":
        fix = "give GPX, KML or CSV, or run SUMO with --fcd-output"
        raise InputError(f"{name}: {shown(root)} is not floating-car data or a track: {fix}")
    headings = {"name": "id", "time": "time", "x": "x", "y": "y"}
    table = Table(name, headings, {role: [] for role in headings}, unit="line", kind="SUMO")
    time = ""

    def element(tag: str, attributes: dict[str, str], line: int) -> None:
        nonlocal time
        if tag not in ("timestep", "vehicle", "person"):
            return
        keys = ("time",) if tag == "timestep" else ("id", "x", "y")
        values = [(attributes.get(key) or attributes.get(key.upper(), "")).strip() for key in keys]
        if "" in values:
            raise InputError(f"{name}, line {line}: this {tag} has no {keys[values.index('')]}")
        if tag == "timestep":
            [time] = values
            return
        label, x, y = values
        # A person may have the id of a vehicle.
        row = (label if tag == "vehicle" else f"person {label}", time, x, y)
        for column, cell in zip(table.cells.values(), row, strict=True):
            column.append(cell)
        table.rows.append(line)

    markup.parse(name, text, element)
    if not table.rows:
        raise InputError(f"{name} has no vehicle or person in any time step")
    return table
