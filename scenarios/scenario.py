"""A scenario: checked settings together with the contents of every file they name."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomli_w

from ifco.scenarios import checks, custom, keys, usercode, validation
from ifco.scenarios.errors import InputError
from ifco.scenarios.files import UserFile, locate, read_file
from ifco.scenarios.formats import Format
from ifco.scenarios.schema import Settings
from ifco.scenarios.validation import OVERRIDE, Stated

if TYPE_CHECKING:
    from ifco.scenarios.contents import Contents
    from ifco.scenarios.readers.projection import Plane
    from ifco.scenarios.tables import (
        AntennaPattern,
        BlerCurve,
        Floats,
        Hotspots,
        Sites,
        StartPositions,
        Traces,
    )

FORMAT = Format()
"""Upgrade steps work on the nested tables of settings."""


@dataclass(frozen=True)
class Layer:
    """Values from one source, whose paths are relative to `folder`."""

    source: str
    values: Mapping[str, Any]
    folder: Path = Path()


@dataclass(frozen=True)
class Scenario:
    """Everything that decides a run. Once made, it needs no file on disk."""

    name: str = "defaults"
    settings: Settings = field(default_factory=Settings)
    files: Mapping[str, UserFile] = field(default_factory=dict)  # by dotted key
    stated: Mapping[str, Stated] = field(default_factory=dict, compare=False, repr=False)

    def with_overrides(self, overrides: Mapping[str, Any]) -> "Scenario":
        """A copy with other values at some dotted keys. Paths start at the working directory."""
        return self.with_layers([Layer(OVERRIDE, overrides)])

    def with_layers(self, layers: list[Layer], check_files: bool = True) -> "Scenario":
        stated = dict(self.stated)
        folders: dict[str, Path] = {}
        depth = max((entry.layer for entry in stated.values()), default=0)
        for number, layer in enumerate(layers, depth + 1):
            with blaming(layer.source):
                values = keys.flatten(layer.values)
            given = {key: Stated(value, layer.source, number) for key, value in values.items()}
            stated = validation.restated(stated, given)
            folders |= dict.fromkeys(values, layer.folder)
        settings = _checked(stated)
        files = {key: file for key, file in self.files.items() if key not in folders}
        for key in filter(stated.__contains__, folders):
            with blaming(f"{stated[key].source}: {key}"):
                if path := _path_at(settings, key):
                    files[key] = read_file(locate(path, folders[key]))
        scenario = Scenario(self.name, settings, files, stated)
        if check_files:
            scenario._check_contents()
        return scenario

    def to_wire(self) -> dict[str, Any]:
        """Plain values that msgpack can carry."""
        return {
            "format": FORMAT.version,
            "name": self.name,
            "settings": _values(self.settings),
            "files": {key: [file.name, file.data] for key, file in sorted(self.files.items())},
        }

    @classmethod
    def from_wire(cls, wire: Any) -> "Scenario":
        """The reverse of `to_wire`. It opens no path and imports no code."""
        try:
            values = keys.flatten(FORMAT.upgraded({**wire["settings"]}, wire["format"]))
            name = str(wire["name"])
            files = {key: UserFile(*entry) for key, entry in wire["files"].items()}
        except (KeyError, TypeError, AttributeError):
            raise InputError("the stored scenario is malformed") from None
        stated = {key: Stated(value, name, 0) for key, value in values.items()}
        settings = _checked(stated)
        sound = all(isinstance(f.name, str) and isinstance(f.data, bytes) for f in files.values())
        if not sound or files.keys() != {key for key in stated if _path_at(settings, key)}:
            raise InputError("the stored scenario's files do not match its settings")
        return cls(name, settings, files, stated)

    def save(self, folder: str | Path) -> Path:
        """Write `scenario.toml` and copies of its files, which rerun this from anywhere."""
        target = Path(folder) / "scenario.toml"
        target.parent.mkdir(parents=True, exist_ok=True)
        values = keys.flatten(_values(self.settings))
        values["warmup_s"] = self.settings.effective_warmup_s
        for key, path in _copy_paths(self.files).items():
            (target.parent / path).parent.mkdir(parents=True, exist_ok=True)
            (target.parent / path).write_bytes(self.files[key].data)
            is_code = key in keys.CODE_KEYS
            values[key] = f"{path}:{usercode.split(values[key])[1]}" if is_code else path
        head = {"format": FORMAT.version, "name": self.name}
        target.write_text(tomli_w.dumps(head | keys.nest(values)), encoding="utf-8")
        return target

    @property
    def uses_code(self) -> bool:
        """Whether running this imports a user's code."""
        return any(usercode.is_reference(keys.value_at(self.settings, k)) for k in keys.CODE_KEYS)

    @property
    def uses_package(self) -> bool:
        """Whether any of that code is in a package, and so not among its files."""
        named = (k for k in keys.CODE_KEYS if k not in self.files)
        return any(usercode.is_reference(keys.value_at(self.settings, k)) for k in named)

    def code(self, key: str) -> Any:
        """Import and return the user's object named at a key such as `scheme.name`."""
        with blaming(key):
            return usercode.find(keys.value_at(self.settings, key), self.files.get(key))

    def error(self, key: str, cause: str) -> InputError:
        """An error about a key that also names the file or flag which set it."""
        return validation.fault(self.stated, (key,), f"{key}: {cause}")

    @property
    def warnings(self) -> list[str]:
        """What is allowed but probably not meant."""
        settings = [*checks.cautions(self.settings, self.site_count)]
        settings += validation.ignored(self.stated)
        settings += validation.silenced(self.stated, self.settings)
        settings += validation.inherited(self.stated, self.settings)
        if self.settings.custom:
            settings += custom.unread(self.settings.custom, self.sources())
        return settings + self._contents.remarks.warnings

    def notes(self) -> list[str]:
        """What was read, merged and skipped in each file."""
        return list(self._contents.remarks.notes)

    @property
    def site_count(self) -> int:
        return self._contents.site_count(self.settings)

    def sites(self) -> "Sites | None":
        return self._contents.sites

    def positions(self) -> "StartPositions | None":
        return self._contents.positions

    def traces(self) -> "Traces | None":
        return self._contents.traces

    def hotspots(self) -> "Hotspots | None":
        return self._contents.hotspots

    def antenna_pattern(self) -> "AntennaPattern | None":
        return self._contents.antenna_pattern

    def bler_table(self) -> "dict[str, BlerCurve] | None":
        return self._contents.bler_table

    def plane(self) -> "Plane | None":
        """Where on Earth the local metres are, if any setting or file says so."""
        return self._contents.map.plane

    def points(self, path: str | Path) -> "tuple[Floats, Plane | None]":
        """The points of a table in local metres, [N, 2], and the plane, which they may settle."""
        from ifco.scenarios.readers.terminals import read_points

        return read_points(read_file(locate(str(path), Path())), self._contents.map)

    @cached_property
    def _contents(self) -> "Contents":
        from ifco.scenarios.contents import read_contents  # NumPy, which `--help` can do without

        return read_contents(self.settings, self.files)

    def sources(self) -> Iterator[bytes]:
        """Of the users' code that it names, as far as that has been imported."""
        for key in keys.CODE_KEYS:
            if key in self.files:
                yield self.files[key].data
            elif usercode.is_reference(value := keys.value_at(self.settings, key)):
                yield from usercode.imported_sources(value)

    def _check_contents(self) -> None:
        for involved, cause in self._contents.conflicts(self.settings):
            raise validation.fault(self.stated, involved, cause)


