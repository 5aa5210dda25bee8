"""Loading a preset or a scenario file, with what it extends and what overrides it."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ifco.scenarios import limits
from ifco.scenarios.errors import InputError, shown, suggestion
from ifco.scenarios.files import Place, locate, read_file
from ifco.scenarios.keys import canonical, parse_value
from ifco.scenarios.readers.toml import read_toml
from ifco.scenarios.scenario import FORMAT, Layer, Scenario, blaming
from ifco.scenarios.validation import OVERRIDE, PRESET

__all__ = ["Source", "load", "load_stored", "parse_assignment", "parse_value", "presets"]

PRESETS = Path(__file__).parent / "presets"
# Control characters, line breaks, and what reverses the text after it.
NO_TEXT = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


Source = Place | Scenario


def load(source: Source, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """The scenario of a preset's name or a TOML file, with overrides by dotted key."""
    if not isinstance(source, str | os.PathLike | Scenario):
        raise InputError(
            "scenario must be a preset's name, a path or the `scenario` of a result, not "
            f"{shown(source)}; settings go in overrides"
        )
    if isinstance(source, Scenario):
        return source.with_overrides(overrides) if overrides else source
    name, layers = _read(_find(source, Path()), ())
    return Scenario(name).with_layers([*layers, Layer(OVERRIDE, overrides or {})])


def load_stored(path: Path) -> Scenario:
    """The scenario of a result. It opens whatever today's readers make of its files."""
    name, layers = _read(path, ())
    return Scenario(name).with_layers(layers, check_files=False)


def presets() -> dict[str, str]:
    """The built-in scenarios, each with a line that describes it."""
    return {
        path.stem: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for path in sorted(PRESETS.glob("*.toml"))
    }


def parse_assignment(text: str) -> tuple[str, Any]:
    """The key and the typed value of `KEY=VALUE`."""
    key, equals, value = text.partition("=")
    with blaming(OVERRIDE):
        if not equals:
            raise InputError(f"{shown(text)} must look like KEY=VALUE")
        return canonical(key), parse_value(key, value)


def _find(source: str | os.PathLike[str], folder: Path) -> Path:
    text, names = os.fspath(source).strip(), presets()
    if isinstance(source, str) and text.lower() in names:
        return PRESETS / f"{text.lower()}.toml"
    path = locate(text, folder)
    if os.path.isfile(path / "scenario.toml"):
        return path / "scenario.toml"
    if not os.path.isfile(path) and not set(text) & set("./\\"):
        hint = suggestion(text, names) or f"; the presets are {', '.join(names)}"
        raise InputError(f"{shown(text)} is neither a preset nor a file{hint}")
    return path


def _read(path: Path, above: tuple[Path, ...]) -> tuple[str, list[Layer]]:
    """A scenario file's name and its layers, the most basic first."""
    source = PRESET + path.stem if path.parent == PRESETS else str(path)
    file = read_file(path, limits.SCENARIO_BYTES)
    if any(path.samefile(other) for other in above):
        circle = " -> ".join(step.name for step in (*above, path))
        raise InputError(f"the scenarios extend each other in a circle: {circle}")
    values = read_toml(file.data, source)
    with blaming(source):
        version = _take(values, "format", 1)
        values = FORMAT.upgraded(values, version)
        name, parent = _take(values, "name", path.stem), _take(values, "extends", "")
        for key, value in (("name", name), ("extends", parent)):
            if not isinstance(value, str) or NO_TEXT.search(value):
                raise InputError(f"{key} must be one line of text, not {shown(value)}")
        with blaming("extends"):
            layers = _read(_find(parent, path.parent), (*above, path))[1] if parent else []
    return name.strip() or path.stem, [*layers, Layer(source, values, path.parent)]


def _take(values: dict[str, Any], key: str, default: Any) -> Any:
    spelt = next((name for name in values if name.strip().lower() == key), key)
    return values.pop(spelt, default)
