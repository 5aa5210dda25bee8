"""Everything that a scenario's files hold."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ifco.scenarios.checks import Conflict
from ifco.scenarios.files import UserFile
from ifco.scenarios.schema import Settings
from ifco.scenarios.tables import AntennaPattern, BlerCurve, Hotspots, Positions, Sites, Traces


@dataclass(frozen=True)
class Contents:
    sites: Sites | None = None
    positions: Positions | None = None
    traces: Traces | None = None
    hotspots: Hotspots | None = None
    antenna_pattern: AntennaPattern | None = None
    bler_table: dict[str, BlerCurve] | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def oversizes(self, settings: Settings) -> Iterator[Conflict]:
        yield from ()


def read_contents(settings: Settings, files: Mapping[str, UserFile]) -> Contents:
    return Contents()
