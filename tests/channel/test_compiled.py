import errno
import fcntl
import importlib
import sys
import tempfile
from collections import namedtuple
from pathlib import Path

import numba
import numpy as np
import pytest

from ifco.channel import compiled, compiling, kernel_cache
from ifco.channel.kernel_cache import private_folder


def test_a_lock_keeps_others_out_but_is_not_waited_for_without_end(tmp_path, monkeypatch):
    monkeypatch.setattr(compiled, "LONGEST_WAIT_S", 0.05)
    with (tmp_path / "lock").open("ab") as holder, (tmp_path / "lock").open("ab") as other:
        compiled._lock(holder)
        compiled._lock(other)
        with pytest.raises(BlockingIOError):
            fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)


KERNELS = """
import constants
from constants import OFFSET, half
from ifco.channel.compiled import kernel

@kernel
def value(x):
    return half(x) + OFFSET + constants.TABLE[1]
"""
CONSTANTS = """
import numpy as np
from ifco.channel.compiled import kernel

OFFSET, DIVISOR, TABLE = 100, 2, np.array([0, 1000])

@kernel
def half(x):
    return x // DIVISOR
"""


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Imports the kernels afresh, and gives a value and whether anything was compiled for it."""
    (tmp_path / "kernels.py").write_text(KERNELS)
    (tmp_path / "constants.py").write_text(CONSTANTS)
    (tmp_path / "tmp").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    news = []
    monkeypatch.setattr(compiling, "listeners", [lambda: news.append("compiling")])

    def call():
        news.clear()
        try:
            return importlib.import_module("kernels").value(20), bool(news)
        finally:
            del sys.modules["kernels"], sys.modules["constants"]

    return call


@pytest.mark.parametrize(
    ("old", "new", "value"),
    [("100,", "200,", 1210), (", 2,", ", 4,", 1105), ("1000", "3000", 3110), ("//", "*", 1140)],
)
def test_an_edit_in_another_file_is_compiled_and_the_old_code_removed(
    call, tmp_path, old, new, value
):
    assert [call(), call()] == [(1110, True), (1110, False)]
    (tmp_path / "constants.py").write_text(CONSTANTS.replace(old, new))
    assert call() == (value, True)
    assert len(list(tmp_path.rglob("*.nbc"))) == 2


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-900] + bytes(900)])
def test_damaged_files_are_replaced(call, tmp_path, damage):
    call()
    for path in tmp_path.rglob("*.nbc"):
        path.write_bytes(damage(path.read_bytes()))
    assert [call(), call()] == [(1110, True), (1110, False)]


@pytest.mark.parametrize("closed", [["__pycache__"], ["__pycache__", "home"]])
def test_the_next_folder_serves_where_one_cannot_be_written(call, tmp_path, closed):
    for name in closed:
        (tmp_path / name).touch()  # Permissions would not stop root.
    assert [call(), call()] == [(1110, True), (1110, False)]


def test_a_temporary_folder_that_others_can_enter_is_not_used(call, tmp_path):
    for name in ("__pycache__", "home"):
        (tmp_path / name).touch()
    private_folder().chmod(0o777)
    assert [call(), call()] == [(1110, True), (1110, True)]


def test_a_full_disk_only_costs_a_compilation(call, tmp_path, monkeypatch):
    def full(path, data):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert [call(), call()] == [(1110, True), (1110, True)]
    assert not [*tmp_path.rglob("*.nbc"), *tmp_path.rglob("*.part")]


def test_a_named_tuple_with_other_fields_is_another_signature():
    one, other = (namedtuple("Pair", fields)(1, 2) for fields in ("a b", "b a"))
    assert kernel_cache._digest(numba.typeof(one)) != kernel_cache._digest(numba.typeof(other))


@pytest.mark.parametrize(
    ("definition", "use"),
    [
        ("class Own(enum.IntEnum):\n    A = 7", "Own.A.value"),
        ("@numba.vectorize\ndef own(x):\n    return x + 7", "own(0)"),
    ],
)
def test_an_edit_to_an_enum_or_a_ufunc_is_compiled(call, tmp_path, definition, use):
    (tmp_path / "kernels.py").write_text(KERNELS.replace("half(x) +", f"constants.{use} +"))
    for number in (7, 8):
        own = definition.replace("7", str(number))
        (tmp_path / "constants.py").write_text(f"import enum, numba{CONSTANTS}{own}")
        assert call() == (1100 + number, True)


@compiled.brief_kernel
def _add(totals, data: bytes, extra: int):
    totals[1] += len(data) + extra
    return totals[1]


def test_a_bound_kernel_works_on_its_own_arrays_whatever_their_type():
    for totals in (np.ones(2, np.int32), np.ones(2), np.ones(4)[::2], np.ones(2)):
        add = compiled.bound(_add, totals)
        assert (add(b"abc", 10), add(b"", 1), totals.tolist()) == (14, 15, [1, 15])
    with pytest.raises(TypeError):
        add(3, b"abc")


def test_no_kernel_that_counts_references_hands_one_to_a_brief_kernel():
    importlib.import_module("ifco.agents.system")
    names = [name for name in sys.modules if name.startswith("ifco.")]
    found = [it for name in names for it in vars(sys.modules[name]).values()]
    kernels = {it for it in found if isinstance(it, numba.core.dispatcher.Dispatcher)}
    brief = {it for it in kernels if not it.targetoptions["_nrt"]}
    leaky = [it for it in brief if set(it.py_func.__annotations__.values()) != {int}]
    assert len(leaky) > 3
    for function in (it.py_func for it in kernels - brief):
        called = map(function.__globals__.get, function.__code__.co_names)
        assert not any(it is other for it in called for other in leaky), function.__name__
