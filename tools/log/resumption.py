"""Continues a recorded run, in the same log."""

import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Self

import ifco
from ifco.agents.recorder.measurements import Measurements
from ifco.bus.errors import RunError
from ifco.bus.log_format import Step
from ifco.bus.log_reader import CorruptLogError, EmptyLogError
from ifco.bus.log_writer import LogWriter, channel_ids
from ifco.scenarios.errors import InputError, shown
from ifco.scenarios.loader import load
from ifco.scenarios.scenario import Scenario
from ifco.tools.console.caution import warn
from ifco.tools.console.progress import progress_bar
from ifco.tools.log.differences import first_difference
from ifco.tools.log.layout import LAYOUT, STATISTICS
from ifco.tools.log.reader import Log, Place, refuse_code
from ifco.tools.log.recording import Recording
from ifco.tools.log.statistics import measure
from ifco.tools.results import files
from ifco.tools.results.folder import LOG, SCENARIO, ResultFolder
from ifco.tools.results.objects import RunResult, StudyResult, Variant


def resume(
    folder: Place,
    *,
    allow_code: bool = False,
    processes: int | None = None,
    cluster: Place | None = None,
    workers: int | None = None,
    dask: str | None = None,
    progress: bool = True,
) -> RunResult | StudyResult:
    """Finish the run or study in a folder. Raises as `run` does, after saving what there is."""
    result = resume_folder(folder, allow_code, processes, cluster, workers, dask, progress)
    if isinstance(result, RunResult) or isinstance(result.error, KeyboardInterrupt):
        if result.error:
            raise result.error
    elif result.error:
        warn(f"failed: {result.error}")
    return result


def resume_folder(
    folder: Place,
    allow_code: bool,
    processes: int | None,
    cluster: Place | None,
    workers: int | None,
    dask: str | None,
    progress: bool,
) -> RunResult | StudyResult:
    """A failure or Ctrl-C during the work is not raised but kept in the result's `error`."""
    path = Path(folder).expanduser()
    if path.name == LOG and path.is_file():
        path = path.parent
    if not (path / LOG).exists():
        from ifco.tools.launch.engine import resume_drops

        if path.is_dir() and (processes is not None or cluster is not None):
            warn(f"{path} has no log, so its drops run on --workers")
        return resume_drops(
            path, allow_code=allow_code, workers=workers, dask=dask, progress=progress
        )
    if workers is not None or dask is not None:
        raise InputError(f"{path}: a recorded run takes --processes or --cluster, not a pool")
    with ResultFolder.reopen(path) as opened:
        hosts = None if cluster is None else Path(cluster).expanduser()
        run = _Resumption(opened, allow_code, processes, hosts, progress)
        try:
            log = Log(path / LOG)
        except EmptyLogError:
            return run.from_nothing()
        with log:
            return run.from_log(log)


