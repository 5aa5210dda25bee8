"""Site lists: how rows merge into sites and sectors."""

import math
from itertools import product

import numpy as np

from ifco.scenarios import limits
from ifco.scenarios.errors import InputError, counted, listed
from ifco.scenarios.readers.headings import quantity
from ifco.scenarios.readers.mounts import read_antennas
from ifco.scenarios.readers.names import distinct
from ifco.scenarios.readers.places import Places
from ifco.scenarios.readers.qualifiers import other_quantity
from ifco.scenarios.readers.remarks import Remarks
from ifco.scenarios.readers.table import Table
from ifco.scenarios.tables import Floats, Sites

DEFAULT_AZIMUTHS_DEG = (30.0, 150.0, 270.0)  # counter-clockwise from +x, as in the hexagons
ANTENNA_ROLES = ("azimuth", "height", "tilt", "power")


def merge(
    places: Places, xy_m: Floats, north_deg: Floats, merge_m: float, remarks: Remarks
) -> Sites:
    """Rows at one position are one site, and its antennas with one bearing are one sector."""
    table = places.table
    row_of, antennas = read_antennas(table)
    first = np.searchsorted(row_of, np.arange(len(table.rows) + 1)).tolist()
    bearings, undirected = antennas[:, 0].tolist(), 0
    groups = _groups(xy_m, merge_m)
    if len(groups) > limits.SITES:
        raise too_many(places, "sites", limits.SITES)
    sectors: list[tuple[float, ...]] = []
    for site, rows in enumerate(groups):
        facing: dict[float, list[int]] = {}
        mounted = [antenna for row in rows for antenna in range(first[row], first[row + 1])]
        for antenna in mounted:
            if not math.isnan(bearings[antenna]):
                azimuth_deg = round(float(north_deg[rows[0]]) - bearings[antenna], 6) % 360
                facing.setdefault(azimuth_deg, []).append(antenna)
        undirected += not facing
        if len(facing) > limits.SECTORS_A_SITE:
            cause = f"{len(facing)} sectors at one site; the limit is {limits.SECTORS_A_SITE}"
            raise table.error(rows[0], f"{cause}, so choose an operator with layout.filter")
        for azimuth_deg, own in sorted(
            (facing or dict.fromkeys(DEFAULT_AZIMUTHS_DEG, mounted)).items()
        ):
            sectors.append((site, azimuth_deg, *map(_first_stated, antennas[own, 1:].T)))
    site_of, azimuth, height, tilt, tilt_kind, power = np.array(sectors).T.copy()
    names = table.cells.get("name", [""] * len(table.rows))
    sites = Sites(
        distinct(next((names[row] for row in rows if names[row]), "") for rows in groups),
        xy_m[[rows[0] for rows in groups]],
        site_of.astype(np.int64),
        azimuth,
        height,
        tilt,
        power,
        np.nan_to_num(tilt_kind).astype(np.int64),
    )
    _remark(table, sites, undirected, remarks)
    return sites


def too_many(places: Places, things: str, limit: int) -> InputError:
    return InputError(
        f"{places.table.name} has more {things} than the limit of {limit:,}: choose some with "
        f"layout.area or layout.filter; {places.extent()}"
    )


def _first_stated(values: Floats) -> float:
    return next((float(value) for value in values if not math.isnan(value)), math.nan)


def _groups(xy_m: Floats, merge_m: float) -> list[list[int]]:
    """The rows of each site. A row joins the first site whose first row is near enough."""
    groups: list[list[int]] = []
    squares: dict[tuple[int, int], list[int]] = {}
    points, side_m = xy_m.tolist(), max(merge_m, 1.0)
    for row, point in enumerate(points):
        i, j = (math.floor(coordinate / side_m) for coordinate in point)
        around = product((i - 1, i, i + 1), (j - 1, j, j + 1))
        sites = (site for square in around for site in squares.get(square, ()))
        near = [site for site in sites if math.dist(point, points[groups[site][0]]) <= merge_m]
        if near:
            groups[min(near)].append(row)
            continue
        squares.setdefault((i, j), []).append(len(groups))
        groups.append([row])
        if len(groups) > limits.SITES:
            break
    return groups


def _remark(table: Table, sites: Sites, undirected: int, remarks: Remarks) -> None:
    count = len(sites.names)
    note = (
        f"{table.name}: {counted(count, 'site')} with {counted(len(sites.sector_site), 'sector')}"
    )
    if merged := len(table.rows) - count:
        note += f"; merged {counted(merged, 'row')} into a site at the same position"
    if undirected:
        note += f"; gave three sectors to {counted(undirected, 'site')} without an azimuth"
    remarks.notes.append(note)
    found = {quantity(role).split()[-1] for role in table.headings}
    unread = [h for h in table.unread if not any(other_quantity(r, h) for r in ANTENNA_ROLES)]
    if unread and (lacking := [role for role in ANTENNA_ROLES if role not in found]):
        remarks.notes.append(
            f"{table.name}: found no {', '.join(lacking)}; "
            f"layout.columns can name one of the unread {listed(unread, 8)}"
        )
