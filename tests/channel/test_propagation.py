import numpy as np
import pytest
from channel_cases import NOISE_DBM, on_sites, scenario, snr_db_at, table

from ifco.channel.pathloss import Paths
from ifco.channel.pathloss_choice import path_loss_model
from ifco.channel.surroundings import surroundings
from ifco.channel.world import World
from ifco.scenarios.errors import InputError

PLAIN = {"layout__rings": 0, "layout__wrap_around": False, "radio__shadowing_db": 0}
# Terrain B at 700 m, with 6 log(2.5 / 2) and -10.8 log(1.5 / 2).
LOSS_700_DB = 117.38 + 0.581 + 1.349


def paths(case, *distance_m):
    radio, zero = case.settings.radio, np.zeros((1, 1), np.int32)
    height_m = np.full((1, 1), radio.mast_height_m, np.float32)
    return Paths(
        np.array([distance_m], np.float32), height_m, zero, zero, zero, 1.5, radio.carrier_hz
    )


def towards(distance_m, *angles_deg):
    return [(distance_m * np.cos(a), distance_m * np.sin(a)) for a in np.radians(angles_deg)]


@pytest.mark.parametrize(
    ("name", "corrections", "expected_db"),
    [
        ("erceg-b", False, [74.39, 80.41, 117.38]),
        ("erceg-b", True, [76.32, 82.34, LOSS_700_DB]),
        ("erceg-a", False, [74.39, 80.41, 80.41 + 47.95 * 0.8451]),
        ("erceg-c", True, [77.47, 83.49, 83.49 + 41.167 * 0.8451]),
    ],
)
def test_erceg_by_hand(name, corrections, expected_db):
    case = scenario(radio__path_loss=name, radio__erceg_corrections=corrections)
    loss_db = path_loss_model(case)(paths(case, 50, 100, 700))
    assert loss_db[0] == pytest.approx(expected_db, abs=0.01)


def test_itu_urban_macro_by_hand():
    case = scenario("itu-uma")
    model, distance_m = path_loss_model(case), np.array([100, 1000])
    seen_db, hidden_db, breakpoint_m = model.losses(paths(case, *distance_m), None)
    assert hidden_db[0] == pytest.approx(39.09 * np.log10(distance_m) + 19.57, abs=0.03)
    assert seen_db[0] == pytest.approx([44 + 34.02, 120 - 11.02], abs=0.02)
    assert breakpoint_m == pytest.approx(320, abs=0.5)
    assert model.los_probability(np.array([18.0, 63.0]), 1.5) == pytest.approx(
        [1, 0.5485], abs=1e-4
    )


@pytest.mark.parametrize(
    ("name", "breakpoint_m", "los_100_db", "range_m"),
    [("itu-sma", 2200, 79.50, 200), ("itu-rma", 880, 70.90, 1000)],
)
def test_itu_suburban_and_rural_line_of_sight_by_hand(name, breakpoint_m, los_100_db, range_m):
    case = scenario(name)
    model = path_loss_model(case)
    losses = model.losses(paths(case, 100, 3000, 30_000), None)
    near, far, farther = losses.seen_db[0]
    assert losses.breakpoint_m == pytest.approx(breakpoint_m, abs=2)
    assert (near, farther - far) == pytest.approx((los_100_db, 40), abs=0.02)
    assert model.los_probability(np.array([5.0, 10 + range_m]), 1.5) == pytest.approx([1, 1 / np.e])


def test_link_budget_and_element_pattern():
    snr_db = snr_db_at(scenario(**PLAIN), towards(700, 30, 65, -40, 210))[:, 0]
    peak_db = 43 + 15 - LOSS_700_DB - NOISE_DBM
    assert snr_db == pytest.approx(peak_db - np.array([0, 3, 12, 20]), abs=0.01)


def test_each_term_of_the_budget_is_a_setting():
    changed = scenario(
        **PLAIN,
        radio__tx_power_dbm=44,
        radio__feeder_loss_db=2,
        radio__bandwidth_hz=1e6,
        radio__noise_figure_db=3,
        radio__noise_density_dbm_hz=-173.5,
        radio__indoor_share=1,
        antenna__gain_dbi=15.25,
    )
    place = towards(700, 30)
    change_db = snr_db_at(changed, place) - snr_db_at(scenario(**PLAIN), place)
    assert change_db == pytest.approx(1 - 2 + 10 + 4 - 0.5 - 20 + 0.25, abs=1e-3)


