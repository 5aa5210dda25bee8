"""Summaries worked by hand, and how results are shown."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from made_up_drops import made_up_drop, made_up_run

from ifco.agents.recorder.measurements import DELAY_EDGES_S
from ifco.bus.errors import RunError
from ifco.scenarios.errors import InputError
from ifco.tools.console.progress import ProgressLines
from ifco.tools.console.text import csv_cell, slug, write_csv
from ifco.tools.results.objects import StudyResult, Variant, paired_gains

RAMP = np.arange(21) * 1000


def run_of(*scales):
    return made_up_run(*(made_up_drop(RAMP * scale, drop) for drop, scale in enumerate(scales)))


def study_of(runs, baseline=0):
    variants = [Variant(label, run.scenario, {"seed": 1}) for label, run in runs.items()]
    return StudyResult(variants, list(runs.values()), baseline)


def test_the_summary_of_one_drop():
    summary = made_up_run(made_up_drop(RAMP), wall_s=0.5).summary
    expected = {
        "sites": 2,
        "terminals": 21,
        "frames": 300,
        "aggregate_throughput_bps": 8 * 210_000,
        "sector_throughput_bps": 8 * 70_000,
        "quantile_5_bps": 8000,
        "resource_utilization": 600 / (200 * 4 * 3),
        "unserved_per_site": 0.25,
        "colours": 20,
        "unproven_fraction": 0.1,
        "harq_error_rate": 0.2,
        "handovers_per_s": 3,
        "uplink_signalling_bytes_per_s": 7000,
        "downlink_signalling_bytes_per_s": 900,
        "packet_delay_mean_s": None,
        "offered_throughput_bps": None,
        "interval_basis": None,
        "complete": True,
        "digest": "0" * 64,
        "frames_per_s": 600,
    }
    assert {key: summary[key] for key in expected} == pytest.approx(expected)
    assert not any(summary["intervals"].values())


def test_drops_are_pooled_and_not_averaged():
    short, long = made_up_drop([0] * 10, 0), made_up_drop([[1000] * 10] * 19, 1)
    summary = made_up_run(short, long).summary
    assert summary["aggregate_throughput_bps"] == pytest.approx(80_000 * 19 / 20)
    assert summary["quantile_5_bps"] == pytest.approx(0.95 * 8000)
    assert summary["interval_basis"] == "drops"
    assert summary["digest"] not in (short.digest, long.digest)


def test_absent_terminals_are_not_counted_as_starved():
    frames = np.array([[0, 200, 200]])
    drop = made_up_drop([0, 500, 500], window_terminal_frames=frames, terminal_frames=frames[0])
    result = made_up_run(drop)
    assert result.summary["quantile_5_bps"] == 4000
    assert result.to_pandas()["throughput_bps"].isna().tolist() == [True, False, False]


def test_one_drop_gets_no_interval_and_one_line_about_it():
    result = made_up_run(made_up_drop([RAMP * scale for scale in range(1, 100)]))
    assert not any(result.summary["intervals"].values())
    [line] = [line for line in repr(result).splitlines() if "interval" in line]
    assert line == "For 95% intervals, set drops to 5 or more."


def test_resamples_that_all_agree_give_no_interval():
    def run(edge_bytes):
        rates = ([edge_bytes] * 20 + [5000 + 100 * drop] * 80 for drop in range(3))
        return made_up_run(*(made_up_drop(each, n, unserved=0) for n, each in enumerate(rates)))

    study = study_of({"a": run(1500), "b": run(3000)})
    summary = study.summary[1]
    assert (summary["quantile_5_bps"], summary["gains"]["quantile_5_bps"]) == (24_000, 1)
    assert summary["gain_intervals"]["quantile_5_bps"] is None
    given = {key for key, ends in summary["intervals"].items() if ends}
    assert given == {"aggregate_throughput_bps", "sector_throughput_bps"}
    assert "stays on one of its steps" in repr(study)
    assert "Unserved" not in repr(study[0])


def test_delays_and_files():
    delays = np.histogram([0.01] * 90 + [0.5] * 10, DELAY_EDGES_S)[0]
    drop = made_up_drop(RAMP, offered_bytes=300_000, delay_counts=delays, delay_sum_s=5.9)
    summary = made_up_run(replace(drop, unfinished_files=2)).summary
    assert summary["offered_throughput_bps"] == 2.4e6
    assert summary["packet_delay_mean_s"] == pytest.approx(0.059)
    assert summary["packet_delay_95_s"] == pytest.approx(0.5, rel=0.01)
    assert summary["unfinished_files_per_drop"] == 2
    assert summary["file_throughput_mean_bps"] is None


def test_drops_that_count_only_finished_packets_are_never_pooled_with_others():
    def delays(*delay_s):
        return np.histogram(delay_s, DELAY_EDGES_S)[0]

    old = made_up_drop(RAMP, offered_bytes=300_000, delay_counts=delays(1), delay_sum_s=1.0)
    new = replace(
        old,
        followed_delay_counts=delays(1, 9),
        followed_delay_sum_s=10.0,
        followed_file_rate_counts=old.file_rate_counts,
    )
    stored, fresh, mixed = (
        made_up_run(a, replace(b, drop=1)) for a, b in ((old, old), (new, new), (old, new))
    )
    assert [run.summary["packet_delay_mean_s"] for run in (stored, fresh, mixed)] == [1, 5, 1]
    assert ["only finished" in repr(run) for run in (stored, fresh, mixed)] == [True, False, True]
    assert "of the offered traffic was delivered" in repr(fresh)
    assert paired_gains(fresh, stored)["gains"]["packet_delay_mean_s"] is None
    assert paired_gains(mixed, stored)["gains"]["packet_delay_mean_s"] == 0


@pytest.mark.parametrize("drops", [[], [made_up_drop([0], complete=False, measured_frames=0)]])
def test_a_run_that_measured_nothing_is_valid_json(drops):
    result = made_up_run(*drops, error=KeyboardInterrupt())
    summary = json.loads(json.dumps(result.summary, allow_nan=False))
    assert summary.keys() == run_of(1).summary.keys()
    assert (summary["complete"], summary["error"]) == (False, "interrupted")
    assert summary["aggregate_throughput_bps"] is None
    assert "Nothing was measured" in repr(result)


def test_gains_use_only_the_drops_that_both_finished():
    gains = paired_gains(run_of(20, 22), run_of(10, 11, 500))
    assert gains["gains"]["aggregate_throughput_bps"] == pytest.approx(1)
    assert gains["gain_intervals"]["aggregate_throughput_bps"] == pytest.approx([1, 1])


def test_a_study_names_its_baseline_and_its_failures():
    runs = {"a": run_of(15, 18), "b": run_of(10, 12), "c": made_up_run(error=RunError("boom"))}
    study = study_of(runs, baseline=1)
    assert study["a"] is study[0]
    assert [row["baseline"] for row in study.summary] == ["b"] * 3
    assert "+50.0%" in repr(study)
    assert "c: boom" in str(study.error)
    frame = study.to_pandas()
    assert frame["label"].tolist() == ["a", "b", "c"]
    assert frame["quantile_5_bps_gain"].tolist() == pytest.approx([0.5, 0, np.nan], nan_ok=True)
    assert set(study.to_pandas("metrics")["label"]) == {"a", "b", "c"}
    assert len(study.to_pandas("terminals")) == 4 * 21
    with pytest.raises(InputError, match="summary, metrics, terminals"):
        study.to_pandas("sites")


def test_names_stay_text_in_notebooks_and_terminals():
    name = "<script>alert(1)</script>\x1b[2J[bold]"
    run = replace(run_of(1), scenario=replace(run_of(1).scenario, name=name), error=RunError(name))
    for result in (run, study_of({name: run})):
        assert "<script>" not in result._repr_html_()
        assert "&lt;script&gt;" in result._repr_html_()
        assert "\\x1b[2J[bold]" in repr(result)


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+1", "@SUM(A1)", "  =1"])
def test_formulas_stay_text_in_spreadsheets(text, tmp_path):
    write_csv(tmp_path / "t.csv", ["name", "x_m"], [{"name": text, "x_m": -1.5}])
    with (tmp_path / "t.csv").open() as file:
        assert list(csv.reader(file))[1] == [f"'{text}", "-1.5"]


def test_text_cannot_start_another_cell_or_leave_the_folder():
    assert csv_cell("a;=1") == "a;'=1"
    assert csv_cell("\t=1\n=2") == "\\t=1\\n=2"
    assert csv_cell("Köln-Süd") == "Köln-Süd"
    assert slug("../../x y") == "x_y"


def test_progress_in_a_log_is_a_few_lines_with_the_time_left(capsys):
    now_s = 100.0
    lines = ProgressLines(1001, "town", lambda: now_s)
    for _ in range(300):
        lines.advance(1)
        now_s += 1
    printed = capsys.readouterr().err.splitlines()
    assert len(printed) == 9
    assert printed[5] == "town: 6%, 0:15:36 left"
