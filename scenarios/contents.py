"""Everything that a scenario's files hold, read once and brought into one plane."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeVar, cast

import numpy as np

from ifco.scenarios import limits
from ifco.scenarios.checks import Conflict, oversizes
from ifco.scenarios.files import UserFile
from ifco.scenarios.readers import projection, sense
from ifco.scenarios.readers.antenna import read_pattern
from ifco.scenarios.readers.bler import read_bler
from ifco.scenarios.readers.places import Places
from ifco.scenarios.readers.remarks import Remarks
from ifco.scenarios.readers.sites import read_sites, stated_plane
from ifco.scenarios.readers.table import Table
from ifco.scenarios.readers.terminals import Map, read_positions
from ifco.scenarios.readers.traces import read_traces
from ifco.scenarios.schema import Settings
from ifco.scenarios.schema.layout import Layout
from ifco.scenarios.schema.terminals import Hotspot
from ifco.scenarios.tables import AntennaPattern, BlerCurve, Hotspots, Sites, StartPositions, Traces

T = TypeVar("T")


@dataclass
class Contents:
    map: Map
    remarks: Remarks = field(default_factory=Remarks)
    sites: Sites | None = None
    positions: StartPositions | None = None
    traces: Traces | None = None
    hotspots: Hotspots | None = None
    antenna_pattern: AntennaPattern | None = None
    bler_table: dict[str, BlerCurve] | None = None

    def site_count(self, settings: Settings) -> int:
        rings = settings.layout.rings
        return len(self.sites.names) if self.sites else 3 * rings * (rings + 1) + 1

    def conflicts(self, settings: Settings) -> Iterator[Conflict]:
        """What is too large or contradictory, now that the files are known."""
        sites = self.site_count(settings)
        sectors = len(self.sites.sector_site) if self.sites else 3 * sites
        if listed := self.positions or self.traces:
            count = len(listed.names)
            keys = ["terminals.positions_file" if self.positions else "terminals.trace_file"]
        else:
            count = sectors * settings.terminals.per_sector
            keys = ["terminals.per_sector", "layout.sites_file" if self.sites else "layout.rings"]
        if self.hotspots:
            count += int(self.hotspots.terminals.sum())
            keys.append("terminals.hotspots")
        if count > min(limits.TERMINALS, limits.TERMINALS_A_SITE * sites):
            limit = f"{limits.TERMINALS:,} in all and {limits.TERMINALS_A_SITE:,} per site"
            yield (
                tuple(keys),
                f"{count:,} terminals from {' and '.join(keys)}; the limit is {limit}",
            )
        else:
            yield from oversizes(settings, sites, sectors, count)
        if self.traces and not _anyone_present(self.traces, *_measured_s(settings)):
            cause = "no terminal of terminals.trace_file is there while the run measures"
            involved = ("terminals.trace_file", "terminals.trace_start_s", "warmup_s", "duration_s")
            yield involved, f"{cause}; see terminals.trace_start_s, warmup_s and duration_s"


def read_contents(settings: Settings, files: Mapping[str, UserFile]) -> Contents:
    layout, terminals, remarks = settings.layout, settings.terminals, Remarks()
    sites, plane = None, stated_plane(layout)
    if file := files.get("layout.sites_file"):
        sites, plane = _once(remarks, read_sites, file, layout)
        _doubt(file, sense.of_sites(sites), remarks)
    found = Contents(_map(layout, sites, plane), remarks, sites)
    if file := files.get("terminals.positions_file"):
        found.positions, found.map = _once(remarks, read_positions, file, terminals, found.map)
        _doubt(file, sense.of_places(found.positions.xy_m), remarks)
    if file := files.get("terminals.trace_file"):
        found.traces, found.map = _once(remarks, read_traces, file, terminals, found.map)
        _doubt(file, sense.of_traces(found.traces), remarks)
        _warn_if_short(file, found.traces, settings, remarks)
    if terminals.hotspots:
        found.hotspots, found.map = _hotspots(terminals.hotspots, found.map, remarks)
    if file := files.get("antenna.pattern_file"):
        found.antenna_pattern = _once(remarks, read_pattern, file, layout.encoding)
        _doubt(file, sense.of_pattern(found.antenna_pattern), remarks)
    found.sites = sense.settle_tilts(sites, found.antenna_pattern, settings.antenna, remarks)
    if file := files.get("link.bler_file"):
        found.bler_table = _once(remarks, read_bler, file, layout.encoding)
    return found


def _doubt(file: UserFile, doubts: Iterable[str], remarks: Remarks) -> None:
    remarks.warnings += [f"{file.name}: {doubt}" for doubt in doubts]


def _once(remarks: Remarks, read: Callable[..., T], *arguments: Any) -> T:
    """Read a file, unless another point of a sweep has just done so."""
    result, own = _cached(read, *arguments)
    remarks.extend(own)
    return cast(T, result)


@lru_cache(maxsize=8)
def _cached(read: Callable[..., Any], *arguments: Any) -> tuple[Any, Remarks]:
    remarks = Remarks()
    return read(*arguments, remarks), remarks


def _map(layout: Layout, sites: Sites | None, plane: projection.Plane | None) -> Map:
    reach_m = (layout.rings + 1) * layout.site_distance_m
    corners = sites.xy_m if sites else np.array([[-reach_m, -reach_m], [reach_m, reach_m]])
    (west, south), (east, north) = corners.min(axis=0).tolist(), corners.max(axis=0).tolist()
    return Map((west, south), (east, north), plane, layout.epsg, sites is None, layout.encoding)


def _hotspots(spots: list[Hotspot], map_: Map, remarks: Remarks) -> tuple[Hotspots, Map]:
    centres = []
    for number, spot in enumerate(spots, 1):
        geographic = spot.latitude is not None
        centre = (spot.longitude, spot.latitude) if geographic else (spot.x_m, spot.y_m)
        entry = Table("terminals.hotspots", {}, {}, [number], unit="entry")
        xy_m, map_ = map_.place(Places(entry, np.array([centre]), geographic), remarks)
        centres.append(xy_m[0])
    radius_m = np.array([spot.radius_m for spot in spots])
    counts = np.array([spot.terminals for spot in spots], np.int64)
    return Hotspots(np.array(centres), radius_m, counts), map_


def _measured_s(settings: Settings) -> tuple[float, float]:
    return settings.effective_warmup_s, settings.effective_warmup_s + settings.duration_s


def _anyone_present(traces: Traces, begin_s: float, end_s: float) -> bool:
    until_s = np.append(traces.time_s[1:], np.inf)
    until_s[traces.first[1:] - 1] = np.inf
    return bool((traces.present & (traces.time_s < end_s) & (until_s > begin_s)).any())


def _warn_if_short(file: UserFile, traces: Traces, settings: Settings, remarks: Remarks) -> None:
    last_s, end_s = traces.time_s.max(), _measured_s(settings)[1]
    if last_s < end_s:
        remarks.warnings.append(
            f"{file.name} ends at {last_s:g} s and the run at {end_s:g} s, warm-up included; "
            "the terminals then stand still"
        )
