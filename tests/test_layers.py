import ast
import re
from collections import Counter
from pathlib import Path

import networkx
import pytest

import ifco

ROOT = Path(__file__).parents[1]
LAYERS = ["scenarios", "channel", "bus", "agents", "tools"]
TOOLS = ["console", "results", "supervisor", "cluster", "log", "report", "paper", "launch"]
TOOLS += ["live", "inspect", "api", "dev", "cli"]
"""Each may import those before it."""
IMPURE = {"asyncio", "datetime", "multiprocessing", "random", "socket", "threading", "time", "zmq"}


def imports(*folders):
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                yield from ((path, [*node.module.split("."), alias.name]) for alias in node.names)


def own_imports():
    """Between modules, as tuples of folders and file. Those in functions and for types count."""
    for path, name in imports(*LAYERS):
        if path.name == "priced.py" and name[0] == "ifco":  # It is written as a user would.
            name = getattr(ifco, name[1]).__module__.split(".")
        if name[0] == "ifco":
            is_module = ROOT.joinpath(*name[1:]).with_suffix(".py").exists()
            target = name[1:] if is_module or ROOT.joinpath(*name[1:]).is_dir() else name[1:-1]
            assert target, f"{path} imports ifco itself"
            yield path.relative_to(ROOT).with_suffix("").parts, tuple(target)


def test_imports_point_one_way():
    def rank(module):
        return LAYERS.index(module[0]), TOOLS.index(module[1]) if module[0] == "tools" else 0

    edges = list(own_imports())
    assert len(edges) > 1000
    assert [(a, b) for a, b in edges if rank(a) < rank(b)] == []
    assert [(a, b) for a, b in edges if (a[0], b[0]) == ("bus", "channel")] == []


@pytest.mark.parametrize("depth", [2, 3, 4])
def test_no_folders_or_modules_import_each_other_in_a_circle(depth):
    graph = networkx.DiGraph((a[:depth], b[:depth]) for a, b in own_imports())
    assert [it for it in networkx.strongly_connected_components(graph) if len(it) > 1] == []


def test_a_class_name_has_one_meaning():
    paths = (path for layer in LAYERS for path in (ROOT / layer).rglob("*.py"))
    names = Counter(
        name
        for path in paths
        for name in re.findall(r"^class ([A-Z]\w*)", path.read_text("utf-8"), re.M)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_agents_and_physics_have_no_sockets_clocks_or_unseeded_randomness():
    impure = [(path.name, name) for path, name in imports("agents", "channel") if name[0] in IMPURE]
    assert impure == [("compiled.py", ["time"])]  # It sleeps while another process compiles.


def test_nothing_is_unpickled():
    unpicklers = {"pickle", "cloudpickle", "marshal", "shelve"}
    assert [(path, name) for path, name in imports(*LAYERS) if name[0] in unpicklers] == []
