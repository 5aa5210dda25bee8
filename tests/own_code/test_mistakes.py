"""What people get wrong in their own code, and how they hear of it."""

import os

import pytest
from scenario_files import refusal
from tiny import Transcript, tiny

import ifco
from ifco.agents.system import check
from ifco.tools.cli.output import stdout_reserved


def naming(tmp_path, key, source):
    (tmp_path / "mine.py").write_text(f"import ifco, numpy\n{source}")
    return tiny({key: f"{tmp_path / 'mine.py'}:Mine"})


@pytest.mark.parametrize(
    ("key", "source", "cause"),
    [
        ("scheme.name", "class Mine(ifco.Scheme): pass", "Mine must define allocate()"),
        ("scheme.solver", "class Mine(ifco.Solver): pass", "Mine must define solve()"),
        (
            "scheme.name",
            "class Mine(ifco.Scheme):\n coordinated = True\n def allocate(*_): pass",
            "Mine must define colour()",
        ),
        (
            "scheme.name",
            "class Mine(ifco.Scheme):\n def __init__(self, *_): self.partitions = 3",
            "must call super().__init__(settings, network)",
        ),
        (
            "scheme.name",
            "class Mine(ifco.Scheme):\n def __init__(self, settings, _): settings.custom['k']",
            "Mine() raised KeyError: 'k' (mine.py, line 3)",
        ),
        ("scheme.solver", "class Mine(ifco.Solver):\n def __init__(self): pass", "TypeError"),
        ("radio.path_loss", "def Mine(paths):\n numpy.stack([])", "(mine.py, line 3)"),
    ],
)
def test_what_shows_before_the_run_is_bad_input(tmp_path, key, source, cause):
    message = refusal(check, naming(tmp_path, key, source))
    assert f"{key}: " in message
    assert cause in message


def test_an_error_within_a_library_names_the_users_line(tmp_path):
    source = "class Mine(ifco.Scheme):\n def allocate(*_):\n  numpy.stack([])"
    with pytest.raises(ifco.RunError, match=r"at frame 0: ValueError.*\(mine\.py, line 4\)$"):
        Transcript(naming(tmp_path, "scheme.name", source))


def test_a_file_that_runs_itself_is_refused(tmp_path):
    own = {"scheme.name": f"{tmp_path / 'mine.py'}:Mine"}
    source = f"class Mine(ifco.Distributed): pass\nifco.check('small', overrides={own!r})"
    message = refusal(check, naming(tmp_path, "scheme.name", source))
    assert "mine.py, line 3" in message
    assert '__name__ == "__main__"' in message


def test_nothing_that_code_prints_mixes_with_json(capfd):
    with stdout_reserved():
        print("high", flush=True)
        os.write(1, b"low\n")
    os.write(1, b"{}")
    assert tuple(capfd.readouterr()) == ("{}", "high\nlow\n")
