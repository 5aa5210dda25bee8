"""Movement traces: telling their format, and turning samples into waypoints."""

import re
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ifco.scenarios.errors import counted, shown
from ifco.scenarios.files import UserFile
from ifco.scenarios.readers import ns2, numbers, sumo
from ifco.scenarios.readers.grid import is_zip
from ifco.scenarios.readers.names import distinct, tidy
from ifco.scenarios.readers.places import Places, read_places
from ifco.scenarios.readers.remarks import Remarks
from ifco.scenarios.readers.terminals import Map, place_terminals, terminal_table
from ifco.scenarios.readers.text import decode
from ifco.scenarios.schema.terminals import Terminals
from ifco.scenarios.tables import Floats, Traces

FASTEST_KMH = 1000


def read_traces(
    file: UserFile, terminals: Terminals, map_: Map, remarks: Remarks
) -> tuple[Traces, Map]:
    kind, places = _samples(file, terminals, map_, remarks)
    if kind in ("ns-2", "BonnMotion"):
        terminals = terminals.model_copy(update={"coordinates": "metres"})
    xy_m, map_ = place_terminals(places, terminals, map_, remarks)
    time_s = numbers.times(places.table)
    time_s = time_s - (time_s.min() if terminals.trace_start_s is None else terminals.trace_start_s)
    if kind == "SUMO" and (backwards := np.diff(time_s) < 0).any():
        raise places.table.error(int(backwards.argmax()) + 1, "time runs backwards")
    names, who, order = _by_terminal(places, time_s)
    if len({name.casefold() for name in names}) < len(names):
        remarks.warnings.append(
            f"{file.name}: ids that differ only in case are different terminals"
        )
    who, time_s = who[order], time_s[order]
    first = np.searchsorted(who, np.arange(len(names) + 1))
    present = _presence(kind, first, time_s, terminals.trace_gap_s)
    if kind != "ns-2":  # whose scripts may make a node jump
        _doubt_speed(
            places, order, time_s, xy_m[order], present & (np.diff(who, append=-1) == 0), remarks
        )
    remarks.notes.append(
        f"{file.name}: {kind} trace of {counted(len(names), 'terminal')} with "
        f"{counted(len(time_s), 'waypoint')}, from {time_s.min():g} s to {time_s.max():g} s"
    )
    return Traces(names, first.astype(np.int64), time_s, xy_m[order], present), map_


def _samples(
    file: UserFile, terminals: Terminals, map_: Map, remarks: Remarks
) -> tuple[str, Places]:
    text = "" if is_zip(file) else decode(file.data, file.name, map_.code_page)[0]
    in_degrees = terminals.coordinates == "degrees"
    if text.lstrip().startswith("<"):
        kind, table = "SUMO", sumo.read_samples(file.name, text)
        in_degrees |= terminals.coordinates == "auto" and sumo.is_geographic(text)
    elif re.search(r"(?i)\$node_?\(", text):
        return "ns-2", read_places(ns2.read_script(file.name, text, remarks), remarks)
    elif ns2.is_movements(text):
        return "BonnMotion", read_places(ns2.read_movements(file.name, text), remarks)
    else:
        kind, table = "CSV", terminal_table(file, terminals, map_, remarks, timed=True)
    return kind, read_places(table, remarks, in_degrees)


def _by_terminal(
    places: Places, time_s: Floats
) -> tuple[tuple[str, ...], NDArray[np.intp], NDArray[np.intp]]:
    """The names, each row's terminal, and the rows in order of terminal without repeats."""
    table = places.table
    labels = list(map(cache(tidy), table.cells.get("name", ["0"] * len(time_s))))
    if "" in labels:
        table.reject(labels.index(""), "name", "needs a value")
    numbering = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    who = np.array([numbering[label] for label in labels], np.intp)
    order = np.argsort(who, kind="stable")
    same, step_s = np.diff(who[order]) == 0, np.diff(time_s[order])
    moved = np.diff(places.east_north[order], axis=0).any(axis=1)
    for wrong, cause in (
        (same & (step_s < 0), "time runs backwards for {}: {} after {}"),
        (same & (step_s == 0) & moved, "{} is in two places at time {}"),
    ):
        if wrong.any():
            pairs = np.column_stack([order[1:], order[:-1]])[wrong]
            row, before = pairs[pairs[:, 0].argmin()].tolist()
            cells = table.cells["time"]
            cause = cause.format(f"terminal {shown(labels[row])}", cells[row], cells[before])
            hint = "" if "name" in table.cells else "; name the ids in terminals.columns.name"
            raise table.error(row, f"{cause} ({table.unit} {table.rows[before]}){hint}")
    return distinct(numbering), who, order[np.append(True, ~same | (step_s > 0))]


def _doubt_speed(
    places: Places,
    rows: NDArray[np.intp],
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
        remarks.warnings.append(str(places.table.error(row, cause)))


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
    present[last] = (time_s[last] == time_s.max()) | ((np.diff(first) == 1) & (kind == "CSV"))
    return present
