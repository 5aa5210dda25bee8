"""Whole networks under LTE and NR: the calibration, every scheme, digests and logs."""

import os
from functools import partial

import numpy as np
import pytest
from outside_data import outside
from shuffled_bus import run_shuffled
from tiny import Transcript, tiny

import ifco
from ifco.agents.coordination.registry import SCHEMES
from ifco.agents.system import build_system
from ifco.agents.wire.messages import Bursts, Grants, Quality
from ifco.channel.world import World
from ifco.tools.launch import store
from ifco.tools.log.bounds import Bounds
from ifco.tools.supervisor.drop import simulate_drop

SHORT = {"duration_s": 0.15, "warmup_s": 0.1, "terminals.per_sector": 3}
LTE, NR = SHORT | {"link.standard": "lte"}, SHORT | {"link.standard": "nr"}
BUSY = {
    "terminals.association": "best-server",
    "terminals.hysteresis_db": 0.5,
    "terminals.speed_kmh": 500,
    "terminals.report_period_s": 0.02,
    "traffic.model": "files",
    "traffic.file_bytes": 6000,
    "traffic.rate_bps": 2e6,
}
ODD_TIMES = {
    "link.backhaul_s": 0.005,
    "link.feedback_frames": 7,
    "link.cqi_period_s": 0.003,
    "link.cqi_delay_s": 0.009,
    "radio.refresh_s": 0.007,
    "radio.near_sites": 3,
}
CASES = {
    "lte": LTE | BUSY | {"scheme.name": "reuse1"},
    "nr": NR | BUSY | {"scheme.name": "coordinated-ffr", "link.downlink_share": 0.7},
    "grants": LTE | BUSY | ODD_TIMES | {"scheme.name": "utility"},
}
DIGESTS = {"lte": "e13518d3e0f1b1ca", "nr": "89e3238c258abfd0", "grants": "ba7c6d2cf00facaa"}


def test_lte_uma_lies_among_the_organisations():
    run = ifco.run("lte-uma", overrides={"duration_s": 1.5}, processes=1, progress=False)
    assert run.summary["sector_efficiency_bps_per_hz"] == pytest.approx(1.06, rel=0.1)
    assert 0.013 < run.summary["quantile_5_efficiency_bps_per_hz"] < 0.027
    theirs = np.loadtxt(
        outside("lte-nr/winner_uma_user_throughput_cdf.csv"), delimiter=",", skiprows=1
    )
    theirs = theirs[10:100:10]
    ours = np.percentile(run.measurements[0].window_throughputs_bps(), theirs[:, 0]) / 10e6
    assert (0.95 * theirs[:, 1:].min(axis=1) < ours).all()
    assert (ours < 1.05 * theirs[:, 1:].max(axis=1)).all()


@pytest.mark.parametrize("case", CASES)
def test_one_digest_for_any_step_grouping_and_placement(case):
    expected = simulate_drop(tiny(CASES[case]), 0)
    assert expected.handovers > 0
    assert expected.digest.startswith(DIGESTS[case])
    for step_frames, per_agent in [(1, 27), (4, 5)]:
        execution = {"step_frames": step_frames, "terminals_per_agent": per_agent}
        scenario = tiny(CASES[case] | {"execution": execution})
        assert simulate_drop(scenario, 0).to_wire() == expected.to_wire()
    spread = run_shuffled(partial(build_system, scenario, 0), 3, seed=1)
    assert spread.measurements().to_wire() == expected.to_wire()


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize("standard", [LTE, NR], ids=["lte", "nr"])
def test_every_scheme_delivers_a_light_load(name, standard):
    light = {"traffic.model": "constant", "traffic.packet_bytes": 100, "traffic.rate_bps": 1e5}
    drop = simulate_drop(tiny(standard | light | {"scheme.name": name}), 0)
    assert 0.9 < drop.terminal_bytes.sum() / drop.offered_bytes < 1.1


def test_a_grant_is_served_on_its_partition_at_its_power():
    run = Transcript(tiny(LTE | {"scheme.name": "utility"}))
    granted = set(run.rows(Grants)[["frame", "sector", "terminal", "partition", "power"]].tolist())
    bursts = run.rows(Bursts).copy()
    bursts["partition"] //= 3
    assert set(bursts[["frame", "sector", "terminal", "partition", "power"]].tolist()) <= granted
    assert len(set(bursts["power"].tolist())) > 2
    assert bursts["resource_blocks"].sum() > 0.97 * 12.5 * len(granted)


def test_cqis_show_on_which_partitions_the_neighbours_are_silent():
    changes = {"scheme.name": "reuse3", "antenna.elements": 1, "layout.site_distance_m": 500}
    scenario = tiny(LTE | changes)
    rows = Transcript(scenario).rows(Quality)
    cqi = rows["cqi"][:, :12].reshape(-1, 3, 4).mean(axis=2)
    own = World(scenario, 0).network.sector_band[rows["sector"], None] == np.arange(3)
    # On the other two bands, the sectors of its own site and the nearest others are heard.
    assert cqi[own].mean() > cqi[~own].mean() + 1


def test_a_log_verifies_replays_and_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "save_report", lambda *_: None)
    scenario, folder = tiny(CASES["nr"]), tmp_path / "run"
    run = ifco.run(scenario, out=folder, record=True, processes=1, progress=False)
    assert ifco.verify(folder, progress=False).difference is None
    assert ifco.replay(folder).summary["digest"] == run.summary["digest"]
    assert {"permits", "quality"} <= {m["topic"].split(".")[0] for m in ifco.read_messages(folder)}
    assert "Efficiency per sector" in repr(run)

    log = folder / "messages.mcap"
    os.truncate(log, log.stat().st_size // 2)
    for path in [folder / "summary.json", *folder.glob("drops/*")]:
        path.unlink()
    assert not ifco.replay(log).complete
    resumed = ifco.resume(folder, processes=1, progress=False)
    assert resumed.summary["digest"] == run.summary["digest"]


@pytest.mark.parametrize(
    ("kind", "column", "value"),
    [
        (Quality, "cqi", 16),
        (Bursts, "partition", 12),
        (Bursts, "resource_blocks", 51),
        (Bursts, "power", np.nan),
    ],
)
def test_a_logged_index_beyond_the_carrier_is_refused(kind, column, value):
    scenario = tiny(LTE | {"scheme.name": "reuse1", "duration_s": 0.01, "warmup_s": 0})
    run, bounds = Transcript(scenario), Bounds(scenario, 0)
    message, rows = run.messages[kind][0], run.rows(kind)[:1].copy()
    bounds.check([message._replace(rows=rows.tobytes())], 0, 12)
    rows[column] = value
    with pytest.raises(ValueError, match=column):
        bounds.check([message._replace(rows=rows.tobytes())], 0, 12)
