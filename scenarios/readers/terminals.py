"""Lists of terminals, and bringing their coordinates into the plane of the sites."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ifco.scenarios.errors import InputError
from ifco.scenarios.files import UserFile
from ifco.scenarios.readers import projection
from ifco.scenarios.readers.account import account
from ifco.scenarios.readers.degrees import SWAPPED
from ifco.scenarios.readers.headings import Headings, NotHeadings
from ifco.scenarios.readers.names import distinct
from ifco.scenarios.readers.places import (
    Places,
    choose_coordinates,
    looks_like_degrees,
    read_places,
)
from ifco.scenarios.readers.projection import Plane
from ifco.scenarios.readers.remarks import Remarks
from ifco.scenarios.readers.sites import in_degrees
from ifco.scenarios.readers.table import Table, read_table
from ifco.scenarios.readers.vocabulary import OTHER_NAME, TERMINAL_NAME, TIME
from ifco.scenarios.schema.terminals import Terminals
from ifco.scenarios.tables import Floats, StartPositions

TRACE_HEADINGS = "time_s, id, x_m, y_m or time, id, latitude, longitude"
DISTANT_M = 5e3
LOST_M = 50e3


@dataclass(frozen=True)
class Map:
    """Where the sites are, which is what terminals' coordinates refer to."""

    south_west_m: tuple[float, float]
    north_east_m: tuple[float, float]
    plane: Plane | None
    epsg: int | None
    is_hexagonal: bool  # and so may be centred on anything
    code_page: str | None

    def outside_m(self, xy_m: Floats) -> Floats:
        """How far beyond the sites' bounding box each place is."""
        return np.asarray(np.hypot(*(xy_m - xy_m.clip(self.south_west_m, self.north_east_m)).T))

    def place(self, places: Places, remarks: Remarks, remedy: str = "") -> tuple[Floats, "Map"]:
        """Local positions, and this map with the plane that they settled if it had none."""
        table, plane, xy_m = places.table, self.plane, places.east_north
        if (lon_lat := in_degrees(places, self.epsg)) is not None:
            if not (plane or self.is_hexagonal):
                fix = "set layout.epsg or layout.origin to say where on Earth the sites are"
                raise InputError(f"{table.name} is in degrees, but the sites are in metres: {fix}")
            if not plane:
                plane = projection.plane_among(lon_lat)
                remarks.notes.append(f"{table.name}: the central site is put at {plane}")
            xy_m = plane.project(lon_lat)
        outside_m = self.outside_m(xy_m)
        index = int(outside_m.argmax())
        if outside_m[index] > LOST_M:
            if lon_lat is not None and plane:
                swapped_m = self.outside_m(plane.project(lon_lat[[index], ::-1]))[0]
                remedy = f"; {SWAPPED}" if swapped_m < LOST_M else remedy
            cause = f"more than {LOST_M / 1e3:g} km away from all sites{remedy}"
            raise table.error(int((outside_m > LOST_M).argmax()), cause)
        if outside_m[index] > DISTANT_M:
            cause = f"{outside_m[index] / 1e3:.0f} km beyond the outermost sites"
            remarks.warnings.append(str(table.error(index, cause)))
        return xy_m, replace(self, plane=plane)


def read_positions(
    file: UserFile, terminals: Terminals, map_: Map, remarks: Remarks
) -> tuple[StartPositions, Map]:
    table = terminal_table(file, terminals, map_, remarks, timed=False)
    places = read_places(table, remarks, terminals.coordinates == "degrees", map_.epsg)
    xy_m, map_ = place_terminals(places, terminals, map_, remarks)
    account(table, remarks, ("position", "time"))
    names = places.table.cells.get("name", [""] * len(xy_m))
    return StartPositions(distinct(names), xy_m), map_


def read_points(file: UserFile, map_: Map) -> tuple[Floats, Plane | None]:
    """Probe points, and their plane. Their x and y are local metres whatever the sites are in."""
    remarks = Remarks()
    choose = partial(choose_coordinates, mapped={}, prefer_metres=True)
    table = read_table(file, choose, remarks, "x_m, y_m", code_page=map_.code_page)
    places = read_places(table, remarks)
    if empty := set(table.rows) - set(places.table.rows):  # results go row by row
        raise InputError(f"{table.name}, row {min(empty)}: no coordinates")
    xy_m, map_ = map_.place(places, remarks) if places.geographic else (places.east_north, map_)
    return xy_m, map_.plane


def terminal_table(
    file: UserFile, terminals: Terminals, map_: Map, remarks: Remarks, *, timed: bool
) -> Table:
    def choose(headings: Headings) -> dict[str, int]:
        mapped = terminals.columns.model_dump()
        prefer_metres = map_.plane is None or terminals.coordinates == "metres"
        chosen = choose_coordinates(headings, mapped, prefer_metres)
        chosen |= headings.pick(TERMINAL_NAME | TIME if timed else TERMINAL_NAME, mapped)
        if timed and "time" not in chosen:
            raise NotHeadings("found no time: head it time_s, or name it in terminals.columns.time")
        if timed and not mapped["name"]:
            others = headings.without(chosen.values()).fitting(OTHER_NAME)
            chosen |= {f"name#{index}": index for index in others}
        return chosen

    return read_table(
        file,
        choose,
        remarks,
        TRACE_HEADINGS if timed else "name, x_m, y_m or name, latitude, longitude",
        code_page=map_.code_page,
        section="terminals.columns",
        moving=timed,
    )


def place_terminals(
    places: Places, terminals: Terminals, map_: Map, remarks: Remarks
) -> tuple[Floats, Map]:
    offset_m = np.array([terminals.offset_x_m, terminals.offset_y_m])
    places.record()
    if places.geographic:
        xy_m, map_ = map_.place(places, remarks)
        return xy_m + offset_m, map_
    if terminals.coordinates == "auto" and looks_like_degrees(places.east_north, most_span=2):
        fix = 'set terminals.coordinates to "degrees" (x the longitude) or to "metres"'
        raise places.table.error(0, f"x and y look like degrees, not metres: {fix}")
    if map_.plane and map_.epsg is None:
        remarks.notes.append(f"{places.table.name}: x and y are metres from {map_.plane}")
    offset = offset_m / projection.grid_unit_m(map_.epsg)
    shifted = replace(places, east_north=places.east_north + offset)
    return map_.place(shifted, remarks, "; terminals.offset_x_m and .offset_y_m move the file")
