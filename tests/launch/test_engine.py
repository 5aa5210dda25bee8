"""Studies in real worker processes."""

import errno
import json
import os
import signal
import subprocess

import psutil
import pytest
from made_up_drops import TINY
from study_probe import COMMAND, DYING_SEED, RAISING_SEED, flags, is_gone, numbers, wait_until

import ifco
from ifco.tools.launch import batch


def test_workers_give_the_numbers_of_one_process(tmp_path):
    settings = TINY | {"drops": 3}
    alone = ifco.run("small", overrides=settings, processes=1)
    pooled = ifco.run("small", overrides=settings, workers=2, out=tmp_path)
    assert alone.summary["aggregate_throughput_bps"] > 0
    assert len({drop.digest for drop in alone.measurements}) == 3
    assert numbers(pooled.summary) == numbers(alone.summary)
    assert ifco.load_result(tmp_path).summary == pooled.summary
    with pytest.raises(ifco.InputError, match="already holds results"):
        ifco.run("small", overrides=settings, out=tmp_path)


def test_a_study_computes_each_drop_once_and_keeps_to_its_folder(probe, tmp_path):
    def sweep(seeds):
        settings = probe.settings | {"drops": 3}
        return ifco.sweep("small", {"seed": seeds}, overrides=settings, out=out, workers=2)

    out, before = tmp_path / "out", set(psutil.Process().children())
    study = sweep([1, 2, 1])
    assert (len(probe.begun()), len(set(probe.begun()))) == (6, 2)
    assert set(psutil.Process().children()) <= before
    assert study.summary[2]["gain_intervals"]["aggregate_throughput_bps"] == [0, 0]
    assert study.summary[1]["digest"] != study.summary[0]["digest"]
    assert ifco.load_result(out).summary == study.summary
    assert ifco.load_result(study[1].folder).summary == study[1].summary

    assert sweep([1, 2, 1]).summary == study.summary
    with pytest.raises(ifco.InputError, match="a different study"):
        sweep([1, 2])
    assert len(probe.begun()) == 6

    (study[1].folder / "drops/00001.msgpack.gz").write_bytes(b"torn")
    with pytest.warns(UserWarning, match="computed again"):
        assert numbers(sweep([1, 2, 1]).summary) == numbers(study.summary)
    assert len(probe.begun()) == 7


def test_a_failed_point_and_a_dead_worker_do_not_lose_the_others(probe):
    vary = {"seed": [1, RAISING_SEED, DYING_SEED, 2]}
    with pytest.warns(UserWarning, match="2 of 4 variants"):
        study = ifco.sweep("small", vary, overrides=probe.settings | {"drops": 2}, workers=1)
    assert [row["complete"] for row in study.summary] == [True, False, False, True]
    assert "unlucky" in study.summary[1]["error"]
    assert "died (signal 9" in study.summary[2]["error"]
    assert len(probe.begun()) == 6


def test_a_dead_worker_ends_a_run_while_another_is_busy(probe, tmp_path):
    probe.hold_after(0)
    arguments = ["run", "small", *flags(probe.settings), "--set=drops=4", "--workers=2", "--json"]
    with start(arguments, tmp_path) as process:
        wait_until(lambda: len(probe.begun()) == 2)
        victim, other = probe.begun()
        os.kill(victim, signal.SIGKILL)
        printed, errors = process.communicate(timeout=60)
    assert (process.returncode, json.loads(printed)["complete"]) == (1, False)
    assert f"worker process {victim} died" in errors
    assert is_gone(other)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_study_leaves_no_process_and_continues(probe, tmp_path, stop):
    out, settings = tmp_path / "out", probe.settings | {"drops": 2}
    probe.hold_after(3)
    arguments = ["sweep", "small", "--vary=seed=1,2", *flags(settings), "--out=out", "--json"]
    with start([*arguments, "--workers=1"], tmp_path) as process:
        wait_until(lambda: len(probe.begun()) == 4)
        os.killpg(process.pid, stop)
        printed, errors = process.communicate(timeout=120)
    wait_until(lambda: all(map(is_gone, probe.begun())))
    probe.release()
    assert [run.summary["drops"] for run in ifco.load_result(out)] == [2, 1]

    if stop == signal.SIGINT:
        assert process.returncode == 130
        assert [row["complete"] for row in json.loads(printed)] == [True, False]
        assert "Traceback" not in errors
        assert "ifco resume out --allow-code" in errors
        study = ifco.sweep("small", {"seed": [1, 2]}, overrides=settings, out=out)
    else:
        with pytest.raises(ifco.InputError, match="--allow-code"):
            ifco.resume(out)
        study = ifco.resume(out, allow_code=True)
    assert len(probe.begun()) == 5
    unbroken = ifco.run("small", overrides=settings | {"seed": 2}, processes=1)
    assert numbers(study[1].summary) == numbers(unbroken.summary)
    assert json.loads((out / "summary.json").read_text()) == study.summary


def test_a_full_disk_ends_a_run_and_an_edited_folder_is_not_resumed(tmp_path, monkeypatch):
    def full(drop, folder):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(batch, "save_drop", full)
    with pytest.raises(ifco.RunError, match="No space left"):
        ifco.run("small", overrides=TINY, workers=1, out=tmp_path)
    scenario = tmp_path / "scenario.toml"
    scenario.write_text(scenario.read_text().replace("seed = 1", "seed = 2"))
    with pytest.raises(ifco.InputError, match="was changed"):
        ifco.resume(tmp_path)


def start(arguments, folder):
    return subprocess.Popen(
        [*COMMAND, *arguments],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
