"""Site lists: which rows to keep, and where they are."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ifco.scenarios import limits
from ifco.scenarios.errors import InputError, counted, listed, shown
from ifco.scenarios.files import UserFile
from ifco.scenarios.readers import mounts, numbers, projection, sectors
from ifco.scenarios.readers.account import account
from ifco.scenarios.readers.degrees import SWAPPED
from ifco.scenarios.readers.headings import Headings
from ifco.scenarios.readers.names import tidy
from ifco.scenarios.readers.places import (
    COORDINATE_ROLES,
    Places,
    choose_coordinates,
    looks_like_degrees,
    read_places,
)
from ifco.scenarios.readers.projection import Plane
from ifco.scenarios.readers.remarks import Remarks
from ifco.scenarios.readers.table import Table, read_table
from ifco.scenarios.schema.layout import Area, Cell, Layout
from ifco.scenarios.tables import Floats, Sites

GRID_M = 100e3  # coordinates beyond this stem from a map grid


def read_sites(file: UserFile, layout: Layout, remarks: Remarks) -> tuple[Sites, Plane | None]:
    """The sites, and their plane if it is known where on Earth they are."""
    whole = table = read_table(
        file,
        partial(_choose, layout),
        remarks,
        "name, latitude, longitude",
        code_page=layout.encoding,
        sheet=layout.sheet,
        section="layout.columns",
    )
    _fill_down(table)
    table.skipped = {} if layout.skip_bad_rows else None
    table = _filtered(table, layout.filter, remarks)
    places = read_places(table, remarks, projection.is_in_degrees(layout.epsg), layout.epsg)
    places = _within(_not_empty(places), layout.area, remarks)
    if len(places.table.rows) > limits.SITE_ROWS:
        raise sectors.too_many(places, "rows", limits.SITE_ROWS)
    if layout.skip_bad_rows:  # before the plane is chosen, and with nothing to tell yet
        mounts.read_antennas(replace(places.table, ranges={}, doubts=[]))
    places = _not_empty(places.only(places.table.sound()))
    if table.skipped:
        row, cause = min(table.skipped.items())
        skipped = counted(len(table.skipped), "bad row")
        remarks.warnings.append(f"{table.name}: skipped {skipped}, first row {row}: {cause}")
    xy_m, north_deg, plane = _locate(places, layout)
    if plane:
        remarks.notes.append(f"{table.name}: x = y = 0 is at {plane}")
    if not places.geographic and layout.epsg is None and abs(xy_m).min(axis=0).max() > GRID_M:
        remarks.notes.append(
            f"{table.name}: x and y are taken as true metres east and north; "
            "Web Mercator, or a grid in feet, needs layout.epsg"
        )
    sites = sectors.merge(places, xy_m, north_deg, layout.merge_m, remarks)
    places.record()
    account(whole, remarks, ("tilt", "azimuth", "height", "power", "position"))
    return sites, plane


def stated_plane(layout: Layout) -> Plane | None:
    if layout.origin.longitude is None or layout.origin.latitude is None:
        return None
    return Plane(layout.origin.longitude, layout.origin.latitude)


def in_degrees(places: Places, epsg: int | None) -> Floats | None:
    """Longitudes and latitudes, unless the places are in plain local metres."""
    if places.geographic:
        return places.east_north
    if epsg is None or projection.is_in_degrees(epsg):
        return None
    lon_lat = projection.to_degrees(places.east_north, epsg)
    if (beyond := projection.beyond_grid(lon_lat, epsg)).any():
        cause = (
            f"x and y are outside the region of EPSG {epsg}; are they swapped, or in another grid?"
        )
        raise places.table.error(int(beyond.argmax()), cause)
    return lon_lat


def _choose(layout: Layout, headings: Headings) -> dict[str, int]:
    mapped = layout.columns.model_dump()
    chosen = choose_coordinates(headings, mapped, prefer_metres=layout.epsg is not None)
    for heading in layout.filter:
        chosen[f"filter {heading}"] = headings.named(heading, "layout.filter")
    return chosen | mounts.choose_columns(headings, mapped)


def _fill_down(table: Table) -> None:
    """Merged cells, once saved as text, leave a site's further sectors without coordinates."""
    place = [table.cells[role] for role in COORDINATE_ROLES if role in table.cells]
    names = table.cells.get("name", [""] * len(table.rows))
    further: dict[int, int] = {}  # the row that each one continues
    for row, azimuth in enumerate(table.cells.get("azimuth", ())):
        above = further.get(row - 1, row - 1)
        is_bare = row and azimuth and not any(column[row] for column in place)
        if is_bare and names[row] in ("", names[above]) and any(column[above] for column in place):
            further[row] = above
    for column in table.cells.values():
        if not any(column[row] for row in further):
            for row, above in further.items():
                column[row] = column[above]
    if further:
        table.doubts.append(
            f"took {counted(len(further), 'row')} with an azimuth but no coordinates as sectors "
            f"of the site above, first row {table.rows[min(further)]}"
        )


