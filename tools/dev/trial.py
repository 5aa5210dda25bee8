"""One `ifco` command of the fault campaign, watched from outside."""

import contextlib
import json
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import psutil

from ifco.bus.errors import RunError
from ifco.tools.supervisor.child import python_command, python_environment, survivors

LEFTOVER_S = 10.0


class Trial:
    """Raises `RunError` if the command hangs or leaves a process."""

    def __init__(self, arguments: list[str], stem: Path, limit_s: float, hosts: int = 0) -> None:
        self._output, self._errors = stem.with_suffix(".out"), stem.with_suffix(".err")
        with self._output.open("wb") as output, self._errors.open("wb") as errors:
            self._process = subprocess.Popen(
                [*python_command("ifco"), *arguments, "--json"],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=errors,
                env=python_environment() | {"IFCO_LOG": "debug"},
                start_new_session=True,
            )
        self._started, self._limit_s = time.monotonic(), limit_s
        self.supervisor = psutil.Process(self._process.pid)
        self.hosts: list[Any] = []
        self._hosts_to_come = hosts

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process in survivors([self.supervisor, *self.hosts], 0):
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        self._process.wait()

    @property
    def age_s(self) -> float:
        return time.monotonic() - self._started

    @property
    def errors(self) -> str:
        return self._errors.read_text(errors="replace")

    @property
    def steps(self) -> int:
        """How many the channel has taken, or each host's region of it."""
        regions = self._hosts_to_come if self.divided else 1
        return self.errors.count("agent=channel frame=") // regions

    @property
    def divided(self) -> bool:
        return "agent=steering" in self.errors

    def wait(self, until: Callable[[], object] = lambda: False) -> None:
        """Until the condition holds or the command has ended."""
        while self._process.poll() is None and not until():
            if self.age_s > self._limit_s:
                raise RunError(f"it hung for {self._limit_s:.0f} s")
            if len(self.hosts) < self._hosts_to_come:
                with contextlib.suppress(psutil.NoSuchProcess):
                    self.hosts += [it for it in self.supervisor.children() if it not in self.hosts]
            time.sleep(0.015)

    def wait_for_event(self, event: str) -> None:
        self.wait(lambda: f"] {event} " in self.errors)

    def wait_s(self, seconds: float) -> None:
        end_s = self.age_s + seconds
        self.wait(lambda: self.age_s >= end_s)

    def finish(self) -> tuple[int, dict[str, Any] | None]:
        """The exit code, and the summary if one was printed."""
        self.wait()
        if left := survivors(self.hosts, LEFTOVER_S):
            raise RunError(f"it left process {left[0].pid} behind")
        try:
            return self._process.returncode, json.loads(self._output.read_bytes())
        except ValueError:
            return self._process.returncode, None
