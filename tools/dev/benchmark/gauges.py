"""How the benchmark measures speed and memory."""

import contextlib
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import psutil

from ifco.bus.errors import RunError
from ifco.scenarios.loader import load
from ifco.scenarios.scenario import Scenario
from ifco.tools.launch.on_bus import crew_for
from ifco.tools.supervisor.child import python_command
from ifco.tools.supervisor.outcome import Outcome, Tap
from ifco.tools.supervisor.run import simulate


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool | None:
        """None without a target."""
        if self.at_least is not None:
            return self.value >= self.at_least
        return None if self.at_most is None else self.value <= self.at_most


@dataclass(frozen=True)
class Bench:
    """What all parts start from."""

    overrides: dict[str, Any]
    rounds: int
    length: float
    """Scales the duration of every run."""

    def scenario(
        self, duration_s: float, changes: dict[str, Any] | None = None, preset: str = "paper-mobile"
    ) -> Scenario:
        own = {"duration_s": duration_s * self.length, **(changes or {})}
        return load(preset, self.overrides).with_overrides(own)


def steady_frames_per_s(run: Callable[[Callable[[int], None]], Outcome]) -> float:
    """The speed of `run(progress)` after its first fifth, in which kernels are loaded."""
    marks: list[tuple[float, int]] = []
    outcome = run(lambda frames: marks.append((time.perf_counter(), frames)))
    if outcome.error:
        raise outcome.error
    steady = marks[len(marks) // 5 :]
    if len(steady) < 2:
        raise RunError("the run was too short to be timed: raise --length")
    return sum(frames for _, frames in steady[1:]) / (steady[-1][0] - steady[0][0])


def frames_per_s(
    scenario: Scenario,
    processes: int | None = None,
    cluster: Path | None = None,
    record: Tap | None = None,
) -> float:
    crew = crew_for(scenario, processes, cluster)
    return steady_frames_per_s(partial(simulate, scenario, [0], crew, record))


def median_ratio(tops: list[float], bottoms: list[float]) -> float:
    """Within each round, because the speed of a shared machine drifts."""
    return statistics.median(top / bottom for top, bottom in zip(tops, bottoms, strict=True))


def ifco_command(*words: str, overrides: dict[str, Any] | None = None) -> list[str]:
    sets = (f"--set={key}={value}" for key, value in (overrides or {}).items())
    return [*python_command("ifco"), *words, *sets]


@dataclass(frozen=True)
class Footprint:
    wall_s: float
    peak_mb: float
    """The resident memory of all its processes together, shared pages counted in each."""


def watch(
    command: list[str],
    environment: dict[str, str] | None = None,
    pause: Callable[[], object] | None = None,
) -> Footprint:
    """Run a command in a scratch folder. Memory is sampled after each `pause`, if there is one."""
    peak_bytes, start_s = 0, time.perf_counter()
    with (
        tempfile.TemporaryDirectory() as folder,
        tempfile.TemporaryFile("w+") as errors,
        subprocess.Popen(
            command, cwd=folder, env=environment, stdout=subprocess.DEVNULL, stderr=errors
        ) as child,
    ):
        process = psutil.Process(child.pid)
        while pause and child.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak_bytes = max(peak_bytes, sum(p.memory_info().rss for p in family))
            pause()
        if child.wait():
            errors.seek(0)
            words = " ".join(command).removeprefix(sys.executable)
            raise RunError(f"python{words} failed: {errors.read()[-500:]}")
        return Footprint(time.perf_counter() - start_s, peak_bytes / 1e6)


def peak_mb(command: list[str]) -> float:
    return watch(command, pause=lambda: time.sleep(0.05)).peak_mb
