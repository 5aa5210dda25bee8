import ast
import dataclasses
import inspect
import itertools
import re
from pathlib import Path

import pytest

import ifco

ROOT = Path(__file__).parents[1]


def is_ours(thing):
    return str(getattr(thing, "__module__", "")).startswith("ifco")


def undocumented(function, text):
    names = inspect.signature(function).parameters.keys() - {"self", "cls"}
    return {name for name in names if not re.search(rf"(?m)^\s+{name}: |`{name}`", text or "")}


def documented_fields(kind):
    """Those with a string below them, as the source has it."""
    body = ast.parse(inspect.getsource(kind)).body[0].body
    return [
        f"`{field.target.id}`"
        for field, text in itertools.pairwise(body)
        if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)
    ]


@pytest.mark.parametrize("name", sorted({*ifco.__all__} - {"scenarios"}))
def test_a_public_name_documents_each_argument(name):
    thing = getattr(ifco, name)
    assert thing.__doc__
    if not inspect.isclass(thing):
        assert not undocumented(thing, thing.__doc__)
        return
    family = list(filter(is_ours, thing.__mro__))
    if is_ours(thing.__init__):
        texts = [inspect.getdoc(it) or "" for it in (thing.__init__, *family)]
        for kind in filter(dataclasses.is_dataclass, family):
            texts += documented_fields(kind)
        assert not undocumented(thing, "\n".join(texts))
    for key, method in inspect.getmembers(thing, inspect.isroutine):
        if is_ours(method) and not key.startswith("_"):
            texts = [getattr(kind, key).__doc__ or "" for kind in family if hasattr(kind, key)]
            assert not undocumented(method, "\n".join([*texts, thing.__doc__])), key


def test_every_kernel_states_its_rule():
    kernels = [
        node
        for folder in ("agents", "channel", "tools")
        for path in (ROOT / folder).rglob("*.py")
        if "kernel\ndef " in (source := path.read_text(encoding="utf-8"))
        for node in ast.parse(source).body
        if any("kernel" in ast.unparse(it) for it in getattr(node, "decorator_list", ()))
    ]
    assert len(kernels) > 50
    assert not [kernel.name for kernel in kernels if not ast.get_docstring(kernel)]
