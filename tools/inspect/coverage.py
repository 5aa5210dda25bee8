"""Who serves each place and how well, without beams and with every sector at full power."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ifco.channel.areas import sector_areas
from ifco.channel.gains import Gains, Propagation, draw_server
from ifco.channel.geometry import batches
from ifco.channel.network import Network, build_network
from ifco.channel.streams import generator
from ifco.channel.surroundings import surroundings
from ifco.scenarios.errors import InputError, shown
from ifco.scenarios.loader import load
from ifco.scenarios.radio_checks import beyond_the_model
from ifco.scenarios.scenario import Scenario
from ifco.scenarios.validation import silenced
from ifco.tools.console.caution import warn

MAX_PLACES = 5_000_000
_SAMPLES_A_DROP = 1000
_MAX_DROPS = 100
_FORMATS = {
    "x_m": "%.3f",
    "y_m": "%.3f",
    "sector": "%d",
    "coupling_gain_db": "%.3f",
    "geometry_db": "%.3f",
}

Columns = dict[str, NDArray[Any]]
Place = str | os.PathLike[str]


def coverage(
    scenario: Place | Scenario,
    *,
    samples: int | None = None,
    points: Place | ArrayLike | None = None,
    overrides: Mapping[str, Any] | None = None,
    out: Place | None = None,
    overwrite: bool = False,
) -> Columns:
    """Find the best server, coupling gain and geometry at many places.

    Args:
        scenario: A preset's name, a scenario file or a loaded `Scenario`.
        samples: How many random places to draw over the counted cells, up to 5,000,000. They are
            spread over many drops, so that their distribution is that of the model.
        points: In place of `samples`, a table of places or an (n, 2) array of metres. They meet
            the shadowing of a run's first drop.
        overrides: Settings to change, as `{"radio.carrier_hz": 3.5e9}`.
        out: A `.csv` file to write, with one row per place.
        overwrite: Whether `out` may replace a file that exists.

    Returns:
        One array for each of the columns `x_m`, `y_m`, `sector` (the server), `coupling_gain_db`
        (its received over its sent power) and `geometry_db` (its SINR when all sectors send at
        full power). Neither has the steered array's gain or fast fading.

    Raises:
        InputError: If the scenario, the places or `out` cannot be used.
    """
    if (samples is None) == (points is None):
        raise InputError("give either samples (--samples N) or points (--points FILE)")
    target = None if out is None else _writable(Path(out).expanduser(), overwrite)
    loaded = load(scenario, overrides)
    # The scenario's other warnings concern runs alone.
    for text in (*beyond_the_model(loaded.settings), *silenced(loaded.stated, loaded.settings)):
        warn(text)
    network = build_network(loaded)
    if points is None:
        drops = _samples(loaded, network, samples)
    elif isinstance(points, str | os.PathLike):
        drops = [loaded.points(Path(points))[0]]
    else:
        drops = [_points(points)]
    parts = [_survey(loaded, network, drop, xy_m) for drop, xy_m in enumerate(drops)]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in _FORMATS}
    if target is not None:
        _write(target, columns)
    return columns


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
        sector[batch] = draw_server(snr, scenario.settings.radio.server_margin_db, rng)
        served = np.arange(len(snr)), sector[batch]
        snr_db[batch] = 10 * np.log10(np.maximum(snr[served], 1e-30))
        snr[served] = 0
        geometry_db[batch] = snr_db[batch] - 10 * np.log10(1 + snr.sum(axis=1))
    gain_db = snr_db + propagation.noise_dbm - network.sector_power_dbm[sector]
    return dict(zip(_FORMATS, (*xy_m.T, sector, gain_db, geometry_db), strict=True))


def _writable(path: Path, overwrite: bool) -> Path:
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a file; --out names the CSV file to write")
    if path.suffix.lower() not in ("", ".csv"):
        raise InputError(f"{path}: --out writes CSV, so end the name in .csv, not {path.suffix}")
    if path.exists() and path.stat().st_size and not overwrite:
        raise InputError(f"{path} exists; name another file or add --overwrite")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"cannot write {path}: {folder} is not a folder open for writing")
    return path.resolve()


def _write(path: Path, columns: Columns) -> None:
    """All at once, so that an interruption leaves an earlier file whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    table = np.column_stack(list(columns.values()))
    with tempfile.TemporaryDirectory(prefix=".ifco-", dir=path.parent) as folder:
        draft = Path(folder) / "coverage.csv"
        np.savetxt(
            draft, table, list(_FORMATS.values()), ",", header=",".join(columns), comments=""
        )
        draft.replace(path)
