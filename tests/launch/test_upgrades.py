"""Folders that other code began, and processes that run other code."""

import json
from dataclasses import replace

import pytest
from made_up_drops import TINY
from study_probe import flags
from typer.testing import CliRunner

import ifco
from ifco.scenarios.formats import Format
from ifco.tools.cli.app import app
from ifco.tools.results import files, folder
from ifco.tools.supervisor import identity


@pytest.fixture
def half_done(probe, tmp_path):
    """One of three drops is missing, and the others are by another version."""
    out = tmp_path / "out"
    run = ifco.run("small", overrides=probe.settings | {"drops": 3}, out=out, processes=1)
    (out / "drops/00002.msgpack.gz").unlink()
    (out / "summary.json").unlink()
    manifest = json.loads((out / "result.json").read_text())
    manifest["code"]["source"] = manifest["ifco_version"] = "0.0.1"
    folder.write_json(out / "result.json", manifest)
    return run


def resume(run):
    return ifco.resume(run.folder, processes=1, allow_code=True)


def test_it_goes_on_if_a_finished_drop_repeats_and_asks_only_once(half_done, probe):
    assert resume(half_done).summary["digest"] == half_done.summary["digest"]
    assert len(probe.begun()) == 3 + 2
    (half_done.folder / "drops/00002.msgpack.gz").unlink()
    assert resume(half_done).complete
    assert len(probe.begun()) == 3 + 2 + 1


@pytest.mark.parametrize("how", ["resume", "the same command"])
def test_drops_that_no_longer_repeat_are_not_pooled(half_done, how):
    out = half_done.folder
    files.save_drop(replace(half_done.measurements[1], digest="other"), out)
    before = {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    with pytest.raises(ifco.InputError, match=r"drop 1 no longer gives.*begun by ifco 0\.0\.1"):
        resume(half_done) if how == "resume" else ifco.run(half_done.scenario, out=out, workers=1)
    assert before == {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}


def test_drops_that_were_measured_otherwise_are_computed_again(half_done):
    for drop in half_done.measurements[:2]:
        files.save_drop(replace(drop, handovers=99), half_done.folder)
    with pytest.warns(UserWarning, match="computed again"):
        assert resume(half_done).summary["handovers_per_s"] == 0


def test_a_folder_from_before_a_setting_existed_is_still_its_own(half_done):
    out, key = half_done.folder, "colour_weight = 0.5\n"
    text = (out / "scenario.toml").read_text()
    assert key in text
    (out / "scenario.toml").write_text(text.replace(key, ""))
    with pytest.raises(ifco.InputError, match="was changed"):
        resume(half_done)
    with folder.ResultFolder.reopen(out) as opened:
        opened.update_manifest(fingerprint=files.fingerprint(files.read_scenario(out), True))
    assert ifco.run(half_done.scenario, out=out, processes=1).complete


def test_an_older_format_goes_through_each_upgrade_step(half_done, monkeypatch):
    def adding(count):
        def upgrade(stored):
            if "measurements" in stored:
                stored["measurements"]["handovers"] = (
                    10 * stored["measurements"]["handovers"] + count
                )
            return stored

        return upgrade

    monkeypatch.setattr(folder, "FORMAT", Format([adding(1), adding(2)]))
    assert [drop.handovers for drop in ifco.load_result(half_done.folder).measurements] == [12, 12]


def test_a_process_whose_source_has_changed_computes_nothing(monkeypatch):
    monkeypatch.setattr(identity, "_AT_START", "0123")
    with pytest.raises(ifco.InputError, match="restart Python"):
        ifco.run("small", overrides=TINY, processes=1)


@pytest.mark.parametrize("where", [{"workers": 1}, {"processes": 2}])
def test_local_workers_and_hosts_must_have_the_same_source(monkeypatch, where):
    monkeypatch.setattr(identity, "_AT_START", "0123")
    monkeypatch.setattr(identity, "_source_digest", lambda: "0123")
    with pytest.raises(ifco.RunError, match=r"supervisor ifco \S+ \(source 0123\)"):
        ifco.run("small", overrides=TINY, **where)


@pytest.mark.parametrize("where", ["--processes=1", "--processes=2", "--workers=1"])
def test_compiling_is_said_once_wherever_it_happens(tmp_path, where):
    (tmp_path / "own.py").write_text(
        "import ifco\nfrom ifco.channel import compiling\n"
        "class Own(ifco.Distributed):\n"
        "    def allocate(self, *arguments):\n"
        "        compiling.announce()\n"
        "        return super().allocate(*arguments)\n"
    )
    settings = flags(TINY | {"scheme.name": f"{tmp_path / 'own.py'}:Own"})
    result = CliRunner().invoke(app, ["run", "small", *settings, where, f"--out={tmp_path}"])
    assert (result.exit_code, result.stderr.count("compiling")) == (0, 1)
