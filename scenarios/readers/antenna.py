"""Antenna patterns, as a table or in the Planet (MSI) format that makers publish."""

import math
import re

import numpy as np

from ifco.scenarios.errors import InputError, shown
from ifco.scenarios.files import UserFile
from ifco.scenarios.readers import numbers
from ifco.scenarios.readers.grid import is_zip
from ifco.scenarios.readers.headings import Headings, NotHeadings
from ifco.scenarios.readers.remarks import Remarks
from ifco.scenarios.readers.table import Table, read_table
from ifco.scenarios.readers.text import decode
from ifco.scenarios.tables import AntennaPattern, Cut, Floats

DIPOLE_DBI = 2.15
DECIBELS: numbers.Units = {"db": float, "dbi": float, "dbd": lambda dbd: dbd + DIPOLE_DBI}
LEVEL = "(gain|attenuation|loss|pattern)?(db|dbi|dbd)?"
USUAL = {
    "angle": ("(angle|azimuth|phi|theta|az|offset|winkel)(deg|degrees|rad)?|deg|degrees",),
    "horizontal": (
        f"(horizontal|h){LEVEL}",
        "(relative)?(gain|attenuation|loss)(horizontal|h)?(db|dbi|dbd)?|db|dbi|dbd",
    ),
    "vertical": (f"(vertical|v){LEVEL}|(gain|attenuation)(vertical|v)(db|dbi|dbd)?",),
}
PLANE_START = r"(?i)[^\S\n]*(horizontal|vertical)[^\S\n]+(\d+)[^\S\n]*$"


def read_pattern(file: UserFile, code_page: str | None, remarks: Remarks) -> AntennaPattern:
    text = "" if is_zip(file) else decode(file.data, file.name, code_page)[0]
    if re.search(PLANE_START.replace("(?i)", "(?im)^"), text):
        pattern = _from_planet(file.name, text)
    else:
        pattern = _from_table(read_table(file, _choose, remarks, code_page=code_page))
    front_db, back_db = np.interp(
        [0, 180], pattern.horizontal.angle_deg, pattern.horizontal.gain_db, period=360
    )
    if back_db > front_db + 6:
        fix = "0° must be the boresight, and losses need the heading attenuation_db"
        raise InputError(f"{file.name}: the pattern is strongest backwards; {fix}")
    peak = "the antenna's settings" if math.isnan(pattern.peak_dbi) else "the file"
    planes = "both planes" if pattern.vertical else "the horizontal plane"
    remarks.notes.append(f"{file.name}: antenna pattern in {planes}, with the peak gain of {peak}")
    return pattern


def _choose(headings: Headings) -> dict[str, int]:
    chosen = headings.pick(USUAL, {})
    if not {"angle", "horizontal"} <= chosen.keys():
        raise NotHeadings("a pattern needs the columns angle_deg and gain_dbi or attenuation_db")
    return chosen


def _from_table(table: Table) -> AntennaPattern:
    horizontal, peak_dbi = _cut(table, "horizontal")
    is_absolute = peak_dbi > 0 or "dbi" in table.headings["horizontal"].lower()
    vertical = _cut(table, "vertical")[0] if any(table.cells.get("vertical", ())) else None
    return AntennaPattern(peak_dbi if is_absolute else math.nan, horizontal, vertical)


def _from_planet(name: str, text: str) -> AntennaPattern:
    peak_dbi, table = math.nan, None
    planes: dict[str, tuple[Table, int]] = {}
    for line, content in enumerate(text.split("\n"), 1):
        words = content.split()
        if start := re.match(PLANE_START, content):
            role = start[1].lower()
            table = Table(
                name, {"angle": "angle", role: "loss"}, {"angle": [], role: []}, unit="line"
            )
            planes[role] = table, int(start[2])
        elif words and words[0].upper() == "GAIN":
            try:
                peak_dbi = numbers.number("".join(words[1:]), DECIBELS, "dbd")
            except numbers.BadCell as fault:
                raise InputError(f"{name}, line {line}: the gain {fault}") from None
        elif words and table and not words[0].isalpha():
            table.rows.append(line)
            if len(words) != 2:
                raise table.error(-1, f"{shown(content)} is not an angle and a loss")
            for column, word in zip(table.cells.values(), words, strict=True):
                column.append(word)
    for role, (plane, count) in planes.items():
        if len(plane.rows) not in (count, count + 1):
            raise InputError(f"{name}: the {role} plane has {len(plane.rows)} of its {count} lines")
    if "horizontal" not in planes:
        raise InputError(f"{name} has no HORIZONTAL plane")
    cuts = {role: _cut(plane, role)[0] for role, (plane, _) in planes.items()}
    return AntennaPattern(peak_dbi, cuts["horizontal"], cuts.get("vertical"))


def _cut(table: Table, role: str) -> tuple[Cut, float]:
    """A plane relative to its peak, and that peak."""
    # A row may hold a gain for the other plane alone.
    other = table.cells.get("vertical" if role == "horizontal" else "horizontal")
    if other:
        table = table.only(
            bool(own or not its) for own, its in zip(table.cells[role], other, strict=True)
        )
    if len(table.rows) < 3:
        raise InputError(f"{table.name}: the {role} plane needs at least three angles")
    angle_deg = numbers.numbers(table, "angle", numbers.DEGREES)
    numbers.require(table, "angle", angle_deg, -360, 360, "degrees")
    gain_db = numbers.numbers(table, role, DECIBELS)
    if re.search("(?i)atten|loss", table.headings[role]):
        gain_db = -abs(gain_db)
    numbers.require(table, role, gain_db, -400, 60, "dB")
    if role == "horizontal":
        angle_deg = -angle_deg  # files count clockwise, like a compass
    return _periodic(table, role, angle_deg, gain_db - gain_db.max()), float(gain_db.max())


def _periodic(table: Table, role: str, angle_deg: Floats, gain_db: Floats) -> Cut:
    is_half = role == "horizontal" and angle_deg.min() >= -180 and angle_deg.max() <= 0
    points: dict[float, float] = {}
    for index, (angle, gain) in enumerate(zip(angle_deg.tolist(), gain_db.tolist(), strict=True)):
        for side in (angle, -angle) if is_half else (angle,):
            if abs(points.setdefault(round(side + 180, 9) % 360 - 180, gain) - gain) > 0.5:
                table.reject(index, "angle", "repeats a direction with another gain")
    angles = sorted(points)
    return Cut(np.array(angles), np.array([points[angle] for angle in angles]))
