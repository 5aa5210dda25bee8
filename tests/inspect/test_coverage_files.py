import json

import numpy as np
import pyproj
import pytest
from channel_cases import scenario, table
from matplotlib.collections import QuadMesh
from report_cases import assert_legible
from typer.testing import CliRunner

import ifco
from ifco.channel.network import mapped_network
from ifco.scenarios.loader import load
from ifco.tools.cli.app import app
from ifco.tools.inspect import coverage
from ifco.tools.report.canvas import house_style
from ifco.tools.report.coverage_map import coverage_figure, sector_colours

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def _coarse(monkeypatch):
    monkeypatch.setattr(coverage, "_GRID_PLACES", 50**2)


def test_the_grid_fills_the_counted_cells():
    found = ifco.coverage(
        scenario(layout__rings=1, layout__wrap_around=False, layout__border_m=1),
    )
    spacing_m = np.diff(np.unique(found["x_m"]))[0]
    assert len(found["x_m"]) * spacing_m**2 == pytest.approx(1400**2 * np.sqrt(3) / 2, rel=0.02)
    assert np.hypot(found["x_m"], found["y_m"]).max() <= 1400 / np.sqrt(3)
    assert "latitude" not in found


def test_a_map_needs_only_a_name(tmp_path):
    done = CliRunner().invoke(app, ["coverage", "town", "--out", str(tmp_path / "map.PNG")])
    assert done.exit_code == 0
    assert [path.read_bytes()[:4] for path in tmp_path.iterdir()] == [b"\x89PNG"]


def test_the_map_has_each_value_at_its_place():
    found = {"x_m": np.array([5.0, 25, 5]), "y_m": np.array([5.0, 5, 15])}
    found |= {"sector": np.array([0, 7, 20]), "geometry_db": np.array([-3.0, 4, 9])}
    network = mapped_network(load("small"))
    with house_style():
        figure = coverage_figure(network, found, 10)
    assert_legible(figure)
    assert figure.axes[0].get_xlim() == pytest.approx(figure.axes[1].get_xlim(), rel=0.01)
    servers, geometry = figure.findobj(QuadMesh)[:2]
    assert geometry.get_array().tolist() == [[-3, None, 4], [9, None, None]]
    assert geometry.get_coordinates()[[0, -1], [0, -1]].tolist() == [[0, 0], [0.03, 0.02]]
    colours = sector_colours(network)
    np.testing.assert_allclose(servers.to_rgba(found["sector"])[:, :3], colours[[0, 7, 20]])
    assert len(np.unique(colours, axis=0)) == 21
    dots = coverage_figure(network, found, None).axes[1].collections[-1]
    assert dots.get_offsets()[1].tolist() == [0.025, 0.005]


def test_geojson_has_a_point_for_each_row(tmp_path):
    rows = [("100% Süd\\", 144.96, -37.81), ("North", 144.96, -37.8)]
    sites = {"layout.sites_file": table(tmp_path, "sites.csv", "name,lon,lat", rows)}
    for name in ("out.geojson", "out.csv"):
        found = ifco.coverage("small", samples=40, overrides=sites, out=tmp_path / name)
    features = json.loads((tmp_path / "out.geojson").read_text())["features"]
    lon, lat = np.transpose([feature["geometry"]["coordinates"] for feature in features])
    proj = pyproj.Proj(proj="stere", lon_0=144.96, lat_0=-37.805, ellps="WGS84")
    np.testing.assert_allclose(proj(lon, lat), [found["x_m"], found["y_m"]], atol=0.02)
    written = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True)
    assert written.dtype.names[-3:] == ("geometry_db", "latitude", "longitude")
    for feature, row in zip(features, written, strict=True):
        assert feature["geometry"]["coordinates"] == [row["longitude"], row["latitude"]]
        assert feature["properties"].pop("site") == rows[int(row["sector"]) // 3][0]
        assert feature["properties"] == {name: row[name] for name in written.dtype.names[:5]}


def test_points_in_degrees_come_back_in_degrees(tmp_path):
    rows = [(48.1, 11.5), (48.105, 11.51)]
    found = ifco.coverage("small", points=table(tmp_path, "in.csv", "latitude,longitude", rows))
    np.testing.assert_allclose(np.column_stack([found["latitude"], found["longitude"]]), rows)
