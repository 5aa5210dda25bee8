import json

import numpy as np
import pytest
from channel_cases import NOISE_DBM, scenario, table
from outside_data import outside
from typer.testing import CliRunner

import ifco
from ifco.channel.world import World
from ifco.tools.cli.app import app

PERCENTILES = [5, 10, 20, 50, 80, 90, 95]
# Read from the WINNER+ reference distributions, as published in openwns/ofdma-tests.
WINNER = {
    "itu-uma": (
        [-3.02, -1.99, -0.25, 4.68, 11.27, 13.85, 15.22],
        [-116.2, -113.1, -109.0, -99.5, -85.4, -78.6, -73.9],
    ),
    "itu-sma": (
        [-3.90, -2.94, -1.19, 3.43, 10.47, 13.77, 15.28],
        [-129.4, -126.9, -123.1, -113.1, -100.5, -93.5, -88.1],
    ),
    "itu-rma": (
        [-2.40, -1.10, 0.72, 6.02, 12.55, 14.70, 15.66],
        [-109.0, -104.7, -98.8, -87.8, -79.2, -74.9, -71.6],
    ),
}


def command(*arguments):
    return CliRunner().invoke(app, ["coverage", *map(str, arguments)])


@pytest.mark.parametrize("preset", WINNER)
def test_itu_presets_match_winner(preset):
    columns, (geometry_db, gain_db) = ifco.coverage(preset, samples=50_000), WINNER[preset]
    assert np.percentile(columns["geometry_db"], PERCENTILES) == pytest.approx(geometry_db, abs=0.5)
    assert np.percentile(columns["coupling_gain_db"], PERCENTILES) == pytest.approx(gain_db, abs=1)


def test_the_urban_percentiles_are_those_of_the_reference_files():
    for name, figures in zip(("MaxSINR", "MinPathloss"), WINNER["itu-uma"], strict=True):
        db, share = np.loadtxt(outside(f"calibration/winner_UMa_{name}.dat"), usecols=(0, 1)).T
        assert np.interp(PERCENTILES, 100 * share, db) == pytest.approx(figures, abs=0.06)


def test_3gpp_urban_macro_matches_the_companies_mean():
    mean = np.genfromtxt(
        outside("lte-nr/tr38901_uma_6ghz_calibration.csv"), None, names=True, delimiter=","
    )
    columns = ifco.coverage("3gpp-uma", samples=40_000)
    for ours, theirs in (
        ("coupling_gain_db", "coupling_gain_db_mean"),
        ("geometry_db", "sinr_db_mean"),
    ):
        assert np.percentile(columns[ours], mean["cdf_percent"]) == pytest.approx(
            mean[theirs], abs=1.5
        )


def test_a_setting_that_cannot_act_gets_a_warning():
    with pytest.warns(UserWarning, match="radio.max_floors has no effect"):
        ifco.coverage("small", samples=1, overrides={"radio.max_floors": 3})


def test_by_hand_at_a_lone_site():
    lone = scenario(layout__rings=0, layout__wrap_around=False, radio__shadowing_db=0)
    columns = ifco.coverage(lone, points=[(0, -700)])
    snr = 10 ** ((43 + 15 - 119.31 - NOISE_DBM) / 10)
    assert columns["sector"] == 2
    assert columns["coupling_gain_db"] == pytest.approx(15 - 119.31, abs=0.01)
    assert columns["geometry_db"] == pytest.approx(10 * np.log10(snr / (1 + snr / 50)), abs=0.01)


@pytest.mark.parametrize("preset", ["small", "3gpp-uma"])
def test_points_meet_the_channel_of_a_run(preset):
    links = World(scenario(preset), 0).links(0)
    columns = ifco.coverage(preset, points=links.xy_m)
    best = links.snr.max(axis=1).astype(float)
    assert (columns["sector"] == links.snr.argmax(axis=1)).all()
    expected_db = 10 * np.log10(best / (1 + links.snr.sum(axis=1, dtype=float) - best))
    np.testing.assert_allclose(columns["geometry_db"], expected_db, atol=1e-3)


def test_the_server_is_drawn_within_the_margin():
    plain = {"radio.shadowing_db": 0, "radio.server_margin_db": 1}
    near_border = ifco.coverage("small", points=[(3, 300)] * 400, overrides=plain)["sector"]
    assert np.bincount(near_border) / 400 == pytest.approx([0.5, 0.5], abs=0.1)
    assert not ifco.coverage("small", points=[(30, 300)] * 50, overrides=plain)["sector"].any()


def test_samples_are_uniform_over_the_counted_cells():
    inner = scenario(layout__rings=1, layout__wrap_around=False, layout__border_m=1)
    columns = ifco.coverage(inner, samples=3001)
    distance_m = np.hypot(columns["x_m"], columns["y_m"])
    assert len(distance_m) == 3001
    assert 35 <= distance_m.min() < distance_m.max() <= 1400 / np.sqrt(3)
    assert np.mean(distance_m < 700) == pytest.approx(np.pi / np.sqrt(12), abs=0.02)


def test_the_command_reads_points_and_writes_a_table(tmp_path):
    points = table(tmp_path, "in.csv", "x_m,y_m", [(100, 50.5), (-300, 20), (100, 50.5)])
    out = tmp_path / "new" / "out.csv"
    result = command("small", "--points", points, "--out", out, "--json")
    assert json.loads(result.stdout)["places"] == 3
    assert out.read_text().startswith("x_m,y_m,sector,coupling_gain_db,geometry_db\n")
    expected = np.column_stack(list(ifco.coverage("small", points=points).values()))
    np.testing.assert_allclose(np.loadtxt(out, delimiter=",", skiprows=1), expected, atol=1e-3)

    before = out.read_text()
    assert command("small", "--samples", 5, "--out", out).exit_code == 2
    assert out.read_text() == before
    assert command("small", "--samples", 5, "--out", out, "--overwrite").exit_code == 0
    assert len(out.read_text().splitlines()) == 6


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"samples": 1, "points": [(0, 0)]}, "either samples"),
        ({"samples": 0}, "from 1 to"),
        ({"samples": 10**12}, "from 1 to"),
        ({"samples": 2.5}, "whole number"),
        ({"points": [1, 2, 3]}, "pairs"),
        ({"points": [(0, np.nan)]}, "pairs"),
        ({"points": "missing.csv"}, "missing.csv"),
        ({"samples": 1, "out": "map.jpg"}, r"map.jpg: .*\.geojson, \.png.* not \.jpg"),
        ({"out": "map.geojson"}, "map.geojson: .* set layout.origin.latitude and"),
        ({"samples": 1, "out": "."}, "not a file"),
        ({"samples": 1, "out": f"{__file__}/out.csv"}, "not a folder"),
    ],
)
def test_bad_requests_are_refused(arguments, cause):
    with pytest.raises(ifco.InputError, match=cause):
        ifco.coverage("small", **arguments)
