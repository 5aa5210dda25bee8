"""The decorator of every compiled kernel."""

import contextlib
import functools
import hashlib
import inspect
import os
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO, TypeVar, cast

import numba
import numpy as np

from ifco.channel.kernel_cache import KernelCache, private_folder

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")

int64 = cast(Callable[[Any], int], np.int64)
float64 = cast(Callable[[Any], float], np.float64)
"""Widen a row's field inside a kernel, where `int` and `float` would keep its narrow type."""


def kernel(function: Function) -> Function:
    """Compile `function` with Numba on first use and cache it on disk. Arithmetic is IEEE-exact."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """As `kernel`, but sums may be reordered so that loops use vector instructions."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz", "arcp"})


def brief_kernel(function: Function) -> Function:
    """As `kernel`, for work of microseconds that creates and returns no array.

    It counts no references and keeps the interpreter's lock, which makes a call cheaper. So no
    other kind of kernel may pass it an array or bytes: they might never be freed.
    """
    return _compile(function, nogil=False, _nrt=False)


def bound(function: Callable[..., Result], *state: Any) -> Callable[..., Result]:
    """A kernel with its first arguments given. The others must be annotated `int` or `bytes`.

    Numba finds the types of record arrays here, and no longer in every call.
    """
    if numba.config.DISABLE_JIT:
        return functools.partial(function, *state)
    forms = [(it.dtype, it.ndim, it.flags.num) if np.ndim(it) else type(it) for it in state]
    if (key := (function, *forms)) not in _entries:
        dispatcher: Any = function
        rest = list(inspect.signature(dispatcher.py_func).parameters.values())[len(state) :]
        samples = *state, *({int: 0, bytes: b""}[it.annotation] for it in rest)
        _entries[key] = dispatcher.compile(tuple(map(numba.typeof, samples)))
    return functools.partial(_entries[key], *state)


_entries: dict[tuple[Any, ...], Callable[..., Any]] = {}


def _compile(function: Function, **changes: Any) -> Function:
    # Unless `_nrt` is stated, a kernel takes it from whichever caller is compiled first.
    options = {"nogil": True, "_nrt": True, "error_model": "numpy"} | changes
    dispatcher = numba.njit(**options)(function)
    if numba.config.DISABLE_JIT:
        return function
    dispatcher._cache = KernelCache(dispatcher)
    compile_or_load = dispatcher.compile

    def once(signature: Any) -> Any:
        with _turn(f"{function.__code__.co_filename}:{function.__qualname__}"):
            return compile_or_load(signature)

    dispatcher.compile = once
    return cast(Function, dispatcher)


LONGEST_WAIT_S = 20.0
"""Longer than any compilation, but the process that holds a lock may be suspended."""
_held: set[str] = set()


def _lock(file: BinaryIO) -> None:
    import fcntl

    for _ in range(round(LONGEST_WAIT_S / 0.01)):
        with contextlib.suppress(BlockingIOError):
            return fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        time.sleep(0.01)
    return None


@contextlib.contextmanager
def _turn(name: str) -> Iterator[None]:
    """Let one process compile a kernel while the others wait and then load it from the cache."""
    if sys.platform == "win32" or name in _held:
        yield
        return
    with contextlib.ExitStack() as stack:
        # Without the lock the only loss is that two processes compile the same kernel.
        with contextlib.suppress(OSError):
            path = private_folder() / hashlib.sha256(os.fsencode(name)).hexdigest()[:16]
            _lock(stack.enter_context(path.open("ab")))
        _held.add(name)
        stack.callback(_held.discard, name)
        yield
