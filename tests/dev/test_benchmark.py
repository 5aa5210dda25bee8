"""The benchmark's bookkeeping. Its timings are never judged here."""

import json
import subprocess
import sys

import pytest

from ifco.bus.errors import RunError
from ifco.tools.dev.benchmark import gauges
from ifco.tools.dev.benchmark.gauges import Figure, median_ratio, steady_frames_per_s, watch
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


def test_an_unknown_part_is_refused():
    done = benchmark("sped")
    assert done.returncode == 2
    assert "did you mean 'speed'" in done.stderr
