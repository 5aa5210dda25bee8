"""Renews the tables of the manual: `python -m ifco.tools.dev.manual docs/settings.md`."""

import json
import sys
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from types import NoneType

from pydantic.fields import FieldInfo

from ifco.scenarios import keys
from ifco.scenarios.schema.terminals import Hotspot

MARK = "<!-- Generated from here on: python -m ifco.tools.dev.manual docs/settings.md -->"
KINDS = {int: "whole number", float: "number", bool: "`true`, `false`", str: "text"}
BOUNDS = {"ge": "from", "gt": "above", "le": "up to", "lt": "below"}


def renewed(page: str) -> str:
    return "\n".join([page[: page.index(MARK)] + MARK, *_tables(), ""])


def _tables() -> Iterator[str]:
    for section, fields in groupby(_fields(), lambda field: _section(field[0])):
        yield f"\n### {section}\n"
        yield "| Key | Default | From | Values | Meaning |\n" + "|---" * 5 + "|"
        for key, info in fields:
            extra = info.json_schema_extra
            origin = extra["origin"] if isinstance(extra, dict) else ""
            cells = (f"`{key}`", _default(info), origin, _values(info), info.description)
            yield f"| {' | '.join(map(str, cells))} |"


def _section(key: str) -> str:
    return f"`{key.partition('.')[0]}`" if "." in key else "The run"


def _fields() -> Iterator[tuple[str, FieldInfo]]:
    for key, info in keys.FIELDS.items():
        yield key, info
        if key == "terminals.hotspots":
            yield from keys.fields_of(Hotspot, f"{key}[].")


def _default(info: FieldInfo) -> str:
    if info.default in (None, [], {}):
        return "none"
    return (
        f"`{info.default:g}`"
        if isinstance(info.default, float)
        else f"`{json.dumps(info.default)}`"
    )


def _values(info: FieldInfo) -> str:
    if choices := keys.choices_of(info):
        return ", ".join(f"`{choice}`" for choice in choices)
    kind = next(kind for kind in keys.types_of(info) if kind is not NoneType)
    bounds = [
        f"{word} {_bound(getattr(limit, name))}"
        for name, word in BOUNDS.items()
        for limit in info.metadata
        if hasattr(limit, name)
    ]
    other = "list of tables" if info.default == [] else "table"
    return " ".join([KINDS.get(kind, other), *bounds])


def _bound(value: float) -> str:
    return f"{value:.3g}" if abs(value) >= 1e7 else f"{value:,.10g}"


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(renewed(path.read_text(encoding="utf-8")), encoding="utf-8")
