import numpy as np
import pytest
from outside_data import outside

from ifco.channel.bler import burst_success, fitted_bler, log_success_table
from ifco.channel.profiles import PROFILES
from ifco.scenarios.tables import PROFILE_NAMES, BlerCurve

TABLE = log_success_table()


@pytest.mark.parametrize("index", range(6))
def test_curves_pass_through_their_two_points(index):
    profile = PROFILES[index]
    assert burst_success(TABLE, index, 1, profile.sinr_10_percent_db) == pytest.approx(0.9, 1e-3)
    assert burst_success(TABLE, index, 1, profile.sinr_1_percent_db) == pytest.approx(0.99, 1e-3)


def test_a_burst_needs_all_its_blocks():
    assert burst_success(TABLE, 0, 4, 1.12) == pytest.approx(0.9**4, 1e-3)


def test_beyond_the_table_a_burst_is_lost_or_safe():
    assert burst_success(TABLE, 5, 1, -80.0) < 1e-12
    assert burst_success(TABLE, 5, 18, 200.0) == 1


@pytest.mark.parametrize(("index", "curve"), list(enumerate([9, 15, 20, 23, 28, 30])))
def test_curves_follow_the_measured_ones_between_and_beyond_their_points(index, curve):
    table = np.loadtxt(outside("calibration/BLER_LookupTable.txt"))
    _, sinr_db, bler = table[(table[:, 0] == curve) & (table[:, 2] > 0.005) & (table[:, 2] < 0.6)].T
    grid = np.linspace(25, -5, 3001)
    ours_db = np.interp(bler, fitted_bler(PROFILES[index], grid), grid)
    assert len(bler) >= 2
    assert np.abs(ours_db - sinr_db).max() < 0.4


def test_a_users_table_is_interpolated_on_a_log_scale():
    curve = BlerCurve(np.array([0.0, 2.0]), np.array([0.1, 0.001]))
    table = log_success_table(dict.fromkeys(PROFILE_NAMES, curve))
    assert burst_success(table, 3, 1, 1.0) == pytest.approx(0.99)
    assert burst_success(table, 3, 1, -0.5) < 1e-12
    assert burst_success(table, 3, 1, 2.5) == 1
