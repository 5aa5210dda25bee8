"""The drops that some scenarios still need, computed by a pool and saved as they finish."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

import msgpack

from ifco.agents.recorder.measurements import Measurements
from ifco.bus.errors import RunError
from ifco.scenarios.scenario import Scenario
from ifco.tools.console.caution import warn
from ifco.tools.console.progress import Advance, progress_bar
from ifco.tools.launch.jobs import Job, Pool, Reply
from ifco.tools.results.files import fingerprint, save_drop
from ifco.tools.results.objects import RunResult
from ifco.tools.supervisor.identity import identity, other_libraries

if TYPE_CHECKING:
    from ifco.tools.log.recording import Recording


class Task(NamedTuple):
    run: RunResult
    """The scenario, its folder if any, and what is in there already."""
    drops: Sequence[int]
    """Those to compute."""
    recording: "Recording | None" = None


class Executor(Protocol):
    def compute(self, tasks: Sequence[Task], label: str) -> list[RunResult]:
        """A failure or Ctrl-C is not raised, but marked in the runs that it cut short."""


class OnPool(NamedTuple):
    pool: Pool
    progress: bool

    def compute(self, tasks: Sequence[Task], label: str) -> list[RunResult]:
        return _Batch(tasks).compute(self.pool, label, self.progress)


@dataclass
class _Point:
    """One distinct scenario, however many variants have it."""

    scenario: Scenario
    wanted: set[int] = field(default_factory=set)
    folders: list[Path] = field(default_factory=list)
    drops: dict[int, Measurements] = field(default_factory=dict)
    wall_s: float = 0.0
    error: BaseException | None = None

    @property
    def missing(self) -> int:
        """The drops still to compute; a failed point has none."""
        return 0 if self.error else len(self.wanted) - len(self.drops)


class _Batch:
    def __init__(self, tasks: Sequence[Task]) -> None:
        self._tasks = [(fingerprint(task.run.scenario), task) for task in tasks]
        self._code = identity()
        self._points: dict[str, _Point] = {}
        self._frames_shown: dict[tuple[str, int], int] = {}
        self._libraries: set[str] = set()
        for key, (run, drops, _) in self._tasks:
            point = self._points.setdefault(key, _Point(run.scenario))
            point.wanted.update(drops)
            point.folders += [run.folder] if run.folder else []

    def compute(self, pool: Pool, label: str, progress: bool) -> list[RunResult]:
        points = self._points.values()
        frames = sum(point.missing * point.scenario.settings.drop_frames for point in points)
        try:
            with progress_bar(frames, label, progress) as advance:
                self._collect(pool, advance)
        except (KeyboardInterrupt, OSError) as cause:
            error = RunError(str(cause)) if isinstance(cause, OSError) else cause
            for point in points:
                point.error = error if point.missing else point.error
        finally:
            pool.abandon()
        for library in sorted(self._libraries):
            warn(f"a worker has {library}")
        return [_result(self._points[key], task) for key, task in self._tasks]

    def _collect(self, pool: Pool, advance: Advance) -> None:
        def show(job: Job, frames: int) -> None:
            advance(frames - self._frames_shown.get((job.key, job.drop), 0))
            self._frames_shown[job.key, job.drop] = frames

        for job, reply in pool.compute(self._jobs(), show):
            point = self._points[job.key]
            self._take(point, job.drop, reply)
            show(job, point.scenario.settings.drop_frames)
            del self._frames_shown[job.key, job.drop]
            if not any(point.missing for point in self._points.values()):
                return

    def _jobs(self) -> Iterator[Job]:
        """Drop by drop, so that an interrupted study has pairs to compare."""
        for drop in sorted({drop for point in self._points.values() for drop in point.wanted}):
            for key, point in self._points.items():
                if drop in point.wanted and not point.error:
                    yield Job(key, msgpack.packb(point.scenario.to_wire()), drop, self._code)

    def _take(self, point: _Point, drop: int, reply: Reply) -> None:
        if "error" in reply:
            point.error = point.error or RunError(f"drop {drop}: {reply['error']}")
            return
        measurements = Measurements.from_wire(reply["measurements"])
        for folder in point.folders:
            save_drop(measurements, folder)
        point.drops[drop] = measurements
        point.wall_s += reply["wall_s"]
        self._libraries.update(other_libraries(reply["code"], self._code))


def _result(point: _Point, task: Task) -> RunResult:
    run = task.run
    if not task.drops:
        return replace(run, error=None)
    held = {drop.drop: drop for drop in run.measurements if drop.complete}
    drops = [drop for _, drop in sorted((held | point.drops).items())]
    wall_s = None if held else point.wall_s or None
    return replace(run, measurements=drops, wall_s=wall_s, error=point.error)
