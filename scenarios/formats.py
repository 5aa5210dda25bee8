"""Versions of what users store, and the steps that bring an older one up to date."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ifco.scenarios.errors import InputError, shown


@dataclass(frozen=True)
class Format:
    """A kind of stored file. Its version rises only by adding an upgrade step."""

    upgrades: Sequence[Callable[[Any], Any]] = ()
    """The first turns what version 1 stored into version 2, and so on."""

    @property
    def version(self) -> int:
        return len(self.upgrades) + 1

    def check(self, version: object) -> int:
        if type(version) is not int or version < 1:
            raise InputError(f"format must be a whole number from 1, not {shown(version)}")
        if version > self.version:
            raise InputError(
                f"format {version} needs a newer ifco: this one reads up to format "
                f"{self.version}; upgrade ifco"
            )
        return version

    def upgraded(self, stored: Any, version: object) -> Any:
        for upgrade in self.upgrades[self.check(version) - 1 :]:
            stored = upgrade(stored)
        return stored
