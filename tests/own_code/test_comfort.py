"""Classes for names, notebooks, breakpoints and inputs for unit tests."""

import json
import re
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pytest
from tiny import tiny

import ifco
from ifco.tools.launch import store

ROOT = Path(__file__).parents[2]
SHORT = {"duration_s": 0.05}
PAUSING = """
import ifco
class Pausing(ifco.PowerControl):
    def powers(self, reports, seed):
        breakpoint()
        return super().powers(reports, seed)
"""


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(store, "save_report", lambda *_: None)


@pytest.fixture
def cell(monkeypatch):
    """Runs code as a notebook does: in a `__main__` that has no file."""
    main = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", main)
    return lambda source: exec(source, vars(main)) or main


@pytest.mark.filterwarnings("error")
def test_the_notebook(cell):
    notebook = json.loads((ROOT / "examples" / "coordinated_scheme.ipynb").read_text("utf-8"))
    for each in notebook["cells"]:
        if each["cell_type"] == "code":
            main = cell("".join(each["source"]))
    assert main.study.complete
    assert main.study["AvoidTheWorst"].summary["quantile_5_bps"] > 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("page", "scripts"), [("outside.md", 1), ("learning.md", 2)])
def test_the_manuals_scripts(cell, capsys, page, scripts):
    text = (ROOT / "docs" / page).read_text("utf-8")
    for script in re.findall(r"```python\n(.*?)```", text, re.DOTALL)[:scripts]:
        cell("from tiny import tiny\n" + script.replace('"small"', 'tiny({"duration_s": 0.1})'))
    assert capsys.readouterr().out.count("Mbit/s") >= scripts


def test_a_class_from_a_cell_is_explained_where_it_cannot_run(cell):
    main = cell("import ifco\nclass Mine(ifco.Distributed): pass")
    scenario = tiny(SHORT | {"scheme.name": main.Mine})
    assert (
        ifco.run(scenario, out="out").summary["digest"]
        == ifco.run(tiny(SHORT | {"scheme.name": ifco.Distributed}), processes=1).summary["digest"]
    )
    for options in ({"processes": 2}, {"workers": 2}):
        with pytest.raises(ifco.InputError, match="Mine is defined in a notebook"):
            ifco.run(scenario, **options)
    del main.Mine
    with pytest.raises(ifco.InputError, match=r"save it in a file and name it file\.py:Mine"):
        ifco.run("out")


def test_classes_of_one_name_and_functions_are_told_apart():
    def at(level):
        class Level(ifco.PowerControl):
            def powers(self, reports, seed):
                return np.full((21, 4), level)

        return Level

    silent, loud = at(0), at(1)
    scenario = tiny(SHORT | {"radio.path_loss": lambda paths: 30 * np.log10(paths.distance_m)})
    study = ifco.compare(scenario, [silent, loud], baseline=loud, progress=False)
    assert [it["aggregate_throughput_bps"] > 0 for it in study.summary] == [False, True]
    assert study.baseline == 1


def test_a_breakpoint_gets_the_terminal_or_an_error():
    Path("pausing.py").write_text(PAUSING)
    name = "pausing.py:Pausing"
    script = f"import ifco; ifco.run('small', overrides={{'scheme.name': {name!r}, 'drops': 2}})"
    done = subprocess.run(
        [sys.executable, "-c", script], input="p len(reports)\nq\n", capture_output=True, text=True
    )
    assert "(Pdb) 189" in done.stdout
    with pytest.raises(ifco.RunError, match=r"no terminal in this process.*pausing\.py, line"):
        ifco.run(tiny({"scheme.name": name}), processes=2, progress=False)


def test_a_breakpoint_in_a_cell_turns_the_progress_off(cell, capsys, monkeypatch):
    monkeypatch.setattr(sys, "breakpointhook", lambda: None)
    ifco.run(tiny(SHORT | {"scheme.name": cell(PAUSING).Pausing}))
    assert "has a breakpoint" in capsys.readouterr().err


def test_a_forgotten_coordinated_is_named():
    class Forgetful(ifco.Scheme):
        def colour(self, reports, seed):
            return ifco.Colouring(np.ones((len(reports), 4), bool))

        def allocate(self, site, frame, seed):
            return ifco.Allocation(np.full((3, site.allowed.shape[1]), -1))

    with pytest.raises(ifco.RunError, match="Forgetful lacks `coordinated = True`"):
        ifco.run(tiny({"scheme.name": Forgetful}), progress=False)


def test_a_snapshot_holds_what_the_run_gives_a_scheme():
    given = {}

    class Spy(ifco.Distributed):
        def allocate(self, site, frame, seed):
            given.setdefault(site.index, site)
            return super().allocate(site, frame, seed)

    taken = ifco.snapshot(tiny({"scheme.name": Spy}))
    assert given == {}
    ifco.run(tiny(SHORT | {"scheme.name": Spy}), progress=False)
    assert [site.index for site in taken.sites] == list(range(7))
    for site in taken.sites:
        assert np.array_equal(site.allowed, given[site.index].allowed)
        assert np.array_equal(site.reports.snr, taken.reports[site.reports.terminal].snr)
    assert ifco.snapshot(tiny({"scheme.name": "reuse3"}), time_s=0.2).reports is None


def test_custom_lists_are_stored():
    values = {"custom.weights": np.eye(2), "custom.names": ("a", 1)}
    stored = ifco.scenarios.loader.load(tiny(values).save("folder"))
    assert stored.settings.custom == {"weights": [[1, 0], [0, 1]], "names": ["a", 1]}
