"""The manual names everything that is public."""

import re
from pathlib import Path

import typer
from made_up_drops import made_up_run

import ifco
from ifco.tools.cli.app import app
from ifco.tools.results.objects import StudyResult, Variant


def quoted_words(page):
    text = (Path(__file__).parents[2] / "docs" / page).read_text(encoding="utf-8")
    text = re.sub(r"```.*?```", "", text, flags=re.DOTALL)
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`]+)`", text))))


def test_every_command_and_the_options_of_runs_and_studies():
    commands = typer.main.get_command(app).commands
    options = {
        option
        for name in ("run", "compare", "sweep", "check", "scenarios")
        for parameter in commands[name].params
        for option in parameter.opts
        if option.startswith("--")
    }
    assert "--vary" in options
    assert (commands.keys() | options) - quoted_words("commands.md") == set()


def test_every_key_of_a_summary():
    run = made_up_run()
    [summary] = StudyResult([Variant("a", run.scenario)], [run]).summary
    assert summary.keys() - quoted_words("studies.md") == set()


def test_every_python_name():
    assert set(ifco.__all__) - quoted_words("python.md") == set()
