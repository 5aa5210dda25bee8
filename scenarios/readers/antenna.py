"""Antenna patterns, as a table, or in the Planet (MSI) and Atoll formats that makers publish."""

import math
import re

import numpy as np

from ifco.scenarios.errors import InputError, listed, shown
from ifco.scenarios.files import UserFile
from ifco.scenarios.readers import numbers
from ifco.scenarios.readers.account import account
from ifco.scenarios.readers.grid import is_zip
from ifco.scenarios.readers.headings import Headings, NotHeadings
from ifco.scenarios.readers.qualifiers import DEGREES, Units, plain_words
from ifco.scenarios.readers.remarks import Remarks
from ifco.scenarios.readers.table import Table, read_table
from ifco.scenarios.readers.text import decode
from ifco.scenarios.tables import AntennaPattern, Cut, Floats

DIPOLE_DBI = 2.15
DECIBELS: Units = {"db": float, "dbi": float, "dbd": lambda dbd: dbd + DIPOLE_DBI}
LEVEL = "(gain|attenuation|loss|pattern)?(db|dbi|dbd)?"
USUAL = {
    "angle": ("(angle|azimuth|phi|theta|az|offset|winkel)(deg|degrees|rad)?|deg|degrees",),
    "horizontal": (
        f"(horizontal|h){LEVEL}",
        "(relative)?(gain|attenuation|loss)(horizontal|h)?(db|dbi|dbd)?|db|dbi|dbd",
    ),
    "vertical": (f"(vertical|v){LEVEL}|(gain|attenuation)(vertical|v)(db|dbi|dbd)?",),
}
ATOLL = {
    "name": ("name|nom",),
    "gain": ("gain(dbi|dbd)?",),
    "pattern": ("pattern|diagramme|(co)?pol(ar)?pattern",),
}
LINEAR = r"\b(lin|linear|field|ratio|volt\w*|v/v|e/emax)\b|%"
PLANE_START = r"(?i)[^\S\n]*(horizontal|vertical)[^\S\n]+(\d+)[^\S\n]*$"


def read_pattern(file: UserFile, code_page: str | None, remarks: Remarks) -> AntennaPattern:
    text = "" if is_zip(file) else decode(file.data, file.name, code_page)[0]
    if re.search(PLANE_START.replace("(?i)", "(?im)^"), text):
        pattern = _from_planet(file.name, text)
    else:
        table = read_table(file, _choose, remarks, "angle_deg, gain_dbi", code_page=code_page)
        pattern = _from_atoll(table) if "pattern" in table.cells else _from_table(table)
        account(table, remarks, ("gain", "tilt"))
    front_db, back_db = np.interp(
        [0, 180], pattern.horizontal.angle_deg, pattern.horizontal.gain_db, period=360
    )
    if back_db > front_db + 6:
        fix = "0° must be the boresight, and losses need the heading attenuation_db"
        raise InputError(f"{file.name}: the pattern is strongest backwards; {fix}")
    cuts = {"horizontal": pattern.horizontal, "vertical": pattern.vertical}
    planes = [
        f"{len(cut.angle_deg):,} {role} angles ({cut.gain_db.min():.4g} to 0 dB)"
        for role, cut in cuts.items()
        if cut
    ]
    peak = "antenna.gain_dbi" if math.isnan(pattern.peak_dbi) else f"{pattern.peak_dbi:.4g} dBi"
    remarks.notes.append(f"{file.name}: pattern of {' and '.join(planes)}, with a peak of {peak}")
    return pattern


def _choose(headings: Headings) -> dict[str, int]:
    if any(len(cell.split()) > 9 for cell in headings.below):
        chosen = headings.pick(ATOLL, {})
        if "pattern" in chosen:
            return chosen
    chosen = headings.pick(USUAL, {})
    if not {"angle", "horizontal"} <= chosen.keys():
        raise NotHeadings("a pattern needs the columns angle_deg and gain_dbi or attenuation_db")
    return chosen


def _from_table(table: Table) -> AntennaPattern:
    horizontal, peak_dbi = _cut(table, "horizontal")
    is_absolute = peak_dbi > 0 or "dbi" in table.headings["horizontal"].lower()
    vertical = _cut(table, "vertical")[0] if any(table.cells.get("vertical", ())) else None
    return AntennaPattern(peak_dbi if is_absolute else math.nan, horizontal, vertical)


