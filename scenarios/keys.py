"""Settings as flat dotted keys: their names, and their values as people type them."""

import difflib
import os
import tomllib
from collections.abc import Iterator, Mapping
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from ifco.scenarios import usercode
from ifco.scenarios.errors import InputError, shown
from ifco.scenarios.schema import Settings
from ifco.scenarios.schema.base import Section

FILTER = "layout.filter"
CUSTOM = "custom"
CODE_KEYS = ("scheme.name", "scheme.solver", "radio.path_loss")
TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def fields_of(section: type[Section], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    for name, info in section.model_fields.items():
        if isinstance(info.default, Section):
            yield from fields_of(type(info.default), f"{prefix}{name}.")
        else:
            yield prefix + name, info


FIELDS = dict(fields_of(Settings))
SECTIONS = {key.rpartition(".")[0] for key in FIELDS} - {""} | {FILTER, CUSTOM}


def types_of(info: FieldInfo) -> tuple[Any, ...]:
    """The types a setting may have: float and NoneType for `float | None`."""
    annotation = info.annotation
    members = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else [annotation]
    return tuple(getattr(m, "__origin__", m) if hasattr(m, "__metadata__") else m for m in members)


def choices_of(info: FieldInfo) -> list[Any]:
    return [c for kind in types_of(info) if get_origin(kind) is Literal for c in get_args(kind)]


def canonical(key: str) -> str:
    """The key as the schema spells it. Letter case and stray spaces do not matter."""
    parts = [part.strip() for part in key.split(".")]
    plain = ".".join(parts).lower()
    if plain.startswith(FILTER + "."):
        return f"{FILTER}.{key.split('.', 2)[2].strip()}"
    if plain in FIELDS or plain in SECTIONS or is_custom(plain):
        return plain
    raise InputError(f"unknown key {shown(key)}; did you mean {shown(_nearest(plain))}?")


def is_custom(key: str) -> bool:
    section, _, name = key.partition(".")
    return section == CUSTOM and name.isidentifier()


def _nearest(key: str) -> str:
    def likeness(known: str) -> float:
        leaf, known_leaf = key.rpartition(".")[2], known.rpartition(".")[2]
        whole = difflib.SequenceMatcher(None, key[:100], known).ratio()
        end = difflib.SequenceMatcher(None, leaf[:100], known_leaf).ratio()
        return whole + end + 0.3 * known_leaf.startswith(leaf)

    return max([*FIELDS, *sorted(SECTIONS), "extends"], key=likeness)


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested or dotted keys as canonical dotted ones, with plain values."""
    if not isinstance(values, Mapping):
        raise InputError(f"overrides must be a dict, such as {{'drops': 5}}, not {shown(values)}")
    flat: dict[str, Any] = {}
    for name, value in values.items():
        if prefix + str(name) not in FIELDS and isinstance(value, Mapping) and value:
            entries = flatten(value, f"{prefix}{name}.")
        elif (key := canonical(f"{prefix}{name}")) not in SECTIONS:
            entries = {key: _tidy(key, _plain(value))}
        elif isinstance(value, Mapping):
            entries = flatten(value, key + ".")
        else:
            raise InputError(f"{key} is a table of settings, and cannot be {shown(value)}")
        if twice := entries.keys() & flat.keys():
            raise InputError(f"{min(twice)} is given twice")
        flat |= entries
    return flat


def nest(flat: Mapping[str, Any]) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for key, value in flat.items():
        *sections, name = key.split(".", 2)
        table = nested
        for section in sections:
            table = table.setdefault(section, {})
        if value is not None or key in FIELDS:
            table[name] = value
    return nested


def value_at(settings: Settings, key: str) -> Any:
    value: Any = settings
    for name in key.split(".", 2):
        value = value.get(name) if isinstance(value, dict) else getattr(value, name)
    return value


def _plain(value: Any) -> Any:
    """Python callers pass paths, tuples and NumPy numbers."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(name).strip().lower(): _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _tidy(key: str, value: Any) -> Any:
    if key not in FIELDS:
        return value
    if key in CODE_KEYS and callable(value):
        return usercode.reference_to(value)
    kinds = types_of(FIELDS[key])
    if isinstance(value, float) and int in kinds and abs(value) < 2**53 and value.is_integer():
        return int(value)
    if not isinstance(value, str):
        return value
    text = value.strip()
    if not text and NoneType in kinds:
        return None
    is_name = choices_of(FIELDS[key]) or (key in CODE_KEYS and not set(text) & set(":./"))
    return text.lower() if is_name else text


def parse_value(key: str, text: str) -> Any:
    """The value that text typed on a command line means for a key. Strings need no quotes."""
    key, text = canonical(key), text.strip()
    if is_custom(key):
        return _toml_value(text)
    if key in SECTIONS or key not in FIELDS:
        return _toml_value(text) if text.startswith(("[", "{", '"', "'")) else text or None
    kinds = types_of(FIELDS[key])
    if NoneType in kinds and text.lower() in ("", "none"):
        return None
    if bool in kinds and text.lower() in TRUTH:
        return TRUTH[text.lower()]
    if int in kinds or float in kinds:
        for number in (int, float) if int in kinds else (float,):
            try:
                return _tidy(key, number(text.replace("−", "-")))
            except ValueError:
                continue
    if str in kinds and not text.startswith(('"', "'")):
        return _tidy(key, text)
    return _tidy(key, _toml_value(text))


def _toml_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text
