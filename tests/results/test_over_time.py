import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from recorded_runs import record
from tiny import tiny

import ifco
from ifco.channel.world import World
from ifco.tools.report.over_time import track_pictures
from ifco.tools.report.writer import page_of
from ifco.tools.results.objects import RunResult, StudyResult, Variant

RELEASED = Path(__file__).parents[1] / "released" / "2159519"


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return tmp_path_factory.mktemp("over-time") / "messages.mcap"


@pytest.fixture(scope="module")
def run(log):
    scenario = tiny({"drops": 2, "window_s": 0.1, "terminals.speed_kmh": 360})
    return RunResult(scenario, record(log, scenario).measurements)


def test_the_table_of_time_adds_up_to_the_summary(run):
    table = run.to_pandas("time")
    assert table["start_s"].tolist() == [0, 0.1, 0.2, 0.3, 0.4, 0.5] * 2
    assert table["warmup"].tolist() == ([True] + [False] * 5) * 2
    measured = table[~table["warmup"]]
    aggregate_bps = run.summary["aggregate_throughput_bps"]
    assert measured["aggregate_throughput_bps"].mean() == pytest.approx(aggregate_bps)
    windows = np.vstack([drop.window_throughputs_bps() for drop in run.measurements])
    assert measured["quantile_5_bps"].tolist() == pytest.approx(np.percentile(windows, 5, axis=1))


def test_a_track_follows_the_channel_and_adds_up_to_its_terminal(run):
    tracks, terminals = run.to_pandas("tracks"), run.to_pandas().query("drop == 0")
    means = tracks.query("start_s >= 0.1").groupby("terminal")["throughput_bps"].mean()
    assert means.tolist() == pytest.approx(terminals["throughput_bps"].tolist())
    late = tracks.query("stop_s == 0.4")
    true_m = World(run.scenario, 0).links(80).xy_m
    assert late[["x_m", "y_m"]].to_numpy() == pytest.approx(true_m, abs=0.006)
    assert np.abs(true_m - terminals[["x_m", "y_m"]].to_numpy()).max() > 35
    assert late["site"].tolist() == terminals["site"].tolist()


def test_the_figures_draw_the_tables(run):
    figures = {it.name: it.draw() for it in page_of(run).pictures if it.name in ("time", "track")}
    means = run.to_pandas("time").groupby("start_s").mean()
    aggregate, edge = (axes.lines[0].get_ydata() for axes in figures["time"].axes)
    assert aggregate == pytest.approx(means["aggregate_throughput_bps"] / 1e6)
    assert edge == pytest.approx(means["quantile_5_bps"] / 1e3)
    ranked = run.to_pandas().query("drop == 0").sort_values("throughput_bps", kind="stable")
    own = run.to_pandas("tracks").query(f"terminal == {ranked['terminal'].iloc[4]}")
    ground, series = figures["track"].axes
    assert ground.lines[0].get_xdata()[1:] == pytest.approx(own["x_m"] / 1e3, abs=1e-5)
    assert series.patches[0].get_data().values == pytest.approx(own["throughput_bps"] / 1e3)
    old = page_of(ifco.load_result(RELEASED / "recorded"))
    assert any("kept no time series" in note for it in old.sections for note in it.notes)


def test_replay_gives_the_same_series(run, log):
    for table in ("time", "tracks"):
        assert ifco.replay(log).to_pandas(table).equals(run.to_pandas(table))


def test_a_study_names_its_variants(run):
    variants = [Variant(label, run.scenario, {"seed": 1}) for label in "ab"]
    table = StudyResult(variants, [run, run]).to_pandas("time")
    assert list(table)[:3] == ["label", "seed", "drop"]
    assert table["label"].tolist() == ["a"] * 12 + ["b"] * 12


def test_a_terminal_that_is_away_has_no_place_and_degrees_are_kept(tmp_path):
    (tmp_path / "sites.csv").write_text("latitude,longitude\n48.0,9.0\n48.0,9.01\n")
    ways = ["stays,0,48.001,9.0", "stays,1,48.001,9.0", "goes,0,48.0,9.002", "goes,0.25,48.0,9.002"]
    (tmp_path / "ways.csv").write_text("\n".join(["id,time_s,latitude,longitude", *ways]))
    files = {
        "layout.sites_file": tmp_path / "sites.csv",
        "terminals.trace_file": tmp_path / "ways.csv",
    }
    settings = {key: str(it) for key, it in files.items()}
    settings |= {"duration_s": 0.6, "warmup_s": 0, "scheme.name": "reuse1", "scheme.delay_s": 0}
    settings["terminals.association"] = "best-server"
    run = ifco.run("paper-mobile", overrides=settings, processes=1, progress=False)
    last = run.to_pandas("tracks").query("stop_s == 0.6").set_index("name")
    assert last.loc["stays", ["latitude", "longitude"]].tolist() == pytest.approx([48.001, 9.0])
    assert last.loc["goes", ["site", "x_m", "latitude", "throughput_bps"]].isna().all()


@pytest.mark.parametrize("table", ["time", "tracks"])
def test_a_released_folder_says_what_it_lacks_and_its_log_has_it(table):
    with pytest.warns(UserWarning, match="kept no time series"):
        assert ifco.load_result(RELEASED / "recorded").to_pandas(table).empty
    with warnings.catch_warnings(action="error"):
        assert set(ifco.replay(RELEASED / "recorded").to_pandas(table)["stop_s"]) == {
            0.1,
            0.2,
            0.3,
            0.4,
        }


def test_no_places_are_made_up_for_sites_that_are_now_read_otherwise(run):
    drop = replace(run.measurements[0], site_xy_m=run.measurements[0].site_xy_m + 100)
    with pytest.raises(ifco.InputError, match="read otherwise"):
        RunResult(run.scenario, [drop]).to_pandas("tracks")


def test_a_site_that_serves_through_the_wrap_around_is_drawn_next_door(run):
    drop, terminal = run.measurements[0], 12  # of site 1, whose opposite is site 4
    far = replace(
        drop,
        terminal_frames=drop.terminal_frames * (np.arange(84) == terminal),
        track_sector=np.full_like(drop.track_sector, 12),
    )
    [picture] = track_pictures(RunResult(run.scenario, [far]))
    ground = picture.draw().axes[0]
    own_km, copy_km = ground.lines[2].get_xydata()
    assert own_km == pytest.approx(drop.site_xy_m[1] / 1e3, abs=1e-4)
    assert np.hypot(*(copy_km - own_km)) == pytest.approx(1.4, abs=1e-4)
    assert f"{drop.site_names[4]} (wrapped)" in [text.get_text() for text in ground.texts]
