"""The one place where errors become messages and exit codes."""

import contextlib
import errno
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import typer
from typer.core import TyperGroup

from ifco.bus.errors import RunError
from ifco.scenarios.errors import InputError
from ifco.tools.console.progress import saying_compiling
from ifco.tools.console.text import printable

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


class GuardedGroup(TyperGroup):
    """Runs every command inside `reported`."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        for command in self.commands.values():  # so that the list wraps, and is not cut short
            command.short_help = " ".join((command.help or "").partition("\n\n")[0].split())

    def invoke(self, ctx: Any) -> Any:
        with reported():
            return super().invoke(ctx)


@contextlib.contextmanager
def reported() -> Iterator[None]:
    try:
        with warnings.catch_warnings(), saying_compiling():
            warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
            yield
    except InputError as error:
        raise _exit(f"error: {error}", BAD_INPUT) from None
    except RunError as error:
        raise _exit(f"failed: {error}", FAILED) from None
    except KeyboardInterrupt:
        raise _exit("interrupted", INTERRUPTED) from None
    except SystemError as error:
        if not _is_interruption(error):
            raise
        raise _exit("interrupted", INTERRUPTED) from None
    except MemoryError:
        raise _exit("failed: out of memory", FAILED) from None
    except OSError as error:
        if error.errno == errno.EPIPE:
            raise  # Typer ends quietly when the reader, such as `head`, has gone.
        place = f"{error.filename}: " if error.filename else ""
        raise _exit(f"failed: {place}{error.strerror or error}", FAILED) from None


def note(text: str) -> None:
    """Write to standard error."""
    print("\n".join(map(printable, text.split("\n"))), file=sys.stderr, flush=True)


def _is_interruption(error: BaseException | None) -> bool:
    """Compiled code wraps a Ctrl-C in errors of its own."""
    while isinstance(error, SystemError):
        error = error.__cause__
    return isinstance(error, KeyboardInterrupt)


def _exit(message: str, code: int) -> typer.Exit:
    note(message)
    return typer.Exit(code)
