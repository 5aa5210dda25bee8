import pytest
from scenario_files import refusal

from ifco.scenarios.loader import load
from ifco.scenarios.scenario import Scenario


def naming(tmp_path, source, name="Mine"):
    (tmp_path / "mine.py").write_text(source)
    return load("small", {"scheme.name": f"{tmp_path / 'mine.py'}:{name}"})


def test_code_runs_from_its_bytes_once_and_only_when_asked(tmp_path):
    mark = tmp_path / "ran"
    source = f"""
from dataclasses import dataclass
from pathlib import Path
Path({str(mark)!r}).touch()
@dataclass
class Mine:
    level: "int" = 3
"""
    scenario = Scenario.from_wire(naming(tmp_path, source).to_wire())
    scenario.save(tmp_path / "out")
    (tmp_path / "mine.py").unlink()
    assert not mark.exists()
    assert scenario.code("scheme.name")().level == 3
    assert mark.exists()
    assert scenario.code("scheme.name") is load(tmp_path / "out").code("scheme.name")


def test_an_edited_file_runs_afresh(tmp_path):
    assert [naming(tmp_path, f"Mine = {n}").code("scheme.name") for n in (1, 2)] == [1, 2]


def test_a_package_is_named_by_its_module(tmp_path, monkeypatch):
    (tmp_path / "ideas").mkdir()
    (tmp_path / "ideas" / "level.py").write_text("LEVEL = 3")
    (tmp_path / "ideas" / "solvers.py").write_text("from .level import LEVEL as Mine")
    monkeypatch.syspath_prepend(tmp_path)
    scenario = load("small", {"scheme.solver": "ideas.solvers:Mine"})
    assert scenario.uses_code
    assert not load("small").uses_code
    assert scenario.code("scheme.solver") == 3
    missing = scenario.with_overrides({"scheme.solver": "no_such.module:Mine"})
    assert "cannot import no_such.module" in refusal(missing.code, "scheme.solver")


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("x = 1\ndef f(:", "mine.py, line 2: SyntaxError"),
        ("import json\n\njson.loads('{')", "mine.py, line 3: JSONDecodeError"),
        ("def f():\n    1 / 0\nf()", "mine.py, line 2: ZeroDivisionError"),
        ("import sys\nsys.exit(3)", "mine.py, line 2: SystemExit"),
        ("import no_such_module", "mine.py, line 1: ModuleNotFoundError"),
        ("class Mime: pass", "defines no 'Mine'; did you mean 'Mime'?"),
    ],
)
def test_faults_name_the_file_and_line(tmp_path, source, cause):
    for _ in range(2):  # a failed module must not linger half made
        message = refusal(naming(tmp_path, source).code, "scheme.name")
        assert message.startswith("scheme.name: ")
        assert cause in message
