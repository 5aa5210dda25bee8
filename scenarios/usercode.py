"""Users' own code, named in a scenario as `file.py:Name` or `package.module:Name`."""

import hashlib
import importlib
import linecache
import sys
import traceback
from importlib.util import decode_source
from types import ModuleType
from typing import Any

from ifco.scenarios.errors import InputError, shown, suggestion
from ifco.scenarios.files import UserFile


def is_reference(value: str) -> bool:
    return ":" in value


def split(reference: str) -> tuple[str, str]:
    """The file or module, and the name within it."""
    place, _, name = (part.strip() for part in reference.rpartition(":"))
    is_module = all(part.isidentifier() for part in place.split("."))
    if not name.isidentifier() or not (is_module or place.endswith(".py")):
        raise InputError(f"{shown(reference)} must look like file.py:Name or package.module:Name")
    return place, name


def find(reference: str, file: UserFile | None) -> Any:
    """Run the user's module, once a process, and return the object named."""
    place, name = split(reference)
    try:
        module = _run_file(file) if file else importlib.import_module(place)
    except (Exception, SystemExit) as error:
        raise InputError(_describe(error, file.name if file else place)) from error
    if not hasattr(module, name):
        public = [known for known in vars(module) if not known.startswith("_")]
        raise InputError(f"{place} defines no {shown(name)}{suggestion(name, public)}")
    return getattr(module, name)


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
    try:
        exec(code, vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    return module


def _describe(error: BaseException, place: str) -> str:
    if isinstance(error, SyntaxError):
        return f"{error.filename or place}, line {error.lineno or 1}: SyntaxError: {error.msg}"
    frames = traceback.extract_tb(error.__traceback__)
    top = next((frame.filename for frame in frames if frame.name == "<module>"), None)
    own = [frame for frame in frames if frame.filename == top]
    where = f"{top}, line {own[-1].lineno}" if own else f"cannot import {place}"
    missing = isinstance(error, ModuleNotFoundError)
    hint = "; install it, or put its folder on PYTHONPATH" if missing else ""
    return f"{where}: {type(error).__name__}: {error}{hint}"
