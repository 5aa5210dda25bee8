"""Lost streams, signals and frozen workers never cost a result."""

import json
import os
import pty
import signal
import subprocess
import sys

import pytest
from made_up_drops import TINY
from study_probe import COMMAND, Probe, flags, wait_until

import ifco
from ifco.tools.console import progress
from ifco.tools.launch import local_pool
from ifco.tools.supervisor import interrupts

UNDRAWN = "import ifco.tools.launch.store as it, ifco.__main__; it.draw = lambda *_: None; "
UNDRAWN_COMMAND = [sys.executable, "-c", UNDRAWN + "ifco.__main__.main()"]


@pytest.fixture
def probe(tmp_path, monkeypatch):
    """Its scheme prints, which goes to standard error."""
    monkeypatch.chdir(tmp_path)
    return Probe(tmp_path)


def stored():
    with open("out/summary.json") as file:
        return json.load(file)


@pytest.mark.parametrize(
    ("redirection", "where"), [("2>/dev/full", "--workers=1"), ("2>&- <&-", "--processes=1")]
)
def test_a_run_needs_no_standard_error(probe, redirection, where):
    words = ["run", "small", *flags(probe.settings), where, "--out=out", "--json"]
    shell = ["bash", "-c", f'"$@" {redirection}', "bash", *UNDRAWN_COMMAND, *words]
    done = subprocess.run(shell, stdout=subprocess.PIPE, timeout=120)
    assert (done.returncode, json.loads(done.stdout)["complete"]) == (0, True)


def test_a_run_outlives_its_terminal(probe):
    probe.hold_after(0)
    screen, terminal = pty.openpty()
    words = ["run", "small", *flags(probe.settings), "--processes=1", "--out=out"]
    streams = {"stdout": terminal, "stderr": terminal, "env": os.environ | {"TERM": "xterm"}}
    with subprocess.Popen([*UNDRAWN_COMMAND, *words], **streams):
        wait_until(probe.begun)
        os.close(terminal)
        os.close(screen)
        probe.release()
    assert stored()["complete"]


def test_progress_in_python_survives_a_broken_stream(monkeypatch):
    with open(os.devnull, "w") as closed:
        monkeypatch.setattr(sys, "stderr", closed)
    monkeypatch.setattr(progress, "FIRST_LINE_S", 0)
    assert ifco.run("small", overrides=TINY, processes=1).complete


def test_a_hang_up_saves_what_was_measured(probe):
    probe.hold_after(0)
    words = ["run", "small", *flags(probe.settings), "--processes=1", "--out=out"]
    with subprocess.Popen([*COMMAND, *words]) as process:
        wait_until(probe.begun)
        process.send_signal(signal.SIGHUP)
    assert (process.returncode, stored()["error"], stored()["frames"]) == (130, "interrupted", 36)


@pytest.fixture
def own_handlers():
    before = {number: signal.signal(number, signal.SIG_DFL) for number in interrupts.REQUESTS}
    yield
    for number, handler in before.items():
        signal.signal(number, handler)


@pytest.mark.usefixtures("own_handlers")
@pytest.mark.parametrize("name", ["SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU"])
def test_a_request_stops_once_and_not_at_all_if_it_was_ignored(name):
    number = getattr(signal, name)
    interrupts.stop_on_signals()
    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(number)
    interrupts.stop_on_signals()
    with interrupts.Interrupts() as during_a_run:
        signal.raise_signal(number)
    assert not during_a_run.pending


def test_a_frozen_worker_is_named_and_the_other_variants_go_on(tmp_path, monkeypatch):
    (tmp_path / "own.py").write_text(
        "import os, signal, ifco\n"
        "class Frozen(ifco.Distributed):\n"
        "    def allocate(self, *_):\n"
        "        os.kill(os.getpid(), signal.SIGSTOP)\n"
    )
    monkeypatch.setattr(local_pool, "SILENT_BEATS", 4)
    settings = {key: value for key, value in TINY.items() if key != "scheme.name"}
    schemes = [f"{tmp_path / 'own.py'}:Frozen", "reuse3"]
    with pytest.warns(UserWarning, match=r"worker process \d+ was frozen"):
        study = ifco.compare("small", schemes, overrides=settings, workers=2)
    assert [run.complete for run in study] == [False, True]


@pytest.mark.parametrize("function", [ifco.run, ifco.check, ifco.interference_graph])
def test_a_wrong_type_is_bad_input(function):
    for scenario in (None, 5, b"small", {"drops": 2}):
        with pytest.raises(ifco.InputError, match="scenario must be a preset"):
            function(scenario)
    for overrides in ("drops=2", [("drops", 2)], 3):
        with pytest.raises(ifco.InputError, match="overrides must be a dict"):
            function("small", overrides=overrides)
        with pytest.raises(ifco.InputError, match="overrides must be a dict"):
            ifco.sweep("small", {"seed": [1]}, overrides=overrides)