@contextmanager
def blaming(source: str) -> Iterator[None]:
    """Put the file or key in front of any complaint."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from error.__cause__


def _checked(stated: Mapping[str, Stated]) -> Settings:
    settings = validation.validate(stated)
    if faults := [str(validation.fault(stated, *found)) for found in checks.conflicts(settings)]:
        raise InputError("\n".join(faults))
    return settings


def _path_at(settings: Settings, key: str) -> str | None:
    """The path of the file that a key names, if it names one."""
    value = keys.value_at(settings, key)
    if key in keys.CODE_KEYS and (usercode.is_reference(value) or value.endswith(".py")):
        place, _ = usercode.split(value)
        return place if place.endswith(".py") else None
    return value if key in keys.FIELDS and key.endswith("_file") else None


def _values(settings: Settings) -> dict[str, Any]:
    """All settings as nested tables, without those that are unset or that a file replaces."""
    values = settings.model_dump(exclude_none=True)
    for file_key, replaced in validation.REPLACES.items():
        if keys.value_at(settings, file_key):
            for section, name in (key.split(".") for key in replaced):
                values[section].pop(name, None)
    return values


def _copy_paths(files: Mapping[str, UserFile]) -> dict[str, str]:
    """Where each copy goes. A name may come from a log, so it cannot leave the folder."""
    paths: dict[str, str] = {}
    taken: dict[str, bytes] = {}
    for key, file in sorted(files.items()):
        name = re.sub(r"[^\w.-]", "_", file.name)[-60:].lstrip(".") or key
        if key in keys.CODE_KEYS and not name.endswith(".py"):
            name += ".py"
        is_free = taken.setdefault(name.casefold(), file.data) == file.data
        paths[key] = f"inputs/{name}" if is_free else f"inputs/{key}/{name}"
    return paths
