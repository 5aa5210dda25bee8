from dataclasses import replace

import numpy as np
import pyproj
import pytest
from report_cases import real_drop
from tiny import tiny

from ifco.scenarios.loader import load
from ifco.scenarios.readers.projection import Plane
from ifco.tools.results.objects import RunResult, StudyResult, Variant


@pytest.mark.parametrize("origin", [(11.6, 48.1), (144.9, -37.8), (179.99, -17), (0, 0), (20, 89)])
def test_metres_become_the_degrees_that_proj_finds(origin):
    xy_m = np.random.default_rng(1).uniform(-1, 1, (50, 2)) * np.geomspace(1, 2e6, 50)[:, None]
    proj = pyproj.Proj(proj="stere", lon_0=origin[0], lat_0=origin[1], ellps="WGS84")
    degrees = Plane(*origin).degrees(xy_m)
    np.testing.assert_allclose(degrees, np.column_stack(proj(*xy_m.T, inverse=True)), atol=1e-7)
    np.testing.assert_allclose(Plane(*origin).project(degrees), xy_m, atol=1e-4)


@pytest.mark.parametrize("epsg", [None, 25832])
def test_terminals_have_the_degrees_of_the_site_that_they_stand_at(tmp_path, epsg):
    lon_lat = np.array([(11.57, 48.13), (11.59, 48.14), (11.56, 48.15)])
    rows = pyproj.Transformer.from_crs(4326, epsg or 4326, always_xy=True).transform(*lon_lat.T)
    header, path = "easting,northing" if epsg else "lon,lat", tmp_path / "sites.csv"
    np.savetxt(path, np.transpose(rows), "%.6f", ",", header=header, comments="")
    scenario = load("small", {"layout.sites_file": path, "layout.epsg": epsg})
    sector = real_drop().terminal_sector.copy()
    sector[3] = -1
    xy_m = np.resize(scenario.sites().xy_m, (len(sector), 2))
    drop = replace(real_drop(), terminal_xy_m=xy_m, terminal_sector=sector)
    table = RunResult(scenario, [drop]).to_pandas()
    assert list(table)[-3:] == ["throughput_bps", "latitude", "longitude"]
    expected = [*lon_lat, (np.nan, np.nan)]
    np.testing.assert_allclose(table[["longitude", "latitude"]][:4], expected, atol=2e-7)


def test_only_variants_with_a_place_on_earth_have_degrees():
    placed = tiny({"layout.origin": {"latitude": 60.0, "longitude": 10.0}})
    runs = [RunResult(scenario, [real_drop()]) for scenario in (tiny(), placed)]
    assert "latitude" not in runs[0].to_pandas()
    study = StudyResult([Variant("a", tiny()), Variant("b", placed)], runs)
    nowhere, there = (rows for _, rows in study.to_pandas("terminals").groupby("label"))
    assert nowhere.latitude.isna().all()
    assert list(there.latitude) == pytest.approx(list(60 + there.y_m / 111_412), abs=1e-5)
