"""The drops that some scenarios still need, computed by a pool and saved as they finish."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import msgpack

from ifco.agents.recorder.measurements import Measurements
from ifco.bus.errors import RunError
from ifco.scenarios.scenario import Scenario
from ifco.tools.console.progress import Advance, progress_bar
from ifco.tools.launch.jobs import Job, Pool, Reply
from ifco.tools.results.files import fingerprint, save_drop
from ifco.tools.results.objects import RunResult


@dataclass
class _Point:
    """One distinct scenario, however many variants have it."""

    scenario: Scenario
    drops: dict[int, Measurements]
    wall_s: float | None
    folders: list[Path] = field(default_factory=list)
    error: BaseException | None = None

    @property
    def missing(self) -> int:
        """The drops still to compute; a failed point has none."""
        return 0 if self.error else self.scenario.settings.drops - len(self.drops)


class Batch:
    def __init__(self, begun: Sequence[RunResult]) -> None:
        """`begun` has each run's scenario, its folder if any, and what is in there already."""
        self._begun = begun
        self._keys = [fingerprint(run.scenario) for run in begun]
        self._points: dict[str, _Point] = {}
        self._frames_shown: dict[tuple[str, int], int] = {}
        for key, run in zip(self._keys, begun, strict=True):
            wanted = range(run.scenario.settings.drops)
            drops = {d.drop: d for d in run.measurements if d.complete and d.drop in wanted}
            point = self._points.setdefault(key, _Point(run.scenario, drops, 0.0))
            point.folders += [run.folder] if run.folder else []
            # A drop counts as done only if every folder of the point has it.
            point.drops = {number: drops[number] for number in point.drops.keys() & drops}
            if point.drops:
                point.wall_s = run.wall_s if run.complete else None

    def compute(self, pool: Pool, label: str, progress: bool) -> list[RunResult]:
        """A failure or Ctrl-C is not raised, but marked in the runs that it cut short."""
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
            pool.close()
        return [self._result(key, run) for key, run in zip(self._keys, self._begun, strict=True)]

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
        for drop in range(max(run.scenario.settings.drops for run in self._begun)):
            for key, point in self._points.items():
                wanted = drop < point.scenario.settings.drops and drop not in point.drops
                if wanted and not point.error:
                    yield Job(key, msgpack.packb(point.scenario.to_wire()), drop)

    @staticmethod
    def _take(point: _Point, drop: int, reply: Reply) -> None:
        if "error" in reply:
            point.error = point.error or RunError(f"drop {drop}: {reply['error']}")
            return
        measurements = Measurements.from_wire(reply["measurements"])
        for folder in point.folders:
            save_drop(measurements, folder)
        point.drops[drop] = measurements
        if point.wall_s is not None:
            point.wall_s += reply["wall_s"]

    def _result(self, key: str, begun: RunResult) -> RunResult:
        point = self._points[key]
        drops = [point.drops[number] for number in sorted(point.drops)]
        return RunResult(begun.scenario, drops, point.wall_s or None, point.error, begun.folder)
