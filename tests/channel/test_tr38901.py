import numpy as np
import pytest
from channel_cases import scenario, snr_db_at, table
from outside_data import outside

from ifco.channel.areas import locate
from ifco.channel.gains import Gains, Propagation
from ifco.channel.network import build_network
from ifco.channel.pathloss import Paths
from ifco.channel.pathloss_choice import path_loss_model
from ifco.channel.surroundings import surroundings, wall_loss_db
from ifco.channel.tr38901 import Urban
from ifco.channel.world import World

LONE = {"layout__rings": 0, "layout__wrap_around": False}


def paths(distance_m, mast_m, height_m, carrier_hz):
    distance_m = np.array(distance_m, np.float32, ndmin=2)
    return Paths(
        distance_m, np.full((1, 1), mast_m, np.float32), None, None, None, height_m, carrier_hz
    )


def points(name):
    rows = np.genfromtxt(outside(f"lte-nr/{name}"), None, delimiter=",", names=True)
    for row in rows:
        if (name := row["scenario"][:3].lower()) in ("uma", "umi", "rma"):
            yield path_loss_model(scenario(f"3gpp-{name}")), row


def test_path_loss_meets_the_points_of_ns3():
    errors_db = []
    for model, row in points("tr38901_path_loss_points_ns3.csv"):
        heights_m = row["bs_height_m"], row["ut_height_m"]
        losses = model.losses(
            paths(row["distance_2d_m"], *heights_m, row["carrier_ghz"] * 1e9), None
        )
        errors_db.append((losses.seen_db if row["los"] else losses.hidden_db) - row["loss_db"])
    assert np.ravel(errors_db) == pytest.approx(np.zeros(24), abs=0.05)


def test_line_of_sight_meets_the_points_of_ns3():
    errors = [
        model.los_probability(np.full((1, 1), row["distance_2d_m"]), row["ut_height_m"])
        - row["los_probability"]
        for model, row in points("tr38901_los_probability_points_ns3.csv")
    ]
    assert np.ravel(errors) == pytest.approx(np.zeros(11), abs=1e-5)


@pytest.mark.parametrize(
    ("macro", "mast_m", "seen_db", "hidden_db"),
    [
        (True, 25, 28 + 44.05 + 29.54, 13.54 + 78.25 + 29.54 - 7.2),
        (False, 10, 32.4 + 42.01 + 29.54, 22.4 + 70.61 + 31.46 - 3.6),
    ],
)
def test_the_fifth_floor_at_30_ghz_by_hand(macro, mast_m, seen_db, hidden_db):
    losses = Urban(macro).losses(paths(100, mast_m, 13.5, 30e9), np.float32(0))
    assert np.ravel(losses[:2]) == pytest.approx([seen_db, hidden_db], abs=0.03)


def test_obstacles_of_the_top_floor_are_drawn_as_note_1_says():
    around = surroundings(scenario("3gpp-uma").settings, 0, 2000)
    chance = around.chance(np.arange(19, dtype=np.int32)[None])
    assert abs(np.corrcoef(chance.T) - np.eye(19)).max() < 0.1
    breakpoint_m = Urban(True).losses(paths(300, 25, 22.5, 299_792_458), chance).breakpoint_m
    odds = 0.95**1.5 * 1.25 * 27 * np.exp(-2)
    for obstacle_m, share in {1: 1, 12: odds / 4, 15: odds / 4, 18: odds / 4, 21: odds / 4}.items():
        drawn = np.isclose(breakpoint_m, 4 * (25 - obstacle_m) * (22.5 - obstacle_m))
        assert drawn.mean() == pytest.approx(share / (1 + odds), abs=0.01)


def test_buildings_have_the_standards_floors_depth_and_loss():
    assert wall_loss_db(6e9) == pytest.approx((13.40, 30.69), abs=0.01)
    assert wall_loss_db(30e9) == pytest.approx((18.23, 38.55), abs=0.01)
    around = surroundings(scenario("3gpp-uma").settings, 0, 100_000)
    indoor = around.indoor
    assert indoor.mean() == pytest.approx(0.8, abs=0.01)
    assert set(around.height_m[~indoor] + around.depth_m[~indoor] + around.loss_db[~indoor]) == {
        1.5
    }
    floors = np.bincount(((around.height_m[indoor] - 1.5) / 3).astype(int)) / indoor.sum()
    shares = [sum(1 / n for n in range(max(4, floor), 9)) / 5 for floor in range(1, 9)]
    assert floors == pytest.approx(shares, abs=0.005)
    assert around.depth_m[indoor].mean() == pytest.approx(25 / 3, abs=0.1)
    wall_db = (around.loss_db - around.depth_m / 2)[indoor]
    assert wall_db.mean() == pytest.approx((13.40 + 30.69) / 2, abs=0.15)
    assert wall_db.var() == pytest.approx((4.4**2 + 6.5**2) / 2 + (17.29 / 2) ** 2, rel=0.02)