def _from_atoll(table: Table) -> AntennaPattern:
    """One cell holds the number of planes, then of each: 0 or 1, 0, a count, angles and losses."""
    if len(table.rows) > 1:
        names = listed(table.cells.get("name", table.rows), 5)
        raise InputError(f"{table.name} has the antennas {names}: keep the row of only one")
    words, cuts = table.cells["pattern"][0].split()[1:], {}
    while len(words) > 3 and words[0] in ("0", "1") and re.fullmatch(r"\d{1,5}", words[2]):
        role, end = ("horizontal", "vertical")[int(words[0])], 3 + 2 * int(words[2])
        if len(words) < end:
            break
        plane = _plane(table.name, role, "row")
        plane.cells = {"angle": words[3:end:2], role: words[4:end:2]}
        plane.rows = table.rows * int(words[2])
        cuts[role], words = _cut(plane, role)[0], words[end:]
    if "horizontal" not in cuts or len(words) > 1:
        table.reject(0, "pattern", "is not a whole Atoll pattern: export it as a Planet file")
    gains = numbers.numbers(table, "gain", DECIBELS, optional=True) if table.roles("gain") else None
    peak_dbi = math.nan if gains is None else float(gains[0])
    return AntennaPattern(peak_dbi, cuts["horizontal"], cuts.get("vertical"))


def _plane(name: str, role: str, unit: str) -> Table:
    return Table(name, {"angle": "angle", role: "loss (dB)"}, {"angle": [], role: []}, unit=unit)


def _from_planet(name: str, text: str) -> AntennaPattern:
    peak_dbi, table = math.nan, None
    planes: dict[str, tuple[Table, int]] = {}
    for line, content in enumerate(text.split("\n"), 1):
        words = content.split()
        if start := re.match(PLANE_START, content):
            role = start[1].lower()
            table = _plane(name, role, "line")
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
    angle_deg = numbers.numbers(table, "angle", DEGREES)
    numbers.require(table, "angle", angle_deg, -360, 360, "degrees")
    gain_db, heading = numbers.numbers(table, role, DECIBELS), plain_words(table.headings[role])
    is_loss = re.search("atten|loss", heading)
    is_bare = not is_loss and "db" not in f"{heading} {table.cells[role][0].lower()}"
    may_be_linear = is_bare and 0 <= gain_db.min() < min(gain_db.max() / 10, 1.1)
    if re.search(LINEAR, heading) or (may_be_linear and gain_db.max() in (1, 100)):
        fix = "convert it to dB, under the heading gain_db or vertical_db"
        raise InputError(f"{table.name}: {shown(table.headings[role])} is linear: {fix}")
    if may_be_linear:
        table.doubts.append(
            f"{shown(table.headings[role])} names no unit and may be linear, but is read as dB; "
            "if that is right, add (dB) to the heading"
        )
    if is_loss:
        gain_db = -abs(gain_db)
    numbers.require(table, role, gain_db, -400, 60, "dB")
    if role == "horizontal":
        angle_deg = -angle_deg  # files count clockwise, like a compass
    return _periodic(table, role, angle_deg, gain_db - gain_db.max()), float(gain_db.max())


def _periodic(table: Table, role: str, angle_deg: Floats, gain_db: Floats) -> Cut:
    is_half = abs(angle_deg).max() <= 180 and angle_deg.min() * angle_deg.max() >= 0
    if is_half and role == "vertical" and (peak_deg := angle_deg[gain_db.argmax()]):
        table.doubts.append(
            f"the vertical plane is mirrored, and with it the peak at {peak_deg:g}°; "
            "a tilted beam needs angles above the horizon too, which are negative"
        )
    points: dict[float, float] = {}
    for index, (angle, gain) in enumerate(zip(angle_deg.tolist(), gain_db.tolist(), strict=True)):
        for side in (angle, -angle) if is_half else (angle,):
            if abs(points.setdefault(round(side + 180, 9) % 360 - 180, gain) - gain) > 0.5:
                table.reject(index, "angle", "repeats a direction with another gain")
    angles = sorted(points)
    return Cut(np.array(angles), np.array([points[angle] for angle in angles]))
