"""The benchmark's bookkeeping. Its timings are never judged here."""

import json
import subprocess
import sys

import pytest

from ifco.bus.errors import RunError
from ifco.tools.dev.benchmark import gauges
from ifco.tools.dev.benchmark.gauges import Figure, median_ratio, steady_frames_per_s, watch
from ifco.tools.dev.benchmark.hosts import EXACT, Cost, figures_of
from ifco.tools.supervisor.outcome import Outcome


def benchmark(*words):
    command = [sys.executable, "-m", "ifco", "benchmark", *words]
    return subprocess.run(command, capture_output=True, text=True)


def test_a_figure_is_judged_by_its_target():
    targets = [{"at_least": 5}, {"at_least": 3}, {"at_most": 5}, {"at_most": 3}, {}]
    assert [Figure("", 4, "", **t).met for t in targets] == [False, True, True, False, None]


def test_ratios_are_taken_within_rounds():
    assert median_ratio([10, 40, 9], [1, 10, 3]) == 4


def test_the_start_of_a_run_is_left_out_of_its_speed(monkeypatch):
    clock_s = iter([10, 20, *range(21, 29)])
    monkeypatch.setattr(gauges.time, "perf_counter", lambda: next(clock_s))

    def run(progress):
        for _ in range(10):
            progress(100)
        return Outcome()

    assert steady_frames_per_s(run) == 100


def test_a_failed_command_is_not_timed():
    with pytest.raises(RunError, match="no luck"):
        watch([sys.executable, "-c", "raise SystemExit('no luck')"])


def test_the_bare_bus_carries_a_whole_run():
    small = ["--set", "layout.rings=1", "--rounds", "1", "--length", "0.05"]
    small += ["--set", "terminals.per_sector=3"]
    done = benchmark("floor", *small, "--json")
    assert done.returncode == 0, done.stderr
    names = [row["name"] for row in json.loads(done.stdout)]
    assert names == ["the bare bus", "a run on two hosts", "a run in one process"]


def test_the_figures_of_hosts_follow_from_the_costs_of_runs():
    links = {(1, 0): 20e3, (2, 0): 30e3, (1, 2): 40e3}
    costs = {
        (19, 1): Cost(0.1, 0.001, [0.001], {}),
        (19, None): Cost(0.1, 0.002, [], {}),
        (217, 1): Cost(1.0, 0.008, [0.00217], {}),
        (217, 2): Cost(0.1, 0.005, [], {}),
        (1027, 1): Cost(7.0, 0.042, [0.02054], {}),
        (1027, 2): Cost(0.1, 0.030, [], {}),
        (1027, 8): Cost(0.1, 0.030, [0.001, 0.003, *[0.002] * 7], links),
        (217, EXACT): Cost(2.0, 0.008, [0.00434], {}),
        (1027, EXACT): Cost(11.0, 0.042, [0.01027], {}),
    }
    figures = list(figures_of(costs))
    judged = [(round(figure.value, 2), figure.met) for figure in figures if figure.met is not None]
    gains, growth = [(0.5, False), (1.6, True), (1.4, False)], [(7, False), (2, False)]
    assert judged == [*gains, *growth, (5.5, True), (0.5, True), (16.67, True), (0.88, True)]
    assert [figure.value for figure in figures[-5:]] == pytest.approx(
        [40, 50, 333.3, 102.7, 256.75], rel=1e-3
    )


def test_an_unknown_part_is_refused():
    done = benchmark("sped")
    assert done.returncode == 2
    assert "did you mean 'speed'" in done.stderr
