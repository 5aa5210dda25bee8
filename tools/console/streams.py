"""Standard error that may go away: a closed terminal, an ended pipe or a full disk."""

import contextlib
import os
import sys
from typing import Any, TextIO, cast

from ifco.tools.console.text import printable


class _Forgiving:
    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        self._attempt("write", text)
        return len(text)

    def flush(self) -> None:
        self._attempt("flush")

    def isatty(self) -> bool:
        return bool(self._attempt("isatty"))

    def _attempt(self, method: str, *arguments: str) -> Any:
        with contextlib.suppress(OSError, ValueError):
            return self._stream and getattr(self._stream, method)(*arguments)
        return None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def stderr() -> TextIO:
    """What cannot be written to it is dropped, since no message is worth a run."""
    return cast(TextIO, _Forgiving(sys.stderr))


def say(line: str) -> None:
    print(printable(line), file=stderr(), flush=True)


def guard_streams() -> None:
    """In a process of our own, where this also covers libraries and users' code."""
    # A closed stream's number would go to the next file opened, which would then get its text.
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
        name = ("stdin", "stdout", "stderr")[descriptor]
        setattr(sys, name, os.fdopen(descriptor, "w" if descriptor else "r"))
    os.close(descriptor)
    sys.stderr = stderr()
