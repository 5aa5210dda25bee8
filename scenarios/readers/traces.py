"""Movement traces: telling their format, and turning samples into waypoints."""

import re
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ifco.scenarios.errors import InputError, counted, shown
from ifco.scenarios.files import UserFile
from ifco.scenarios.readers import markup, ns2, sumo
from ifco.scenarios.readers.account import account
from ifco.scenarios.readers.grid import is_zip
from ifco.scenarios.readers.names import distinct, tidy
from ifco.scenarios.readers.places import read_places
from ifco.scenarios.readers.qualifiers import SECONDS, unit_of
from ifco.scenarios.readers.remarks import Remarks
from ifco.scenarios.readers.table import Table
from ifco.scenarios.readers.terminals import Map, place_terminals, terminal_table
from ifco.scenarios.readers.text import decode
from ifco.scenarios.readers.times import DAY_S, DURATION, read_times
from ifco.scenarios.schema.terminals import Terminals
from ifco.scenarios.tables import Floats, Traces

FASTEST_KMH = 1000
SIMULATED = ("SUMO", "ns-2", "BonnMotion")  # the other kinds are recorded, and so untidy
SERIAL_DAYS = (20_000, 80_000)  # the years 1954 to 2119 in a spreadsheet
SAME_FIX_M = 50  # two fixes of one second are seldom further apart

Indices = NDArray[np.intp]


def read_traces(
    file: UserFile, terminals: Terminals, map_: Map, remarks: Remarks
) -> tuple[Traces, Map]:
    whole, in_degrees = _samples(file, terminals, map_, remarks)
    places = read_places(whole, remarks, in_degrees, map_.epsg)
    table, kind = places.table, whole.kind
    xy_m, map_ = place_terminals(places, terminals, map_, remarks)
    names, who = _terminals(table)
    time_s = _seconds(table, who, xy_m)
    time_s = time_s - (time_s.min() if terminals.trace_start_s is None else terminals.trace_start_s)
    if kind == "SUMO" and (backwards := np.diff(time_s) < 0).any():
        raise table.error(int(backwards.argmax()) + 1, "time runs backwards")
    order = _in_order(table, names, who, time_s, xy_m, remarks)
    if len({name.casefold() for name in names}) < len(names):
        remarks.warnings.append(
            f"{file.name}: ids that differ only in case are different terminals"
        )
    who, time_s = who[order], time_s[order]
    first = np.searchsorted(who, np.arange(len(names) + 1))
    present = _presence(kind, first, time_s, terminals.trace_gap_s)
    if kind != "ns-2":  # whose scripts may make a node jump
        _doubt_speed(
            table, order, time_s, xy_m[order], present & (np.diff(who, append=-1) == 0), remarks
        )
    account(whole, remarks, ("position", "time", "name"))
    remarks.notes.append(
        f"{file.name}: {kind} trace of {counted(len(names), 'terminal')} with "
        f"{counted(len(time_s), 'waypoint')}, from {time_s.min():g} s to {time_s.max():g} s"
    )
    return Traces(names, first.astype(np.int64), time_s, xy_m[order], present), map_


def _samples(
    file: UserFile, terminals: Terminals, map_: Map, remarks: Remarks
) -> tuple[Table, bool]:
    """The samples, and whether x and y are degrees."""
    text = "" if is_zip(file) else decode(file.data, file.name, map_.code_page)[0]
    in_degrees = terminals.coordinates == "degrees"
    if markup.root_tag(text) not in ("", "gpx", "kml"):
        in_degrees |= terminals.coordinates == "auto" and sumo.is_geographic(text)
        return sumo.read_samples(file.name, text), in_degrees
    if re.search(r"(?i)\$node_?\(", text):
        return ns2.read_script(file.name, text, in_degrees, remarks), in_degrees
    if ns2.is_movements(text):
        return ns2.read_movements(file.name, text), in_degrees
    return terminal_table(file, terminals, map_, remarks, timed=True), in_degrees


def _terminals(table: Table) -> tuple[tuple[str, ...], Indices]:
    """The names, and each row's terminal. Ids that never repeat give way to ones that do."""
    roles = table.roles("name")
    repeating = (
        role
        for role in roles
        if len(set(table.cells[role])) < len(table.rows)
        and (role == "name" or all(table.cells[role]))
    )
    role = next(repeating, "name")
    if role != "name" and "name" in roles:
        old, new = (shown(table.headings[own]) for own in ("name", role))
        table.doubts.append(
            f"{old} differs in every row, so {new} tells the terminals apart; "
            "terminals.columns.name chooses the column"
        )
    for other in set(roles) - {role}:
        table.leave(other)
    labels = list(map(cache(tidy), table.cells.get(role, ["0"] * len(table.rows))))
    if "" in labels:
        table.reject(labels.index(""), role, "needs a value")
    numbering = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    return distinct(numbering), np.array([numbering[label] for label in labels], np.intp)


def _legs(order: Indices, who: Indices, xy_m: Floats) -> tuple[Indices, Indices, Floats]:
    """The rows at the ends of each step of a terminal, and its length."""
    same = np.diff(who[order]) == 0
    before, after = order[:-1][same], order[1:][same]
    return before, after, np.hypot(*(xy_m[after] - xy_m[before]).T)


