"""Files, from reading to throughput."""

import pytest
from outside_data import outside
from scenario_files import with_files

from ifco.agents.coordination.registry import SCHEMES
from ifco.scenarios.loader import load
from ifco.tools.results.objects import RunResult
from ifco.tools.supervisor.drop import simulate_drop

BRIEF = {"duration_s": 0.3, "scheme.delay_s": 0.05, "warmup_s": 0.05}


def summary(scenario):
    return RunResult(scenario, [simulate_drop(scenario, 0)]).summary


def test_a_saved_scenario_gives_the_same_digest(tmp_path):
    town = load("town", BRIEF)
    assert summary(load(town.save(tmp_path)))["digest"] == summary(town)["digest"]


def test_large_grid_coordinates_lose_no_precision(tmp_path):
    rates = []
    for east, north in ((0, 0), (691_000, 5_334_000)):
        sites = f"x,y\n{east},{north}\n{east + 300},{north + 100}"
        scenario = with_files(tmp_path, BRIEF | {"radio.shadowing_db": 0}, sites=sites)
        rates.append(summary(scenario)["aggregate_throughput_bps"])
    assert rates[0] > 0
    assert rates[1] == pytest.approx(rates[0], rel=0.01)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_melbourne_runs_under_every_scheme(scheme):
    files = {
        "layout.sites_file": outside("sites/eua_optus_melbCBD.csv"),
        "terminals.positions_file": outside("sites/eua_users_melbCBD.csv"),
    }
    found = summary(load("small", BRIEF | files | {"scheme.name": scheme}))
    assert (found["sites"], found["terminals"], found["complete"]) == (125, 816, True)
    assert found["aggregate_throughput_bps"] > 0