@pytest.mark.parametrize("preset", ["3gpp-uma", "paper-mobile"])
def test_shadowing_indoors_has_its_own_spread(preset):
    xy_m = np.random.default_rng(0).uniform(-3000, 3000, (4000, 2))
    half = {**LONE, "radio__indoor_share": 0.5}
    with_db, without_db = (
        snr_db_at(scenario(preset, **half, radio__indoor_shadowing_db=db), xy_m)[:, 0]
        for db in (7, 0)
    )
    indoor = surroundings(scenario(preset, **half).settings, 0, 4000).indoor
    assert (with_db - without_db)[indoor].std() == pytest.approx(7, abs=0.4)
    assert (with_db == without_db)[~indoor].all()


def test_the_column_and_the_array_agree_with_the_sum_over_a_panel(tmp_path):
    (tmp_path / "flat.py").write_text("def loss(paths):\n    return 0 * paths.distance_m + 100\n")
    sites = table(tmp_path, "sites.csv", "x_m,y_m,azimuth,height,tilt", [(0, 0, 90, 15, 7)])
    case = scenario(
        "3gpp-uma",
        layout__sites_file=sites,
        radio__path_loss=f"{tmp_path}/flat.py:loss",
        radio__indoor_share=1,
        radio__indoor_shadowing_db=0,
        antenna__column_spacing_wavelengths=0.8,
    )
    x, y = np.random.default_rng(0).uniform(-150, 150, (2, 500))
    around, propagation = (
        surroundings(case.settings, 0, 500),
        Propagation(case, build_network(case), 0),
    )
    snr, sine = Gains(propagation, around).snr(np.column_stack([x, y]))
    gain = snr[:, 0] * 10 ** ((propagation.noise_dbm - 49 + 100 + around.loss_db) / 10)

    z = around.height_m - 15
    slant = np.sqrt(x * x + y * y + z * z)
    azimuth, elevation = np.degrees([np.arctan2(y, x), np.arcsin(z / slant)])
    element_db = 8 - np.minimum(12 * (azimuth / 65) ** 2 + 12 * (elevation / 65) ** 2, 30)
    phases = 2 * np.pi * 0.8 * np.arange(10)[:, None] * (z / slant + np.sin(np.radians(7)))
    column = abs(np.exp(1j * phases).sum(axis=0)) ** 2 / 10
    assert gain / 10 ** (element_db / 10) == pytest.approx(column, abs=0.02)
    assert sine[:, 0] == pytest.approx(y / slant, abs=1e-5)


def test_the_share_in_sight_goes_by_the_distance_outdoors():
    case = scenario("3gpp-umi", **LONE, radio__indoor_share=1, radio__building_depth_m=60)
    ring = 50 * np.exp(2j * np.pi * np.arange(100) / 100)
    seen, expected = [], []
    network = build_network(scenario("3gpp-umi", layout__rings=0))
    for drop in range(150):
        around = surroundings(case.settings, drop, 100)
        gains = Gains(Propagation(case, network, drop), around)
        gains.snr(np.column_stack([ring.real, ring.imag]))
        outdoor_m = np.maximum(50 - around.depth_m, 18)
        seen.append(gains.in_sight[:, 0])
        expected.append(18 / outdoor_m + np.exp(-outdoor_m / 36) * (1 - 18 / outdoor_m))
    assert np.mean(seen) == pytest.approx(np.mean(expected), abs=0.05)


def test_buildings_keep_clear_of_the_mast_while_terminals_move():
    case = scenario("3gpp-umi", terminals__speed_kmh=100)
    world, depth_m = World(case, 0), surroundings(case.settings, 0, 570).depth_m
    for frame in range(0, 2000, 200):
        assert (locate(world.network, world.links(frame).xy_m)[1] - depth_m).min() > 9.99


def test_a_path_is_the_same_in_the_near_and_the_far_field():
    whole = World(scenario("3gpp-uma", radio__carrier_hz=7e8), 0).links(400)
    part = World(scenario("3gpp-uma", radio__carrier_hz=7e8, radio__near_sites=5), 0).links(400)
    for group in part, part.far:
        assert group.snr == pytest.approx(np.take_along_axis(whole.snr, group.sector, 1), rel=1e-3)
    assert (part.in_sight == np.take_along_axis(whole.in_sight, part.sector, 1)).all()


def test_indoors_there_is_no_direct_ray():
    case = scenario("3gpp-uma")
    fading, indoor = World(case, 0).fading(1), surroundings(case.settings, 0, 570).indoor
    assert (fading.rice[fading.state].any(axis=2) == np.outer(~indoor, [False, True])).all()