def _not_empty(places: Places) -> Places:
    if skipped := not places.table.rows and places.table.skipped:
        row, cause = min(skipped.items())
        raise InputError(f"{places.table.name}: every row is bad, first row {row}: {cause}")
    return places


def _filtered(table: Table, wanted: Mapping[str, Cell | list[Cell]], remarks: Remarks) -> Table:
    for heading, values in wanted.items():
        cells = table.cells[f"filter {heading}"]
        allowed = {_comparable(str(v)) for v in (values if isinstance(values, list) else [values])}
        passes = {cell: _comparable(cell) in allowed for cell in dict.fromkeys(cells)}
        rule = f"{shown(heading)} is {shown(values)}"
        if not any(passes.values()):
            raise InputError(f"{table.name}: in no row {rule}; the column has {listed(passes)}")
        table = table.only(passes[cell] for cell in cells)
        kept = f"kept {len(table.rows):,} of {counted(len(cells), 'row')}"
        remarks.notes.append(f"{table.name}: {kept}, where {rule}")
    return table


def _comparable(cell: str) -> str | float:
    """So that 03 is 3, and lte is LTE."""
    if len(cell) < 16:  # longer ids have more digits than a float
        with suppress(numbers.BadCell):
            return numbers.number(cell)
    return tidy(cell).casefold()


def _within(places: Places, area: Area, remarks: Remarks) -> Places:
    if area == Area():
        return places
    east, north = places.east_north.T
    west_edge, east_edge, south_edge, north_edge = (
        endless if edge is None else edge
        for edge, endless in zip(
            (area.west, area.east, area.south, area.north), (-np.inf, np.inf) * 2, strict=True
        )
    )
    across_date_line = places.geographic and west_edge > 0 > east_edge
    both = np.logical_or if across_date_line else np.logical_and
    inside = (
        both(east >= west_edge, east <= east_edge) & (north >= south_edge) & (north <= north_edge)
    )
    if not inside.any():
        raise InputError(f"{places.table.name}: no row is within layout.area; {places.extent()}")
    kept = f"kept {inside.sum():,} of {counted(len(inside), 'row')}"
    remarks.notes.append(f"{places.table.name}: {kept}, within layout.area")
    return places.only(inside)


def _locate(places: Places, layout: Layout) -> tuple[Floats, Floats, Plane | None]:
    """Each row's local position and its direction of north, and the plane."""
    table, plane = places.table, stated_plane(layout)
    if not places.geographic and looks_like_degrees(places.east_north, most_span=20):
        fix = (
            "head them longitude and latitude, or set layout.epsg = 4326 if x is the longitude; "
            "kilometres need the headings x_km and y_km"
        )
        raise table.error(0, f"x and y look like degrees, not metres: {fix}")
    lon_lat = in_degrees(places, layout.epsg)
    if lon_lat is None:
        xy_m = places.east_north
        _refuse_far(table, np.hypot(*(xy_m - np.median(xy_m, axis=0)).T), "the other sites")
        return xy_m, np.full(len(xy_m), 90.0), plane
    middle = projection.plane_among(np.unique(lon_lat, axis=0))
    distance_m = projection.great_circle_m(lon_lat, middle)
    _refuse_swapped(table, distance_m, projection.great_circle_m(lon_lat[:, ::-1], middle))
    _refuse_far(table, distance_m, "the other sites")
    if plane:
        _refuse_far(table, projection.great_circle_m(lon_lat, plane), "layout.origin")
    plane = plane or middle
    return plane.project(lon_lat), plane.north_deg(lon_lat), plane


def _refuse_swapped(table: Table, distance_m: Floats, swapped_m: Floats) -> None:
    usual_m = max(10 * float(np.median(distance_m)), 20e3)
    if (strays := (distance_m > usual_m) & (swapped_m < distance_m / 5)).any():
        index = int(strays.argmax())
        raise table.error(index, f"{distance_m[index] / 1e3:,.0f} km from the others; {SWAPPED}")


def _refuse_far(table: Table, distance_m: Floats, reference: str) -> None:
    if distance_m[index := int(distance_m.argmax())] > limits.REACH_M:
        fix = (
            "that setting"
            if reference == "layout.origin"
            else "its coordinates, or set layout.area"
        )
        raise table.error(
            index,
            f"{distance_m[index] / 1e3:,.0f} km from {reference}, and the limit is "
            f"{limits.REACH_M / 1e3:,.0f} km; correct {fix}",
        )
