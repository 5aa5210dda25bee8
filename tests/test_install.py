"""The package as users get it: built from the source, and used outside it."""

import ast
import importlib.metadata
import itertools
import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = ("ifco", "agents", "bus", "channel", "scenarios", "tools")


def run(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def pip(command, *words):
    run(sys.executable, "-m", "pip", command, "--no-deps", "--no-build-isolation", *words)


@pytest.fixture
def source(tmp_path):
    copy = tmp_path / "source"
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, copy)
    return copy


def test_the_wheel_holds_every_source_file_and_all_below_ifco(source, tmp_path):
    files = [path.relative_to(source) for path in source.glob("*/**/*") if path.is_file()]
    expected = {"ifco/" + path.as_posix().removeprefix("ifco/") for path in files}
    pip("wheel", source, "--wheel-dir", tmp_path)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_installed_from_a_git_url_it_runs_in_real_processes(source, tmp_path):
    author = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for words in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "All"]):
        run("git", *words, cwd=source)
    target = tmp_path / "installed"
    pip("install", f"git+{source.as_uri()}", "--target", target)

    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(target)}}
    place = run(sys.executable, "-c", "import ifco.bus; print(ifco.bus.__file__)", **outside)
    assert Path(place.strip()).is_relative_to(target)
    words = ["run", "small", "--set", "duration_s=0.2", "--set", "scheme.name=reuse3", "--json"]
    summary = json.loads(run(sys.executable, target / "bin" / "ifco", *words, **outside))
    assert (summary["sites"], summary["complete"]) == (7, True)
    assert summary["aggregate_throughput_bps"] > 1e7


def test_all_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = (its for name, its in project["optional-dependencies"].items() if name != "dev")
    declared = " ".join(itertools.chain(project["dependencies"], *extras)).lower()
    names = set(re.findall(r"[a-z][\w-]*", declared.replace("_", "-")))
    sources = (path.read_text("utf-8") for it in FOLDERS for path in (ROOT / it).rglob("*.py"))
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    imported = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    imported += [it.name for node in nodes if isinstance(node, ast.Import) for it in node.names]
    tops = {name.partition(".")[0] for name in imported} - {"ifco", *sys.stdlib_module_names}
    providers = importlib.metadata.packages_distributions()
    needed = {providers.get(top, [top])[0].lower().replace("_", "-") for top in tops}
    assert needed - names == set()
