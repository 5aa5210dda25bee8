import json
import os
import signal
import subprocess
import sys

import pytest
from mcap.reader import make_reader
from recorded_runs import cli, rewrite
from tiny import tiny

import ifco
from ifco.agents.transceiver import Transceiver
from ifco.tools.cluster.setup import create_cluster
from ifco.tools.dev.relay import free_port
from ifco.tools.log.reader import Log

pytestmark = pytest.mark.usefixtures("no_report")


def steps_of(log):
    with Log(log) as opened:
        return [step[:4] for step in opened.steps()]


def crash(log, share):
    """Leave the folder as a kill would."""
    os.truncate(log, int(share * log.stat().st_size))
    for path in [log.with_name("summary.json"), *log.parent.glob("drops/*")]:
        path.unlink()


def share_at(log, drop, frame):
    """How much of the log it takes to hold that frame."""
    with Log(log) as opened:
        next(step for step in opened.steps() if (step.drop, step.start) == (drop, frame))
        return (opened.blocks.end + 1) / log.stat().st_size


def assert_whole(run, log):
    assert steps_of(log) == steps_of(run.log)
    with log.open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        assert len(list(reader.iter_messages())) == reader.get_summary().statistics.message_count
    for result in (ifco.replay(log), ifco.load_result(log.parent)):
        assert result.complete
        assert result.summary["digest"] == run.result.summary["digest"]


def watch_steps(monkeypatch, watch):
    step = Transceiver.step
    monkeypatch.setattr(
        Transceiver, "step", lambda self, start, *rest: watch(start, step(self, start, *rest))
    )


@pytest.mark.parametrize(
    ("share", "drops_run"), [(0, 2), (0.002, 2), (0.05, 2), (0.3, 2), (0.8, 1), (0.9999, 0), (1, 0)]
)
def test_resume_from_any_cut(run, copy, monkeypatch, share, drops_run):
    crash(copy, share)
    starts = []
    watch_steps(monkeypatch, lambda start, sent: starts.append(start) or sent)
    result = cli("resume", copy.parent, "--processes", 1, "--json")
    assert result.exit_code == 0
    assert json.loads(result.stdout)["digest"] == run.result.summary["digest"]
    assert starts.count(0) == 21 * drops_run
    assert_whole(run, copy)


def test_resume_on_a_cluster_gives_the_same_log(run, copy, tmp_path):
    crash(copy, 0.3)
    create_cluster(tmp_path / "cluster.toml", address=f"127.0.0.1:{free_port()}")
    assert cli("resume", copy.parent, "--cluster", tmp_path / "cluster.toml").exit_code == 0
    assert_whole(run, copy)


def test_a_finished_run_stays_as_it_is(run, copy):
    assert ifco.resume(copy.parent).summary == run.result.summary
    assert copy.read_bytes() == run.log.read_bytes()


def test_interrupted_resumes_never_lose_ground(run, copy, monkeypatch):
    crash(copy, share_at(copy, 0, 24))
    before, frames = copy.read_bytes(), ifco.replay(copy).summary["frames"]
    assert 8 < frames < 72

    def resume_until(frame):
        def interrupt(start, sent):
            if start >= frame:
                raise KeyboardInterrupt
            return sent

        with monkeypatch.context() as patch:
            watch_steps(patch, interrupt)
            result = cli("resume", copy.parent, "--processes", 1, "--json")
        assert result.exit_code == 130
        return json.loads(result.stdout)["frames"]

    assert resume_until(8) == frames
    assert copy.read_bytes() == before
    assert resume_until(80) == ifco.replay(copy).summary["frames"] == 76
    ifco.resume(copy.parent, processes=1)
    assert_whole(run, copy)


def test_changed_code_is_named_and_nothing_is_touched(copy, monkeypatch):
    crash(copy, share_at(copy, 1, 60))
    before = copy.read_bytes()
    watch_steps(monkeypatch, lambda start, sent: [] if start == 12 else sent)
    result = cli("resume", copy.parent, "--processes", 1)
    assert result.exit_code == 1
    assert "the code, a library or the machine has changed: drop 1, frame 1" in result.stderr
    assert "agent transceiver." in result.stderr
    assert copy.read_bytes() == before
    assert not copy.with_name("summary.json").exists()


