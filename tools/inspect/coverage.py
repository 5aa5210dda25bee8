"""Who serves each place and how well, without beams and with every sector at full power."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ifco.channel.areas import locate, sector_areas
from ifco.channel.gains import Gains, Propagation, draw_server
from ifco.channel.geometry import batches
from ifco.channel.network import Network, build_network, mapped_network
from ifco.channel.streams import generator
from ifco.channel.surroundings import surroundings
from ifco.scenarios.errors import InputError, shown
from ifco.scenarios.files import Place
from ifco.scenarios.loader import Source, load
from ifco.scenarios.radio_checks import beyond_the_model
from ifco.scenarios.scenario import Scenario
from ifco.scenarios.validation import silenced
from ifco.tools.console.caution import warn
from ifco.tools.inspect import coverage_files
from ifco.tools.inspect.coverage_files import Columns

MAX_PLACES = 5_000_000
_SAMPLES_A_DROP = 1000
_MAX_DROPS = 100
_GRID_PLACES = 250**2
"""About so many, in the rectangle around the cells."""


def coverage(
    scenario: Source,
    *,
    samples: int | None = None,
    points: Place | ArrayLike | None = None,
    overrides: Mapping[str, Any] | None = None,
    out: Place | None = None,
    overwrite: bool = False,
) -> Columns:
    """Find the best server, coupling gain and geometry at many places.

    Without `samples` or `points`, they are a fine grid over the counted cells in the first drop.

    Args:
        scenario: A preset's name, a scenario file or a loaded `Scenario`.
        samples: How many random places to draw over the counted cells, up to 5,000,000. They are
            spread over many drops, so that their distribution is that of the model.
        points: In place of `samples`, a table of places or an (n, 2) array of metres. They meet
            the shadowing of a run's first drop.
        overrides: Settings to change, as `{"radio.carrier_hz": 3.5e9}`.
        out: A file to write: a table (`.csv`), points for a GIS (`.geojson`), or a map (`.png`,
            `.pdf`, `.svg`).
        overwrite: Whether `out` may replace a file that exists.

    Returns:
        One array for each of the columns `x_m`, `y_m`, `sector` (the server), `coupling_gain_db`
        (its received over its sent power) and `geometry_db` (its SINR when all sectors send at
        full power). Neither has the steered array's gain or fast fading. With a known place on
        Earth, `latitude` and `longitude` follow.

    Raises:
        InputError: If the scenario, the places or `out` cannot be used.
    """
    if samples is not None and points is not None:
        raise InputError("give either samples (--samples N) or points (--points FILE), not both")
    target = None if out is None else coverage_files.writable(Path(out).expanduser(), overwrite)
    loaded = load(scenario, overrides)
    # The scenario's other warnings concern runs alone.
    for text in (*beyond_the_model(loaded.settings), *silenced(loaded.stated, loaded.settings)):
        warn(text)
    network, plane, spacing_m = build_network(loaded), loaded.plane(), None
    if samples is not None:
        drops = _samples(loaded, network, samples)
    elif points is None:
        xy_m, spacing_m = _grid(mapped_network(loaded))
        drops = [xy_m]
    elif isinstance(points, str | os.PathLike):
        xy_m, plane = loaded.points(Path(points))
        drops = [xy_m]
    else:
        drops = [_points(points)]
    if target and target.suffix.lower() == coverage_files.GEOJSON and not plane:
        raise InputError(
            f"{out}: GeoJSON is in degrees, and nothing says where on Earth {loaded.name} is; set "
            "layout.origin.latitude and layout.origin.longitude, or write .csv or .png"
        )
    parts = [_survey(loaded, network, drop, xy_m) for drop, xy_m in enumerate(drops)]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    if plane:
        longitude, latitude = plane.degrees(np.concatenate(drops)).T
        columns |= {"latitude": latitude, "longitude": longitude}
    if target is not None:
        coverage_files.write(target, columns, loaded, spacing_m)
    return columns


def _grid(network: Network) -> tuple[NDArray[np.float64], float]:
    """The places of a square grid that lie in the counted cells, and its spacing."""
    areas, counted = sector_areas(network, 0), network.site_counted[network.sector_site]
    corners_m = (areas.site_xy_m[:, None] + areas.corners_m)[counted].reshape(-1, 2)
    spacing_m = float(f"{np.sqrt(np.ptp(corners_m, axis=0).prod() / _GRID_PLACES):.2g}")
    ranges = zip(corners_m.min(axis=0) // spacing_m, corners_m.max(axis=0) / spacing_m, strict=True)
    steps = np.meshgrid(*(np.arange(first, last) + 0.5 for first, last in ranges))
    xy_m = spacing_m * np.reshape(steps, (2, -1)).T.copy()
    sector, _ = locate(network, xy_m)
    return xy_m[counted[sector] & areas.settle(sector, xy_m)[1]], spacing_m


def _samples(scenario: Scenario, network: Network, count: Any) -> list[NDArray[np.float64]]:
    if not isinstance(count, int | np.integer) or not 1 <= count <= MAX_PLACES:
        raise InputError(f"samples must be a whole number from 1 to {MAX_PLACES:,}, not {count!r}")
    settings = scenario.settings
    areas = sector_areas(network, settings.terminals.min_distance_m)
    rng = generator(settings.seed, 0, "coverage samples")
    drops = np.array_split(np.arange(count), min(-(-count // _SAMPLES_A_DROP), _MAX_DROPS))
    depth_m = [surroundings(settings, drop, len(own)).depth_m for drop, own in enumerate(drops)]
    xy_m = areas.scatter(rng, network.site_counted[network.sector_site], np.concatenate(depth_m))
    return [xy_m[own] for own in drops]


def _points(points: ArrayLike) -> NDArray[np.float64]:
    try:
        xy_m = np.array(points, np.float64, order="C")
    except (TypeError, ValueError):
        xy_m = np.empty(0)
    if xy_m.shape[1:] != (2,) or not 1 <= len(xy_m) <= MAX_PLACES or not (abs(xy_m) <= 1e8).all():
        raise InputError(f"points must be 1 to {MAX_PLACES:,} pairs of metres, not {shown(points)}")
    return xy_m


def _survey(scenario: Scenario, network: Network, drop: int, xy_m: NDArray[np.float64]) -> Columns:
    propagation = Propagation(scenario, network, drop)
    around = surroundings(scenario.settings, drop, len(xy_m))
    rng = generator(scenario.settings.seed, drop, "coverage server")
    sector = np.empty(len(xy_m), np.int32)
    snr_db, geometry_db = np.empty(len(xy_m)), np.empty(len(xy_m))
    for batch in batches(len(xy_m), network.sectors):
        snr, _ = Gains(propagation, around[batch]).snr(xy_m[batch])
        margin_db = scenario.settings.radio.server_margin_db
        sector[batch] = draw_server(snr, margin_db, rng.random(snr.shape))
        served = np.arange(len(snr)), sector[batch]
        snr_db[batch] = 10 * np.log10(np.maximum(snr[served], 1e-30))
        snr[served] = 0
        geometry_db[batch] = snr_db[batch] - 10 * np.log10(1 + snr.sum(axis=1))
    gain_db = snr_db + propagation.noise_dbm - network.sector_power_dbm[sector]
    found: Columns = {"sector": sector, "coupling_gain_db": gain_db, "geometry_db": geometry_db}
    return {"x_m": xy_m[:, 0], "y_m": xy_m[:, 1], **found}
