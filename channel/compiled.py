"""The decorator of every compiled kernel."""

import contextlib
import hashlib
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with Numba on first use and cache on disk. Arithmetic stays IEEE-exact."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """As `kernel`, but sums may be reordered so that loops use vector instructions."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz", "arcp"})


def _compile(function: Function, **options: Any) -> Function:
    dispatcher = numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function)
    if numba.config.DISABLE_JIT:
        return function
    compile_or_load = dispatcher.compile

    def once(signature: Any) -> Any:
        with _turn(f"{function.__code__.co_filename}:{function.__qualname__}"):
            return compile_or_load(signature)

    dispatcher.compile = once
    return cast(Function, dispatcher)


_held: set[str] = set()


@contextlib.contextmanager
def _turn(name: str) -> Iterator[None]:
    """Let one process compile a kernel while the others wait and then load it from the cache."""
    if sys.platform == "win32" or name in _held:
        yield
        return
    import fcntl
    import os

    folder = Path(tempfile.gettempdir()) / f"ifco-kernels-{os.getuid()}"
    with contextlib.ExitStack() as stack:
        # Without the lock the only loss is that two processes compile the same kernel.
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, exist_ok=True)
            path = folder / hashlib.sha256(os.fsencode(name)).hexdigest()[:16]
            fcntl.flock(stack.enter_context(path.open("ab")), fcntl.LOCK_EX)
        _held.add(name)
        stack.callback(_held.discard, name)
        yield
