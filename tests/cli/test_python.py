"""The public Python names, in the places people call them from."""

import ast
import inspect
import subprocess
import sys

import pytest
from made_up_drops import TINY
from study_probe import RAISING_SEED, Probe

import ifco


def test_every_public_name_exists_and_is_known_to_type_checkers():
    source = ast.parse(inspect.getsource(ifco))
    typed = next(node for node in source.body if isinstance(node, ast.If))
    names = {it.asname or it.name for node in typed.body for it in getattr(node, "names", [])}
    assert names | {"scenarios"} == set(ifco.__all__)
    assert all(callable(getattr(ifco, name)) for name in ifco.__all__)
    assert not hasattr(ifco, "rnu")


async def test_inside_a_running_event_loop_and_without_writing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = ifco.run("small", overrides=TINY)
    study = ifco.sweep("small", {"seed": [1]}, overrides=TINY)
    assert run.summary["digest"] == study["seed=1"].summary["digest"]
    assert len(run.to_pandas()) == 9
    assert not list(tmp_path.iterdir())


def test_a_script_needs_no_main_guard_and_its_packages_reach_the_workers(tmp_path):
    settings = Probe(tmp_path).settings | {"scheme.name": "probe:Probe", "drops": 2}
    script = tmp_path / "script.py"
    script.write_text(
        "import ifco\n"
        "print('started')\n"
        f"print(ifco.run('small', overrides={settings}, workers=1).complete)\n"
    )
    (elsewhere := tmp_path / "elsewhere").mkdir()
    done = subprocess.run([sys.executable, script], cwd=elsewhere, capture_output=True, text=True)
    assert done.stdout == "started\nTrue\n", done.stderr


def test_a_failed_run_raises(tmp_path):
    settings = Probe(tmp_path).settings | {"seed": RAISING_SEED}
    with pytest.raises(ifco.RunError, match="unlucky"):
        ifco.run("small", overrides=settings, processes=1)


def test_a_log_needs_a_folder():
    with pytest.raises(ifco.InputError, match="record needs out"):
        ifco.run("small", record=True)
