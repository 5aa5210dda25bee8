"""A process that the supervisor started: a host, or the ssh that runs one."""

import contextlib
import io
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Collection
from typing import Any

from ifco.bus.errors import RunError
from ifco.channel import compiling
from ifco.tools.console.streams import stderr
from ifco.tools.console.text import printable

ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"], "1"
)
LONGEST_LINE_BYTES = 4096
COMPILING = "ifco: compiling"
"""What a process tells the one that started it."""


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def python_command(module: str) -> list[str]:
    """Runs a module without the working directory on its path."""
    return [sys.executable, "-P", "-u", "-m", module]


def python_environment() -> dict[str, str]:
    """Lets a new interpreter find what this one finds."""
    path = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)
    return os.environ | ONE_THREAD | {"PYTHONPATH": path}


class NoTerminal(io.StringIO):
    """Standard input in a process that we started, where a debugger would wait for ever."""

    def readline(self, size: int | None = -1, /) -> str:  # type: ignore[override]
        raise OSError(
            "breakpoint() and input() have no terminal in this process; use `ifco run` with "
            "--processes 1"
        )


def survivors(processes: Collection[Any], timeout_s: float) -> list[Any]:
    """Those `psutil` processes that have not ended after a while, whoever their parent is."""
    import psutil

    def lives(process: Any) -> bool:
        with contextlib.suppress(psutil.NoSuchProcess):
            return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
        return False

    deadline = time.monotonic() + timeout_s
    while (alive := list(filter(lives, processes))) and time.monotonic() < deadline:
        time.sleep(0.02)
    return alive


class ProcessorWatch:
    """Code that holds the interpreter's lock also stops the thread that sends signs of life."""

    def __init__(self, pid: int) -> None:
        self._pid, self._cpu_s = pid, 0.0

    def has_computed(self) -> bool:
        """Whether the process used the processor since the last call."""
        import psutil

        with contextlib.suppress(psutil.Error):
            before, self._cpu_s = self._cpu_s, psutil.Process(self._pid).cpu_times().user
            return self._cpu_s > before
        return False


class Child:
    """It lives as long as its standard input is open, and its output is shown under its name."""

    def __init__(
        self, name: str, command: list[str], environment: dict[str, str] | None, secret: bytes = b""
    ) -> None:
        self.name = name
        self._last_line = ""
        try:
            # In its own session it misses the terminal's Ctrl-C, which is the supervisor's.
            self.process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env=environment,
                start_new_session=True,
            )
        except OSError as error:
            raise RunError(f"cannot start host {name}: {command[0]}: {error.strerror}") from None
        self.has_computed = ProcessorWatch(self.process.pid).has_computed
        assert self.process.stdin
        self._input = self.process.stdin
        with contextlib.suppress(OSError):
            os.write(self._input.fileno(), secret)
        self._reader = threading.Thread(target=self._show_output, daemon=True)
        self._reader.start()

    def _show_output(self) -> None:
        assert self.process.stdout
        with self.process.stdout as output:
            while data := output.readline(LONGEST_LINE_BYTES):
                line = printable(data.decode(errors="replace").rstrip())
                if line == COMPILING:
                    compiling.announce()
                    continue
                self._last_line = line or self._last_line
                stderr().write(f"[host {self.name}] {line}\n")

    def cause_of_death(self) -> str | None:
        code = self.process.poll()
        if code is None:
            return None
        if code < 0:
            return f"was killed by signal {-code} ({signal.strsignal(-code)})"
        self._reader.join(0.5)
        return f"exited with code {code}: {self._last_line}".removesuffix(": ")

    @staticmethod
    def end_all(children: Collection["Child"], grace_s: float) -> None:
        for child in children:
            child._input.close()
        deadline = time.monotonic() + grace_s
        for child in children:
            try:
                child.process.wait(max(0, deadline - time.monotonic()))
            except subprocess.TimeoutExpired:
                child.process.kill()
                child.process.wait()
        for child in children:
            child._reader.join(max(0.1, deadline - time.monotonic()))
