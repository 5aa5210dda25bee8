"""News that a kernel is being compiled, for listeners that do not import Numba."""

from collections.abc import Callable

listeners: list[Callable[[], object]] = []


def announce() -> None:
    for listener in listeners:
        listener()
