"""Telling what was read from a table, and what was left although it looks relevant."""

import re
from collections.abc import Iterable

from ifco.scenarios.errors import counted, listed, shown
from ifco.scenarios.readers.headings import quantity
from ifco.scenarios.readers.qualifiers import other_quantity, plain_words
from ifco.scenarios.readers.remarks import Remarks
from ifco.scenarios.readers.table import Table

RESEMBLES = {
    "position": r"latit|longit|coord|easting|northing|(\b|cell|site|gps)(lat|lon|lng|long)\b"
    r"|\bd?[xy]\b|geom|широт|долгот|[经纬]度",
    "tilt": r"tilt|inclin|neigung|\bel\w* ?angle|\b(ret|dt|[em]d?t)\b|наклон|倾",
    "azimuth": r"a[zc][iy]m|\baz\d*\b|bearing|direc|orient|richtung|азимут|方[位向]",
    "height": r"height|h[oe]+he|hauteur|alt[ui]|altezza|elev|hoogte|wysok"
    r"|\b(hg?t|alt|a[gs]l|a?msl)\b|высот|高|海拔",
    "power": r"power|pwr|eirp|\b(erp|pire)\b|leistung|puissance|poten[cz]|мощн|功率",
    "time": r"time|date\b|datum|zeit|fecha|hora|heure|врем|дата|时间",
    "name": r"id\b|name\b|ime?s?i\b|plate|user|device|vehicle|terminal|track",
    "gain": r"gain|atten|loss|\bdb|vert|horiz|pattern",
    "error rate": r"\b(bl|[bfp])er\b|error|qam|psk|s[in]+r",
}


def account(table: Table, remarks: Remarks, wanted: Iterable[str]) -> None:
    """Put first among the notes each column that was used, and name its unused look-alikes."""
    used = [
        f"{quantity(role)} from {shown(heading)}{_range(table, role)}"
        for role, heading in table.headings.items()
    ]
    rows = counted(len(table.rows), "row" if table.kind in ("CSV", "XLSX") else "point")
    remarks.notes.insert(0, f"{table.name}: read {rows}; {', '.join(used)}")
    found = {quantity(role) for role in table.headings}
    doubts, alike = list(table.doubts), dict[str, list[str]]()
    for role, heading in table.headings.items():
        if why := other_quantity(quantity(role), heading):
            doubts.append(f"{shown(heading)} is read as the {quantity(role)}, although it {why}")
    for heading in table.unread:
        words = plain_words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))
        kind = next((kind for kind in wanted if re.search(RESEMBLES[kind], words)), "")
        if (why := other_quantity(kind, heading)) and kind not in found:
            doubts.append(f"{shown(heading)} is not read as the {kind}, since it {why}")
        elif kind:
            alike.setdefault(kind, []).append(heading)
    if alike:
        left = "; ".join(f"{listed(own, 50)} (like the {kind})" for kind, own in alike.items())
        remarks.notes.insert(1, f"{table.name}: did not use {left}")
    remarks.warnings += [f"{table.name}: {doubt}" for doubt in dict.fromkeys(doubts)]


def _range(table: Table, role: str) -> str:
    if role not in table.ranges:
        return ""
    low, high, unit = table.ranges[role]
    digits = 8 if max(-low, high) > 1e3 or role in ("latitude", "longitude", "x", "y") else 4
    ends = dict.fromkeys(f"{end + 0:.{digits}g}" for end in (low, high))
    return f" ({' to '.join(ends)}{unit})"