def test_sectors_have_their_own_height_tilt_and_power(tmp_path):
    rows = [(0, 0, 90, 30, 0, 43), (0, 0, 270, 50, 10, 40)]
    heading = "x_m,y_m,azimuth,height,tilt,power"
    case = on_sites(
        tmp_path, rows, heading, radio__shadowing_db=0, antenna__vertical_beamwidth_deg=10
    )
    east, west = snr_db_at(case, towards(700, 0, 180)).diagonal()
    # Seen 2.331° and 3.963° below the horizon; the exponent falls from 4.375 to 4.017.
    level_db = 15 - LOSS_700_DB - NOISE_DBM
    assert east == pytest.approx(level_db + 43 - 12 * 0.2331**2, abs=0.01)
    assert west == pytest.approx(level_db + 40 - 12 * 0.6037**2 + 3.58 * 0.8451, abs=0.01)


def test_shares_and_losses_of_buildings_and_vehicles():
    case = scenario("itu-sma")
    loss_db = surroundings(case.settings, 0, 20_000).loss_db
    assert np.mean(loss_db == 20) == pytest.approx(0.5, abs=0.015)
    in_cars = loss_db[loss_db != 20]
    assert (in_cars.mean(), in_cars.std()) == pytest.approx((9, 5), abs=0.15)


def test_a_pattern_table_is_interpolated(tmp_path):
    rows = [(0, 12), (60, 6), (120, -8), (180, -18), (240, -8), (300, 6)]
    pattern = table(tmp_path, "pattern.csv", "angle_deg,gain_dbi", rows)
    case = scenario(**PLAIN, antenna__pattern_file=pattern)
    snr_db = snr_db_at(case, towards(700, 30, 60, 0, 210, 240))[:, 0]
    assert snr_db - (43 - LOSS_700_DB - NOISE_DBM) == pytest.approx([12, 9, 9, -18, -13], abs=0.02)


def own_model(folder, source):
    (folder / "loss.py").write_text("import numpy as np\n" + source)
    return scenario(**PLAIN, radio__path_loss=f"{folder / 'loss.py'}:Loss")


@pytest.mark.parametrize(
    "source",
    [
        "def Loss(paths): return 40 + 30 * np.log10(paths.distance_m) + paths.x_m / 100",
        "class Loss:\n def __call__(_, p): return 40 + 30 * np.log10(p.distance_m) + p.x_m / 100",
    ],
)
def test_own_path_loss(tmp_path, source):
    snr_db = snr_db_at(own_model(tmp_path, source), towards(1000, 30))[0, 0]
    assert snr_db == pytest.approx(43 + 15 - 130 - 8.66 - NOISE_DBM, abs=0.01)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("Loss = 3", "must be a function"),
        ("def Loss(paths): return None", "must return numbers in the shape"),
        ("def Loss(paths): return paths.distance_m[0]", "must return numbers in the shape"),
        ("def Loss(paths): return paths.distance_m * np.nan", "returned nan at"),
        ("def Loss(paths): return -paths.distance_m", "a loss in dB is 0 or more"),
        ("def Loss(paths): return paths.distance", "raised AttributeError"),
        ("class Loss:\n def __init__(self, x): pass", "raised TypeError"),
    ],
)
def test_a_faulty_own_model_is_refused(tmp_path, source, cause):
    with pytest.raises(InputError, match=f"radio.path_loss.*{cause}"):
        World(own_model(tmp_path, source), 0).links(0)


def test_an_unknown_model_gets_a_suggestion():
    with pytest.raises(InputError, match=r"radio\.path_loss.*did you mean 'itu-rma'"):
        World(scenario(radio__path_loss="ITU_RMa"), 0)


def test_urban_macro_refuses_a_terminal_on_the_ground():
    with pytest.raises(InputError, match=r"terminals\.height_m"):
        World(scenario("itu-uma", terminals__height_m=1), 0)


def test_a_vertical_cut_is_tilted_and_added_down_to_the_deepest_point(tmp_path):
    rows = [(0, 0, 0), (10, 1, 10), (90, 9, 15), (180, 18, 15), (270, 9, 15), (350, 1, 5)]
    heading = "angle_deg,attenuation_db,vertical_attenuation_db"
    pattern = table(tmp_path, "pattern.csv", heading, rows)
    case = scenario(**PLAIN, antenna__pattern_file=pattern, antenna__tilt_deg=6.331)
    snr_db = snr_db_at(case, towards(700, 30, 70, 200))[:, 0]
    # At 700 m the terminal is 2.331° below the horizon, so 4° above the beam.
    assert 43 + 15 - LOSS_700_DB - NOISE_DBM - snr_db == pytest.approx([2, 6, 18], abs=0.02)
