import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "scenarios": set(),
    "channel": {"scenarios"},
    "bus": {"scenarios"},
    "agents": {"scenarios", "channel", "bus"},
    "tools": {"scenarios", "channel", "bus", "agents"},
}
IMPURE = {"asyncio", "datetime", "multiprocessing", "random", "socket", "threading", "time", "zmq"}


def imports(*folders):
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                yield from ((path, [*node.module.split("."), alias.name]) for alias in node.names)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_point_one_way(layer):
    own = [(path, name) for path, name in imports(layer) if name[0] == "ifco"]
    assert own
    if layer == "tools":
        # For the version, and for commands that are clients of the public API, which loads lazily.
        own = [(path, name) for path, name in own if name != ["ifco"]]
    allowed = MAY_IMPORT[layer] | {layer}
    assert [(path, name) for path, name in own if not set(name[1:2]) & allowed] == []


def test_agents_and_physics_have_no_sockets_clocks_or_unseeded_randomness():
    impure = [(path.name, name) for path, name in imports("agents", "channel") if name[0] in IMPURE]
    assert impure == [("compiled.py", ["time"])]  # It sleeps while another process compiles.


def test_nothing_is_unpickled():
    unpicklers = {"pickle", "cloudpickle", "marshal", "shelve"}
    assert [(path, name) for path, name in imports(*MAY_IMPORT) if name[0] in unpicklers] == []
