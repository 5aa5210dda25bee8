"""The commands as a user types them."""

import csv
import json
import os
import pty
import signal
import subprocess
import sys

import pytest
from made_up_drops import TINY
from study_probe import COMMAND, RAISING_SEED, Probe, flags, numbers
from typer.testing import CliRunner

import ifco
from ifco.tools.cli.app import app
from ifco.tools.cli.simulate import split_values
from ifco.tools.launch import store

RUN = ["run", "small", *flags(TINY)]
ANY_SCHEME = flags({key: value for key, value in TINY.items() if key != "scheme.name"})


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def without_pictures(monkeypatch):
    monkeypatch.setattr(store, "save_report", lambda result, folder: None)


def invoke(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_help_imports_nothing_heavy():
    printed = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "ifco", "--help"], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in printed.stderr.splitlines()}
    assert "compare" in printed.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "pydantic", "zmq", "scipy", "matplotlib", "rich"}


def test_a_run_prints_and_saves_what_reruns_it(tmp_path):
    result = invoke(*RUN, "--json")
    assert result.exit_code == 0
    summary, [folder] = json.loads(result.stdout), (tmp_path / "results").iterdir()
    assert (summary["scheme"], summary["sites"], summary["terminals"]) == ("reuse3", 1, 9)
    assert (summary["frames"], summary["complete"]) == (60, True)
    assert summary["resource_utilization"] == pytest.approx(1 / 3)
    assert json.loads((folder / "summary.json").read_text()) == summary
    with (folder / "terminals.csv").open() as file:
        total_bps = sum(float(row["throughput_bps"]) for row in csv.DictReader(file))
    assert total_bps == pytest.approx(summary["aggregate_throughput_bps"])
    assert "<html" in (folder / "report.html").read_text()
    assert numbers(ifco.run(folder / "scenario.toml", processes=1).summary) == numbers(summary)


@pytest.mark.usefixtures("without_pictures")
def test_a_second_run_needs_overwrite():
    arguments = [*RUN, "--processes=1", "--out=mine"]
    first = invoke(*arguments).stdout
    assert all(text in first for text in ("Aggregate throughput", "5% quantile", "in mine"))
    assert invoke(*arguments, "--set=seed=2").exit_code == 2
    assert ifco.load_result("mine").summary["seed"] == 1
    assert invoke(*arguments, "--set=seed=2", "--overwrite").exit_code == 0
    assert ifco.load_result("mine").summary["seed"] == 2


def test_a_failed_run_prints_and_saves_what_it_measured(tmp_path):
    settings = Probe(tmp_path).settings | {"seed": RAISING_SEED}
    result = invoke("run", "small", *flags(settings), "--processes=1", "--json", "--out=out")
    summary = json.loads(result.stdout)
    assert (result.exit_code, summary["complete"]) == (1, False)
    assert 20 < summary["frames"] < 60
    assert all(text in result.stderr for text in ("unlucky", "basestation", "chatter"))
    assert "ifco report out" in result.stderr
    assert ifco.load_result("out").summary == summary


