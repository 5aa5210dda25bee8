"""Follows docs/own-code.md: saves each of its files and runs each of its commands."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from recorded_runs import cli
from tiny import Transcript, tiny

import ifco
from ifco.agents.wire.messages import Bursts
from ifco.tools.launch import store

PAGE = (Path(__file__).parents[2] / "docs" / "own-code.md").read_text("utf-8")
FILES = dict(re.findall(r"this as `([\w.]+)`.*?```\w+\n(.*?)```", PAGE, re.DOTALL))
SCRIPTS = re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture(autouse=True)
def _saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(store, "save_report", lambda *_: None)
    for name, text in FILES.items():
        Path(name).write_text(text, "utf-8")


@pytest.mark.parametrize("script", SCRIPTS, ids=range(len(SCRIPTS)))
def test_the_commands_work(script):
    for line in script.splitlines():
        _, name, *words = shlex.split(line)
        replaying = name == "replay"
        if not replaying:
            words += ["--set", "duration_s=0.2", "--set", "scheme.delay_s=0.1"]
            words += (
                []
                if "--processes" in words
                else ["--processes=1" if name == "run" else "--workers=1"]
            )
        done = cli(name, *words, "--json")
        assert done.exit_code == 0, done.stderr
        printed = json.loads(done.stdout)
        if replaying:
            assert printed["verification"]["difference"] is None
            continue
        runs = printed if isinstance(printed, list) else [printed]
        assert all(run["complete"] and run["aggregate_throughput_bps"] > 1e6 for run in runs)
        assert len({run["digest"] for run in runs}) == len(runs)


def test_soft_reuse_sends_at_its_two_levels():
    run = Transcript(tiny({"scheme.name": "soft.py:SoftReuse", "custom.boost_db": 6.0206}))
    bursts = run.rows(Bursts)
    boosted = bursts["partition"] == bursts["sector"] % 3
    assert bursts["power"] == pytest.approx(np.where(boosted, 2, 0.5), 1e-4)


def test_a_saved_scenario_keeps_its_code_and_custom_values():
    first = ifco.run("soft.toml", overrides={"duration_s": 0.2}, processes=1, out="kept")
    Path("soft.py").unlink()
    again = ifco.run("kept/scenario.toml", processes=2)
    assert again.scenario.settings.custom == {"boost_db": 3}
    assert again.summary["digest"] == first.summary["digest"]


def test_a_scheme_that_breaks_a_rule_ends_the_run():
    Path("soft.py").write_text(FILES["soft.py"].replace("frame = False", "frame = True"), "utf-8")
    done = cli("run", "soft.toml", "--set", "terminals.per_sector=1", "--processes=1")
    assert done.exit_code == 1
    assert re.search(r"at frame 0 is refused.*rule \(11\)", " ".join(done.stderr.split()))
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("value", [[None], [[[1]]], [1, float("inf")], float("nan")])
def test_a_custom_value_is_a_plain_one(value):
    with pytest.raises(ifco.InputError, match=r"custom\.level must be a finite number"):
        tiny({"custom.level": value})


def test_custom_values_without_own_code_are_pointed_out():
    assert "custom.level has no effect" in " ".join(tiny({"custom.level": 1}).warnings)
