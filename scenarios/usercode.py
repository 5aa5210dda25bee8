"""Users' own code, named in a scenario as `file.py:Name` or `package.module:Name`."""

import ast
import contextlib
import hashlib
import importlib
import itertools
import linecache
import sys
import traceback
from collections.abc import Iterator
from contextvars import ContextVar
from importlib.util import decode_source
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from ifco.scenarios.errors import InputError, shown, suggestion
from ifco.scenarios.files import UserFile

_packages: set[str] = set()  # the top-level names of the code run so far
_importing = ContextVar("importing", default=False)
MAIN, LOCAL = "__main__", "__local__"
_PAUSES = {"breakpoint", "set_trace"}
_local: dict[str, Any] = {}  # classes and functions that no module has under their name


def is_reference(value: str) -> bool:
    return ":" in value


def split(reference: str) -> tuple[str, str]:
    """The file or module, and the name within it."""
    place, _, name = (part.strip() for part in reference.rpartition(":"))
    is_module = all(part.isidentifier() for part in place.split("."))
    if not name.isidentifier() or not (is_module or place.endswith(".py")):
        raise InputError(f"{shown(reference)} must look like file.py:Name or package.module:Name")
    return place, name


def reference_to(code: Any) -> str:
    """The name of a class or function: one that other processes find, if there is any."""
    name, module = getattr(code, "__name__", ""), getattr(code, "__module__", "")
    if module.startswith("ifco.") and getattr(sys.modules["ifco"], name, None) is code:
        return f"ifco:{name}"
    is_global = getattr(sys.modules.get(module), name, None) is code
    if is_global and (module == MAIN or _can_import(module)):
        return f"{module}:{name}"
    stem = name if name.isidentifier() else "function"
    names = itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2)))
    return f"{LOCAL}:{next(it for it in names if _local.setdefault(it, code) is code)}"


def is_defined_here(value: str) -> bool:
    return value.startswith((f"{MAIN}:", f"{LOCAL}:"))


def label(value: str) -> str:
    return value.partition(":")[2] if is_defined_here(value) else value


def has_breakpoint(source: bytes) -> bool:
    with contextlib.suppress(SyntaxError, ValueError, RecursionError):
        calls = (node.func for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call))
        names = {getattr(call, "id", None) or getattr(call, "attr", None) for call in calls}
        return not names.isdisjoint(_PAUSES)
    return False


def has_breakpoint_here(value: str) -> bool:
    """In a class or function of this process, whose source may be in no file, as a cell's is."""
    place, _, name = value.partition(":")
    code = _known(place).get(name) if is_defined_here(value) else None
    members = (it for base in getattr(code, "__mro__", ()) for it in vars(base).values())
    functions = (it for it in (code, *members) if isinstance(it, FunctionType))
    return any(not _PAUSES.isdisjoint(it.__code__.co_names) for it in functions)


def find(reference: str, file: UserFile | None) -> Any:
    """Run the user's module, once a process, and return the object named."""
    place, name = split(reference)
    if is_defined_here(reference):
        return _defined_here(place, name)
    if _importing.get():
        # Every process imports the code, so each would start further ones without end.
        raise InputError(f'put calls of ifco under `if __name__ == "__main__":` in {place}')
    token = _importing.set(True)
    try:
        module = _run_file(file) if file else _import(place)
    except (Exception, SystemExit) as error:
        raise InputError(_describe(error, place, file)) from error
    finally:
        _importing.reset(token)
    if not hasattr(module, name):
        public = [known for known in vars(module) if not known.startswith("_")]
        raise InputError(f"{place} defines no {shown(name)}{suggestion(name, public)}")
    return getattr(module, name)


def imported_sources(reference: str) -> Iterator[bytes]:
    """Of the modules of a reference's package that have been imported."""
    place, name = split(reference)
    place = _local[name].__module__ if place == LOCAL and name in _local else place
    package = place.partition(".")[0]
    for name, module in list(sys.modules.items()) if package != "ifco" else ():
        if name.partition(".")[0] == package and str(vars(module).get("__file__")).endswith(".py"):
            with contextlib.suppress(OSError):
                yield Path(vars(module)["__file__"]).read_bytes()


def own_line(error: BaseException) -> str | None:
    """The last line of a user's code that an error passed through, as `file.py, line 3`."""
    lines = [
        f"{frame.f_code.co_filename}, line {number}"
        for frame, number in traceback.walk_tb(error.__traceback__)
        if str(frame.f_globals.get("__name__")).partition(".")[0] in _packages
    ]
    return lines[-1] if lines else None


def explain(error: BaseException) -> str:
    """An exception of a user's code in one line."""
    line = own_line(error)
    return f"{type(error).__name__}: {error}" + (f" ({line})" if line else "")


def _known(place: str) -> dict[str, Any]:
    return _local if place == LOCAL else vars(sys.modules[MAIN])


def _defined_here(place: str, name: str) -> Any:
    known = _known(place)
    if name not in known:
        raise InputError(
            f"{shown(name)} was defined in a notebook, a script or a function, and this process "
            f"does not have it; define it here, or save it in a file and name it file.py:{name}"
        )
    _packages.add(str(getattr(known[name], "__module__", MAIN)).partition(".")[0])
    return known[name]


def _can_import(module: str) -> bool:
    """Whether a new process could, which `sys.modules` does not tell."""
    folders: list[str] | None = None
    for name in itertools.accumulate(module.split("."), "{}.{}".format):
        specs = (finder.find_spec(name, folders) for finder in sys.meta_path)
        if not (spec := next(filter(None, specs), None)):
            return False
        folders = spec.submodule_search_locations or []
    return True


def _import(name: str) -> ModuleType:
    _packages.update({name.partition(".")[0]} - {"ifco"})
    return importlib.import_module(name)


def _run_file(file: UserFile) -> ModuleType:
    # Named by content, so that an edited file runs afresh in a notebook.
    name = "ifco_user_" + hashlib.sha256(file.data).hexdigest()[:16]
    if name in sys.modules:
        return sys.modules[name]
    code = compile(file.data, file.name, "exec", dont_inherit=True)
    # Tracebacks then show the source, also on a machine that has no such file.
    lines = decode_source(file.data).splitlines(keepends=True)
    linecache.cache[file.name] = (len(file.data), None, lines, file.name)
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = file.name
    _packages.add(name)
    try:
        exec(code, vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    return module


def _describe(error: BaseException, place: str, file: UserFile | None) -> str:
    if isinstance(error, SyntaxError):
        return f"{error.filename or place}, line {error.lineno or 1}: SyntaxError: {error.msg}"
    where = own_line(error) or f"cannot import {place}"
    if isinstance(error, InputError):
        return f"{where}: {error}"
    hint = ""
    if isinstance(error, ModuleNotFoundError):
        hint = "; install it, or put its folder on PYTHONPATH"
        hint += ", since a file cannot import the files beside it" if file else ""
    return f"{where}: {type(error).__name__}: {error}{hint}"