def test_compare_prints_a_list_with_gains_and_draws_a_report(tmp_path):
    arguments = ["--schemes=reuse1, reuse3", "--baseline=reuse3", "--set=drops=3", "--out=out"]
    result = invoke("compare", "small", *ANY_SCHEME, *arguments, "--json")
    reuse1, reuse3 = json.loads(result.stdout)
    assert (result.exit_code, reuse1["scheme"], reuse1["baseline"]) == (0, "reuse1", "reuse3")
    key = "aggregate_throughput_bps"
    assert reuse1["gains"][key] == pytest.approx(reuse1[key] / reuse3[key] - 1)
    with (tmp_path / "out/metrics.csv").open() as file:
        row = next(csv.DictReader(file))
    assert (row["label"], row["metric"], float(row["value"])) == ("reuse1", key, reuse1[key])
    assert [float(row["gain_low"]), float(row["gain_high"])] == reuse1["gain_intervals"][key]
    assert "reuse3" in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run smal", "small"),
        ("run missing.toml", "missing.toml"),
        ("run small --set scheme.nme=x", "scheme.name"),
        ("run small --set scheme.name=reuse2", "reuse1"),
        ("run small --set drops=2 --set scheme.partitions=7", "partitions"),
        ("run small --processes 0", "processes"),
        ("run small --cluster missing.toml", "missing.toml"),
        ("run small --workers 0", "--workers"),
        ("run small --workers 2 --record", "--record"),
        ("compare small --schemes reuse1,reuse2", "reuse2"),
        ("compare small --schemes reuse1,,reuse3", "empty value"),
        ("compare small --schemes reuse1 --baseline ffr", "baseline"),
        ("sweep small --vary seed", "KEY=V1,V2"),
        ("sweep small --vary sed=1,2", "seed"),
        ("sweep small --vary seed=1,x", "seed"),
        ("sweep small --vary seed=1 --vary seed=2", "twice"),
        ("sweep small --vary scheme.partitions=4,7", "partitions"),
        ("check small --set layout.sites_file=missing.csv", "missing.csv"),
        ("check \x1b[2J[bold]", "[bold]"),
    ],
)
def test_bad_input_is_refused_before_any_process_or_folder(
    arguments, message, tmp_path, monkeypatch
):
    monkeypatch.setattr(subprocess.Popen, "__init__", lambda *_, **__: pytest.fail("a process"))
    result = invoke(*arguments.split(), "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert "\x1b" not in result.stderr
    assert not list(tmp_path.iterdir())


def wrapped_interruption():
    error = SystemError("from compiled code")
    error.__cause__ = KeyboardInterrupt()
    return error


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [
        (ifco.RunError("host 2 died"), 1, "failed: host 2 died\n"),
        (OSError(28, "No space left", "out/x"), 1, "failed: out/x: No space left\n"),
        (KeyboardInterrupt(), 130, "interrupted\n"),
        (wrapped_interruption(), 130, "interrupted\n"),
    ],
)
def test_errors_become_exit_codes(error, code, message, monkeypatch):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("ifco.tools.api.check", fail)
    result = invoke("check", "small")
    assert (result.exit_code, result.stderr) == (code, message)


def test_check_and_scenarios():
    facts = json.loads(invoke("check", "paper-static", "--set=drops=2", "--json").stdout)
    assert (facts["sites"], facts["sectors"], facts["terminals"]) == (19, 57, 513)
    assert facts["frames"] == 2 * (300 + 800)
    listed = json.loads(invoke("scenarios", "--json").stdout)
    assert {row["name"]: row["description"] for row in listed} == ifco.scenarios()
    printed = CliRunner(env={"COLUMNS": "80"}).invoke(app, ["scenarios"]).stdout
    assert printed.split() == " ".join(map(" ".join, ifco.scenarios().items())).split()
    assert max(map(len, printed.splitlines())) <= 80
    assert invoke("--version").stdout == f"ifco {ifco.__version__}\n"


def test_commas_in_brackets_and_quotes_do_not_split_values():
    assert split_values("", """[1,2], "a,b",'c,d',o'clock,{x=1,y=2}""") == (
        ["[1,2]", '"a,b"', "'c,d'", "o'clock", "{x=1,y=2}"]
    )


def test_a_terminal_shows_a_bar_and_a_request_to_stop_ends_the_run(tmp_path):
    probe = Probe(tmp_path)
    probe.hold_after(0)
    screen, terminal = pty.openpty()
    command = [*COMMAND, "run", "small", *flags(probe.settings), "--workers=1", "--json"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as run:
        os.close(terminal)
        shown = b""
        while b"chatter" not in shown and not probe.begun():
            shown += os.read(screen, 4096)
        run.send_signal(signal.SIGTERM)
        printed, _ = run.communicate(timeout=60)
    os.close(screen)
    assert b"left" in shown
    assert (run.returncode, json.loads(printed)["error"]) == (130, "interrupted")
