"""What `coverage` found, as a table, as GeoJSON or as a map."""

import json
import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ifco.channel.network import build_network, mapped_network
from ifco.scenarios.errors import InputError
from ifco.scenarios.scenario import Scenario

Columns = dict[str, NDArray[Any]]
GEOJSON = ".geojson"
_TABLES, _MAPS = ("", ".csv"), (".png", ".pdf", ".svg")
_FORMATS = {"sector": "%d", "latitude": "%.7f", "longitude": "%.7f"}


def writable(path: Path, overwrite: bool) -> Path:
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a file; --out names the file to write")
    if path.suffix.lower() not in (*_TABLES, GEOJSON, *_MAPS):
        known = ", ".join([".csv", GEOJSON, *_MAPS])
        raise InputError(f"{path}: end the name of --out in one of {known}, not {path.suffix}")
    if path.exists() and path.stat().st_size and not overwrite:
        raise InputError(f"{path} exists; name another file or add --overwrite")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"cannot write {path}: {folder} is not a folder open for writing")
    return path


def write(path: Path, columns: Columns, scenario: Scenario, spacing_m: float | None) -> None:
    """All at once, so that an interruption leaves an earlier file whole."""
    suffix, path = path.suffix.lower(), path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".ifco-", dir=path.parent) as folder:
        draft = Path(folder) / f"coverage{suffix}"
        if suffix in _MAPS:
            _write_map(draft, columns, scenario, spacing_m)
        elif suffix == GEOJSON:
            _write_geojson(draft, columns, scenario)
        else:
            table, header = np.column_stack(list(columns.values())), ",".join(columns)
            np.savetxt(draft, table, list(map(_format, columns)), ",", header=header, comments="")
        draft.replace(path)


def _format(column: str) -> str:
    return _FORMATS.get(column, "%.3f")


def _write_geojson(path: Path, columns: Columns, scenario: Scenario) -> None:
    """A point for each place (RFC 7946), line by line since there may be millions."""
    network = build_network(scenario)
    sites = [json.dumps(network.site_names[site]) for site in network.sector_site]
    numbers = [name for name in columns if name not in ("longitude", "latitude")]
    template = (
        '{"type":"Feature","geometry":{"type":"Point","coordinates":[%.7f,%.7f]},"properties":{'
        + "".join(f'"{name}":{_format(name)},' for name in numbers)
        + '"site":%s}}'
    )
    rows = zip(*(columns[name] for name in ("longitude", "latitude", *numbers)), strict=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write('{"type":"FeatureCollection","features":[')
        for number, (row, sector) in enumerate(zip(rows, columns["sector"], strict=True)):
            file.write((",\n" if number else "\n") + template % (*row, sites[sector]))
        file.write("\n]}\n")


def _write_map(path: Path, columns: Columns, scenario: Scenario, spacing_m: float | None) -> None:
    from ifco.tools.report import canvas
    from ifco.tools.report.coverage_map import coverage_figure

    with canvas.house_style():
        coverage_figure(mapped_network(scenario), columns, spacing_m).savefig(path)
