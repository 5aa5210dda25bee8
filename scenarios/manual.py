"""The manual's tables of settings. `python -m ifco.scenarios.manual docs/settings.md` renews them."""

import json
import sys
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from types import NoneType

from pydantic.fields import FieldInfo

from ifco.scenarios import keys
from ifco.scenarios.schema.layout import Hotspot

MARK = "<!-- Generated from here on: python -m ifco.scenarios.manual docs/settings.md -->"
KINDS = {int: "whole number", float: "number", bool: "`true`, `false`", str: "text"}
BOUNDS = {"ge": "from", "gt": "above", "le": "up to", "lt": "below"}


def renewed(page: str) -> str:
    return "\n".join([page[: page.index(MARK)] + MARK, *_tables(), ""])


def _tables() -> Iterator[str]:
    for section, fields in groupby(
        _fields(), lambda field: field[0].partition(".")[0] * ("." in field[0])
    ):
        yield f"\n### {f'`{section}`' if section else 'The run'}\n"
        yield "| Key | Default | From | Values | Meaning |\n|---|---|---|---|---|"
        for key, info in fields:
            extra = info.json_schema_extra
            origin = extra["origin"] if isinstance(extra, dict) else ""
            yield f"| `{key}` | {_default(info)} | {origin} | {_values(info)} | {info.description} |"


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
        f"{word} {getattr(limit, name):,g}"
        if getattr(limit, name) >= 1e9
        else f"{word} {getattr(limit, name):,.10g}"
        for name, word in BOUNDS.items()
        for limit in info.metadata
        if hasattr(limit, name)
    ]
    other = "list of tables" if info.default == [] else "table"
    return " ".join([KINDS.get(kind, other), *bounds])


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(renewed(path.read_text(encoding="utf-8")), encoding="utf-8")
