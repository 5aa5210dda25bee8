"""Movements as an ns-2 script, and in BonnMotion's own format."""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from ifco.scenarios.errors import InputError, counted, shown
from ifco.scenarios.readers.numbers import BadCell, number
from ifco.scenarios.readers.projection import Plane
from ifco.scenarios.readers.remarks import Remarks
from ifco.scenarios.readers.table import Table, lacks_headings

COMMAND = re.compile(
    r"(?:\$ns_?\s+at\s+(?P<time>\S+)\s+)?\\?\$node_?\(\s*(?P<node>\w+)\s*\)\s+"
    r"(?:set\s+(?P<axis>[xyz])_\s+(?P<value>\S+)|setdest\s+(?P<goal>\S+\s+\S+\s+\S+))",
    re.IGNORECASE,
)
JUMP_S = 1e-6

Waypoint = tuple[float, float, float, int]  # time, x, y and the line it stems from


@dataclass
class _Node:
    line: int
    start: dict[str, float] = field(default_factory=dict)
    orders: list[tuple[int, float, str, list[float]]] = field(default_factory=list)


def read_script(name: str, text: str, in_degrees: bool, remarks: Remarks) -> Table:
    nodes: dict[str, _Node] = {}
    others = 0
    for line, content in enumerate(text.split("\n"), 1):
        content = re.sub(
            r"[\"“”{};]", " ", re.sub(r"(^|[\s;])#(?![A-Z/]{3}).*", "", content)
        ).strip()
        if command := COMMAND.fullmatch(content):
            try:
                _note(nodes.setdefault(command["node"], _Node(line)), command, line)
            except BadCell as fault:
                raise InputError(f"{name}, line {line}: {fault}") from None
        elif re.search(r"(?i)setdest|set\s+[xy]_", content) and not content.startswith("#"):
            raise InputError(f"{name}, line {line}: not a movement command: {shown(content)}")
        else:
            others += bool(content)
    if not nodes:
        raise InputError(f"{name} sets no node's position")
    if others:
        remarks.notes.append(f"{name}: skipped {counted(others, 'line')} without a movement")
    ordered = sorted(nodes, key=lambda label: (len(label), label))
    paths = {label: _follow(name, label, nodes[label], in_degrees) for label in ordered}
    return _table(name, "ns-2", paths)


def _note(node: _Node, command: re.Match[str], line: int) -> None:
    values = [_number(word) for word in (command["goal"] or command["value"]).split()]
    axis = (command["axis"] or "").lower()
    if axis and not command["time"]:
        node.start[axis] = values[0]
        return
    time_s, before_s = _number(command["time"] or "0"), node.orders[-1][1] if node.orders else 0
    if time_s < before_s:
        raise BadCell(
            f"time runs backwards for node {command['node']}: {time_s:g} after {before_s:g}"
        )
    if not axis and values[2] < 0:
        raise BadCell("the speed is negative")
    if axis and time_s == 0 and not node.orders:
        node.start[axis] = values[0]
    elif axis != "z":
        node.orders.append((line, time_s, axis, values))


def _number(word: str) -> float:
    try:
        return number(word)
    except BadCell as fault:
        raise BadCell(f"{shown(word)} {fault}") from None


def _follow(name: str, label: str, node: _Node, in_degrees: bool) -> list[Waypoint]:
    if not {"x", "y"} <= node.start.keys():
        raise InputError(f"{name}, line {node.line}: node {label} has no `set X_` and `set Y_`")
    path = [(0.0, node.start["x"], node.start["y"], node.line)]
    for line, time_s, axis, values in node.orders:
        time_s, x, y, _ = _stop(path, time_s, line)
        if axis:
            x, y = (values[0], y) if axis == "x" else (x, values[0])
            path.append((time_s + JUMP_S, x, y, line))
        elif values[2] and (length_m := _length_m(x, y, values[:2], in_degrees)):
            path.append((time_s + max(length_m / values[2], JUMP_S), values[0], values[1], line))
    return path


def _length_m(x: float, y: float, goal: list[float], in_degrees: bool) -> float:
    """Speeds are in metres a second, also where places are in degrees."""
    if in_degrees and max(abs(y), abs(goal[1])) < 90 and [x, y] != goal:
        return math.hypot(*Plane(x, y).project(np.array([goal]))[0])
    return math.dist((x, y), goal)


def _stop(path: list[Waypoint], time_s: float, line: int) -> Waypoint:
    """End the path where the node is at a time, which may be short of its destination."""
    end_s, x, y, _ = path[-1]
    if end_s < time_s:
        path.append((time_s, x, y, line))
    elif end_s > time_s + 10 * JUMP_S:
        path.pop()
        begin_s, x_0, y_0, _ = path[-1]
        if (share := (time_s - begin_s) / (end_s - begin_s)) > 0:
            path.append((time_s, x_0 + share * (x - x_0), y_0 + share * (y - y_0), line))
    return path[-1]


def is_movements(text: str) -> bool:
    """Whether the first line that is no comment holds only numbers, apart by spaces."""
    first = re.search(r"(?m)^[^\S\n]*[^#\s].*", text)
    words = first[0].split() if first else []
    return len(words) >= 3 and all(re.fullmatch(r"[-+]?[\d.][-+\d.,Ee]*", word) for word in words)


def read_movements(name: str, text: str) -> Table:
    """A line a node, of `time x y` again and again; with z too under a first line of `#3D`."""
    width = 4 if text.lstrip().upper().startswith("#3D") else 3
    lines = {
        line: content.split()
        for line, content in enumerate(text.split("\n"), 1)
        if content.strip() and not content.lstrip().startswith("#")
    }
    is_declared = width == 4 or ".movements" in name.lower()
    if not is_declared and _is_table(list(lines.values())):
        example = "time_s id x_m y_m; if it is BonnMotion's, end its name in .movements"
        raise lacks_headings(name, example)
    paths: dict[str, list[Waypoint]] = {}
    for line, words in lines.items():
        try:
            values = [_number(word) for word in words]
            if len(values) % width:
                raise BadCell(f"{len(values)} numbers are not groups of time, x and y")
        except BadCell as fault:
            raise InputError(f"{name}, line {line}: {fault}") from None
        groups = zip(values[::width], values[1::width], values[2::width], strict=True)
        paths[str(len(paths))] = [(*group, line) for group in groups]
    return _table(name, "BonnMotion", paths)


def _is_table(lines: list[list[str]]) -> bool:
    """BonnMotion's nodes start together, and a table has a time or an id that counts up."""
    if len(lines) < 2 or len(widths := set(map(len, lines))) > 1:
        return False
    try:
        values = np.array([[number(word) for word in words] for words in lines])
    except BadCell:
        return False
    width, starts = widths.pop(), values[:, 0]
    if width % 3 or (np.diff(values[:, ::3]) < 0).any():
        return True
    if width == 3:
        return bool(np.ptp(starts))
    counts_up = (np.diff(values[:, 1]) == 1).all()
    return len(lines) > 2 and width < 30 and bool(starts.any() or counts_up)


def _table(name: str, kind: str, paths: dict[str, list[Waypoint]]) -> Table:
    points = [point for path in paths.values() for point in path]
    cells = {role: [repr(p[i]) for p in points] for i, role in enumerate(("time", "x", "y"))}
    cells["name"] = [label for label, path in paths.items() for _ in path]
    headings = {role: role for role in cells} | {"name": "node"}
    return Table(name, headings, cells, [p[3] for p in points], unit="line", kind=kind)
