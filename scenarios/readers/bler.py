"""Tables of block error rates: a column for each burst profile, or a column that names it."""

import re

import numpy as np

from ifco.scenarios.errors import InputError, listed
from ifco.scenarios.files import UserFile
from ifco.scenarios.readers import numbers
from ifco.scenarios.readers.account import account
from ifco.scenarios.readers.headings import Headings, NotHeadings, squashed
from ifco.scenarios.readers.qualifiers import Units
from ifco.scenarios.readers.remarks import Remarks
from ifco.scenarios.readers.table import Table, read_table
from ifco.scenarios.tables import PROFILE_NAMES, BlerCurve

USUAL = {
    "sinr": ("(sinr|snr|snir|cinr|esn0|esno)(db)?",),
    "profile": ("(burst)?profile|mcs|curve|name",),
    "bler": ("(bler|blockerrorrate|errorrate|fer)(percent)?",),
}
SHARES: Units = dict.fromkeys(("%", "percent"), lambda percent: percent / 100)
PROFILES = {squashed(name): name for name in PROFILE_NAMES}
NOISE = 0.05  # by how much a simulated curve may rise


def read_bler(file: UserFile, code_page: str | None, remarks: Remarks) -> dict[str, BlerCurve]:
    table = read_table(file, _choose, remarks, "profile, sinr_db, bler", code_page=code_page)
    parts = _by_row(table) if "profile" in table.cells else _by_column(table)
    if missing := [name for name in PROFILE_NAMES if len(parts[name][0].rows) < 2]:
        raise InputError(f"{table.name}: fewer than two points for {listed(missing)}")
    curves = {name: _curve(name, *parts[name], remarks) for name in PROFILE_NAMES}
    account(table, remarks, ("error rate",))
    return curves


def _profile(text: str) -> str | None:
    plain = re.sub(r"^bler|bler$|percent$", "", squashed(text))
    return PROFILES.get(re.sub(r"^qam(16|64)", r"\1qam", plain))


def _choose(headings: Headings) -> dict[str, int]:
    chosen = headings.pick(USUAL, {})
    if chosen.keys() == USUAL.keys():
        return chosen
    profiles = {name: i for i, cell in enumerate(headings.cells) if (name := _profile(cell))}
    if "sinr" not in chosen or len(profiles) < len(PROFILE_NAMES):
        missing = listed(name for name in PROFILE_NAMES if name not in profiles)
        wide = f"sinr_db and one for each profile{missing and f' (missing: {missing})'}"
        raise NotHeadings(f"needs the columns profile, sinr_db and bler, or {wide}")
    return {"sinr": chosen["sinr"], **profiles}


def _by_row(table: Table) -> dict[str, tuple[Table, str]]:
    names = [_profile(cell) for cell in table.cells["profile"]]
    if None in names:
        table.reject(names.index(None), "profile", f"is none of {listed(PROFILE_NAMES)}")
    return {name: (table.only(own == name for own in names), "bler") for name in PROFILE_NAMES}


def _by_column(table: Table) -> dict[str, tuple[Table, str]]:
    return {name: (table.only(map(bool, table.cells[name])), name) for name in PROFILE_NAMES}


def _curve(name: str, table: Table, role: str, remarks: Remarks) -> BlerCurve:
    sinr_db = numbers.numbers(table, "sinr", {"db": float})
    numbers.require(table, "sinr", sinr_db, -100, 100, "dB")
    bler = numbers.numbers(table, role, SHARES)
    numbers.require(table, role, bler, 0, 1, "(percentages need a % in the heading)")
    _, order, repeats = np.unique(sinr_db, return_index=True, return_inverse=True)
    if (differs := bler != bler[order][repeats]).any():
        table.reject(int(differs.argmax()), "sinr", f"comes twice for {name}, with two error rates")
    falling = np.minimum.accumulate(bler[order])
    rise = bler[order] - falling
    if rise.max() > NOISE:
        table.reject(int(order[(rise > NOISE).argmax()]), role, "rises with the SINR")
    if falling[0] == falling[-1]:
        raise InputError(f"{table.name}: the error rate of {name} never falls")
    if rise.any():
        remarks.notes.append(f"{table.name}: levelled small rises in the curve of {name}")
    return BlerCurve(sinr_db[order], falling)
