"""Compiled kernels on disk, each named after everything that went into it.

Numba's own cache looks at a kernel's file alone, and so misses an edit to a constant or a kernel
that comes from another. Here changed code has another name, and old code is never found.
"""

import contextlib
import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize, sigutils

from ifco.channel import compiling

_CHECKSUM_BYTES = 32


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """A file that is damaged, or cannot be written, costs a compilation and nothing else."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self._stem = f"{dispatcher.py_func.__module__}.{dispatcher.py_func.__name__}"
        self._beside_source = Path(dispatcher.py_func.__code__.co_filename).parent / "__pycache__"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        name = self._name(signature)
        for folder in self._folders():
            with contextlib.suppress(OSError):
                stored = (folder / name).read_bytes()
                checksum, data = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if checksum == hashlib.sha256(data).digest():
                    return compiler.CompileResult._rebuild(context, *serialize.loads(data))
        compiling.announce()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # It holds addresses of this process.
            return
        name, data = self._name(signature), serialize.dumps(compiled._reduce())
        for folder in self._folders():
            with contextlib.suppress(OSError):
                _write(folder / name, hashlib.sha256(data).digest() + data)
                if folder == self._beside_source:  # The others may serve several installations.
                    current = name.rpartition("-")[0]
                    for path in folder.glob(f"{self._stem}-*.nbc"):
                        if not path.name.startswith(current):
                            path.unlink()
                return

    def _name(self, signature: Any) -> str:
        arguments = sigutils.normalize_signature(signature)[0]
        versions = sys.version, numba.__version__, np.__version__
        processor = self._dispatcher.targetctx.codegen().magic_tuple()
        target = tuple(arguments), versions, processor, numba.config.BOUNDSCHECK
        return f"{self._stem}-{_digest(self._dispatcher)}-{_digest(target)}.nbc"

    def _folders(self) -> Iterator[Path]:
        if numba.config.CACHE_DIR:
            yield Path(numba.config.CACHE_DIR)
        else:
            yield self._beside_source
            home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
            if os.path.isabs(home):
                yield Path(home, "ifco")
        with contextlib.suppress(OSError):
            yield private_folder()


def private_folder() -> Path:
    """A temporary folder in which no other user can plant code. Raises `OSError`."""
    user = os.getuid() if hasattr(os, "getuid") else None
    folder = Path(tempfile.gettempdir(), f"ifco-kernels-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if user is not None and (status.st_uid != user or status.st_mode & 0o077):
        raise PermissionError(folder)
    return folder


def _write(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}.part")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(list(_ingredients(value, (), set()))).encode()).hexdigest()[:20]


def _ingredients(value: Any, names: tuple[str, ...], seen: set[Any]) -> Iterator[Any]:
    """All that Numba freezes into code that uses a value. `names` are those the code mentions."""
    parts: list[Any] = []
    if isinstance(value, numba.core.dispatcher.Dispatcher):
        options = value.targetoptions.items()
        yield sorted((key, sorted(it) if isinstance(it, set) else it) for key, it in options)
        parts = [value.py_func]
    elif isinstance(value, FunctionType) and not value.__module__.startswith(("numpy", "numba")):
        if value not in seen:
            seen.add(value)
            names = tuple(_names(value.__code__))
            used = [value.__globals__[name] for name in names if name in value.__globals__]
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            parts = [value.__code__, value.__defaults__, *cells, *used]
        yield value.__module__, value.__qualname__
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        parts = list(value.co_consts)
    elif isinstance(value, ModuleType):
        if (value, names) not in seen:
            seen.add((value, names))
            if not value.__name__.startswith(("numpy", "numba")):  # Their versions stand for them.
                parts = [vars(value)[name] for name in names if name in vars(value)]
        yield value.__name__
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, tuple):
        yield len(value)
        parts = [type(value), *value]
    elif isinstance(value, numba.types.BaseTuple):
        parts = [getattr(value, "instance_class", tuple), *value.types]
    elif isinstance(value, type | FunctionType):
        yield value.__module__, value.__qualname__, getattr(value, "_fields", ())
        parts = [*getattr(value, "__members__", {}).items()]  # of an enum
    elif hasattr(value, "__wrapped__"):  # such as by `numba.vectorize`
        parts = [value.__wrapped__]
    else:
        yield value
    for part in parts:
        yield from _ingredients(part, names, seen)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