@pytest.mark.parametrize("share", [0.3, 0.7, 0.999])
def test_a_corrupt_log_is_kept_and_mended(run, copy, share):
    with copy.open("r+b") as file:
        file.seek(int(share * copy.stat().st_size))
        file.write(b"damage")
    damaged = copy.read_bytes()
    with pytest.warns(UserWarning, match="is corrupt"):
        assert ifco.resume(copy.parent, processes=1).complete
    assert copy.with_name("messages.mcap.corrupt").read_bytes() == damaged
    assert_whole(run, copy)


def test_refusals(copy, tmp_path):
    def refusal(*arguments):
        before = copy.read_bytes()
        result = cli("resume", *arguments)
        assert result.exit_code == 2
        assert copy.read_bytes() == before
        return result.stderr

    crash(copy, 0.5)
    assert "no such folder" in refusal(tmp_path / "none")
    assert "--processes or --cluster" in refusal(copy.parent, "--workers", 2)
    assert "processes must be" in refusal(copy.parent, "--processes", 0)
    ifco.run(tiny({"duration_s": 0.05}), out=tmp_path / "other", record=True, processes=1)
    (tmp_path / "other/messages.mcap").replace(copy)
    assert "another scenario" in refusal(copy.parent)


def test_a_copy_by_another_tool_is_recorded_anew(run, copy):
    def first_drop(topic, message):
        return (
            message.data
            if message.log_time < 5e6 * (run.scenario.settings.drop_frames + 4)
            else None
        )

    assert ifco.replay(rewrite(run.log, copy, first_drop)).summary["drops"] == 1
    assert ifco.resume(copy.parent, processes=1).complete
    assert_whole(run, copy)
    assert not list(copy.parent.glob(".*.part"))


def test_a_folder_without_a_log_continues_from_its_drops(run, copy):
    copy.unlink()
    copy.with_name("summary.json").unlink()
    (copy.parent / "drops/00001.msgpack.gz").unlink()
    assert ifco.resume(copy.parent, workers=1).summary["digest"] == run.result.summary["digest"]


@pytest.mark.parametrize("share", [0, 0.5])
def test_own_code_needs_permission(tmp_path, share):
    source, out = tmp_path / "mine.py", tmp_path / "out"
    source.write_text("import ifco\nclass Mine(ifco.Distributed): pass\n")
    scenario = tiny({"scheme.name": f"{source}:Mine", "duration_s": 0.1})
    digest = ifco.run(scenario, out=out, record=True, processes=1).summary["digest"]
    source.unlink()
    crash(out / "messages.mcap", share)
    with pytest.raises(ifco.InputError, match="--allow-code"):
        ifco.resume(out, processes=1)
    assert ifco.resume(out, processes=1, allow_code=True).summary["digest"] == digest


KILLED_RUN = """
import os, signal, sys, time
import ifco
from ifco.agents.transceiver import Transceiver

step = Transceiver.step

def die_at_frame_40(self, start, *rest):
    while start == 40:
        if ifco.replay(sys.argv[2]).summary["frames"] == 36:
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(0.1)
    return step(self, start, *rest)

Transceiver.step = die_at_frame_40
ifco.run(sys.argv[1], out=sys.argv[2], record=True, processes=1)
"""


def test_a_killed_run_resumes_on_other_processes_to_the_same_log(run, tmp_path):
    command = [sys.executable, "-c", KILLED_RUN, run.folder / "scenario.toml", tmp_path]
    assert subprocess.run(command, timeout=300).returncode == -signal.SIGKILL
    assert "cut off" in str(ifco.replay(tmp_path).error)
    assert ifco.resume(tmp_path, processes=3).complete
    assert_whole(run, tmp_path / "messages.mcap")