class _Resumption:
    def __init__(
        self,
        folder: ResultFolder,
        allow_code: bool,
        processes: int | None,
        cluster: Path | None,
        progress: bool,
    ) -> None:
        self._folder, self._allow_code = folder, allow_code
        self._processes, self._cluster, self._progress = processes, cluster, progress

    def from_nothing(self) -> RunResult:
        scenario = load(self._folder.path / SCENARIO)
        self._check_belongs(scenario)
        self._check_runs(scenario)
        drops = range(scenario.settings.drops)
        return self._run(scenario, drops, Recording(self._folder.path / LOG, scenario, drops), [])

    def from_log(self, log: Log) -> RunResult:
        scenario, path = log.scenario, self._folder.path
        self._check_belongs(scenario)
        damage = None

        def sound_steps() -> Iterator[Step]:
            nonlocal damage
            try:
                yield from log.steps(STATISTICS)
            except CorruptLogError as error:
                damage = error

        held = list(measure(log, sound_steps()))
        drops = range(log.drops_done, scenario.settings.drops)
        if damage or log.shortfall():
            _check_continuable(log)
            if drops:
                self._check_runs(scenario)
            continuation = _Continuation(log, drops, damage)
            if drops:
                return self._run(scenario, drops, continuation, held)
            with continuation:
                continuation.write_index()
        wall_s, error = files.read_ending(path)
        result = RunResult(scenario, held, None if error else wall_s, folder=path)
        if error or not files.is_saved(path, report=True):
            files.save_run(result, self._folder)
        return result

    def _check_belongs(self, scenario: Scenario) -> None:
        if files.fingerprint(scenario) != self._folder.manifest.get("fingerprint"):
            raise InputError(f"{self._folder.path}: was begun with another scenario than it holds")

    def _check_runs(self, scenario: Scenario) -> None:
        from ifco.tools.launch.plan import validate

        if not self._allow_code:
            refuse_code(scenario, self._folder.path)
        validate([Variant(scenario.name, scenario)])

    def _run(
        self, scenario: Scenario, drops: range, recording: Recording, held: list[Measurements]
    ) -> RunResult:
        from ifco.tools.supervisor.run import simulate

        frames, start_s = len(drops) * scenario.settings.drop_frames, time.perf_counter()
        with recording, progress_bar(frames, scenario.name, self._progress) as advance:
            outcome = simulate(
                scenario,
                drops,
                processes=self._processes,
                cluster=self._cluster,
                record=recording,
                progress=advance,
            )
        if isinstance(recording, _Continuation) and recording.mismatch:
            raise recording.mismatch
        wall_s = None if drops.start else time.perf_counter() - start_s
        # If it stopped again, the log may still hold more than was run now.
        candidates = sorted([*held, *outcome.measurements], key=lambda it: (it.drop, it.frames))
        furthest = list({drop.drop: drop for drop in candidates}.values())
        result = RunResult(scenario, furthest, wall_s, outcome.error, self._folder.path)
        return files.saved_or_failed(result, self._folder)


def _check_continuable(log: Log) -> None:
    if (version := log.versions.get("ifco")) != ifco.__version__:
        raise InputError(
            f"{log.path}: was begun by ifco {shown(version)}, whose drops may not match those of "
            f"{ifco.__version__}; continue it with that version"
        )
    channels = {topic: number for number, topic in log.channels.items()}
    if not log.blocks.sealed or channels != channel_ids(LAYOUT):
        raise InputError(f"{log.path}: was rewritten, or has other topics, and cannot be continued")


class _Continuation(Recording):
    """Checks steps against the log, which it leaves untouched until the run has passed its end."""

    def __init__(self, log: Log, drops: range, damage: CorruptLogError | None) -> None:
        super().__init__(log.path, log.scenario, drops)
        self._log, self._damage = log, damage
        self._whole_bytes, self._reached = log.whole_bytes, log.reached
        self._recorded = log.steps(first_drop=drops.start)
        self.mismatch: RunError | None = None

    def __enter__(self) -> Self:
        return self

    def _keep(self, step: Step) -> None:
        if self._reached is None or (step.drop, step.start) >= self._reached:
            super()._keep(step)
            return
        try:
            recorded = next(self._recorded)
        except InputError as error:
            raise RunError(str(error)) from None
        if (recorded.span, recorded.batches) != (step.span, step.batches):
            self.mismatch = RunError(
                f"{self._path}: the run no longer sends what was recorded, so the code, a library "
                f"or the machine has changed: {self._explain(recorded, step)}. The log is as it "
                "was; go back to what wrote it, or start a new run"
            )
            raise self.mismatch

    def _explain(self, recorded: Step, now: Step) -> str:
        for kind in self._kinds if recorded.span == now.span else ():
            old, new = (self._log.sent_by(step).get(kind, []) for step in (recorded, now))
            if difference := first_difference(now.drop, kind, old, new):
                return str(difference)
        return f"the step at frame {now.start} of drop {now.drop} differs"

    def _start_writer(self) -> LogWriter:
        if self._damage:
            copy = self._path.with_name(f"{self._path.name}.corrupt")
            copy.unlink(missing_ok=True)
            shutil.copyfile(self._path, copy)
            warn(f"{self._damage}; it is kept as {copy.name} and mended")
        writer = self._writer("r+")
        writer.continue_after(self._log.blocks.up_to(self._whole_bytes))
        return writer