def _seconds(table: Table, who: Indices, xy_m: Floats) -> Floats:
    """The times, also of a clock that passes midnight and of a spreadsheet's days."""
    time_s, said = read_times(table), table.ranges.get("time", (0, 0, ""))[2]
    before, after, length_m = _legs(np.argsort(who, kind="stable"), who, xy_m)
    step_s = time_s[after] - time_s[before]
    if not said:
        is_clock = time_s.max() <= DAY_S or DURATION.fullmatch(table.cells["time"][0])
        if is_clock and (step_s < -DAY_S / 2).any():
            time_s = np.unwrap(time_s, period=DAY_S)
        table.record("time", time_s - time_s.min(), f" s after {_first(table, time_s)}")
        return time_s
    is_bare = table.kind not in SIMULATED and not unit_of(table.headings["time"], SECONDS)
    is_serial = SERIAL_DAYS[0] < time_s.min() and time_s.max() < SERIAL_DAYS[1]
    is_share = time_s.min() >= 0 and time_s.max() < 1
    if is_bare and (is_serial or is_share) and step_s.any():
        steps = abs(step_s[step_s != 0])
        too_fast = np.median(3.6 * length_m[step_s != 0] / steps) > FASTEST_KMH
        if too_fast or (is_serial and np.median(steps) < 9e-4):
            time_s = (time_s * DAY_S).round(2)
            del table.ranges["time"]
            table.record("time", time_s - time_s.min(), " s, given in a spreadsheet's days")
    return time_s


def _first(table: Table, time_s: Floats) -> str:
    return shown(table.cells["time"][int(time_s.argmin())])


def _in_order(
    table: Table,
    names: tuple[str, ...],
    who: Indices,
    time_s: Floats,
    xy_m: Floats,
    remarks: Remarks,
) -> Indices:
    """The rows by terminal and time, with the first of those at one time."""

    def fault(rows: tuple[Indices, Indices], wrong: NDArray[np.bool_], cause: str) -> InputError:
        row, other = min(zip(rows[1][wrong].tolist(), rows[0][wrong].tolist(), strict=True))
        cells = table.cells["time"]
        cause = cause.format(f"terminal {shown(names[who[row]])}", cells[row], cells[other])
        hint = "; if these are several terminals, name their ids in terminals.columns.name"
        return table.error(row, f"{cause} ({table.unit} {table.rows[other]}){hint * is_recorded}")

    is_recorded = table.kind not in SIMULATED
    order = np.lexsort((time_s, who))
    *listed, listed_m = _legs(np.argsort(who, kind="stable"), who, xy_m)
    *timed, timed_m = _legs(order, who, xy_m)
    late = time_s[listed[1]] < time_s[listed[0]]
    repeated = time_s[timed[1]] == time_s[timed[0]]
    # Journeys that share an id turn into a zigzag when sorted.
    if late.any() and (not is_recorded or timed_m.sum() > 2 * listed_m.sum() + 2 * SAME_FIX_M):
        raise fault((listed[0], listed[1]), late, "time runs backwards for {}: {} after {}")
    if (apart := repeated & (timed_m > SAME_FIX_M / 5 * is_recorded)).any():
        error = fault((timed[0], timed[1]), apart, "{} is in two places at time {}")
        often = max(len(order) / 4, 1)
        if not is_recorded or (timed_m[apart] > SAME_FIX_M).sum() > often:
            raise error
        if apart.sum() > often or timed_m[apart].max() > 10 * SAME_FIX_M:
            remarks.warnings.append(str(error))
    done = [f"put {counted(late.sum(), 'row')} in order of time"] * bool(late.any())
    done += [f"dropped {counted(repeated.sum(), 'row')} with a repeated time"] * bool(
        repeated.any()
    )
    if done:
        remarks.notes.append(f"{table.name}: {' and '.join(done)}")
    return order[~np.isin(order, timed[1][repeated])]


def _doubt_speed(
    table: Table,
    rows: Indices,
    time_s: Floats,
    xy_m: Floats,
    moving: NDArray[np.bool_],
    remarks: Remarks,
) -> None:
    """A wrong unit or column shows as a speed that nothing on the ground has."""
    legs = np.flatnonzero(moving)
    speed_kmh = 3.6 * np.hypot(*(xy_m[legs + 1] - xy_m[legs]).T) / np.diff(time_s)[legs]
    if len(legs) and speed_kmh.max() > FASTEST_KMH:
        row = int(rows[legs[speed_kmh.argmax()] + 1])
        cause = f"reached at {speed_kmh.max():,.0f} km/h; check the position, and the units"
        remarks.warnings.append(str(table.error(row, cause)))


def _presence(
    kind: str, first: NDArray[np.intp], time_s: Floats, gap_s: float | None
) -> NDArray[np.bool_]:
    if kind in ("ns-2", "BonnMotion"):
        return np.ones(len(time_s), np.bool_)
    last = first[1:] - 1
    step_s = np.append(np.diff(time_s), np.nan)
    step_s[last] = np.nan
    if gap_s is None and kind == "SUMO" and len(time_s) > len(last):
        gap_s = 1.5 * float(np.nanmedian(step_s))  # a missed time step: parked or teleported
    present = step_s <= (gap_s or np.inf)
    # Who is there when the recording stops has not left, and one row alone places a terminal.
    present[last] = (time_s[last] == time_s.max()) | ((np.diff(first) == 1) & (kind != "SUMO"))
    return present
