"""Continues a recorded run, in the same log."""

import contextlib
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Self

from ifco.bus.errors import RunError
from ifco.bus.log_format import Step
from ifco.bus.log_reader import CorruptLogError, EmptyLogError
from ifco.bus.log_writer import LogWriter
from ifco.scenarios.errors import InputError
from ifco.tools.console.caution import warn
from ifco.tools.log.differences import first_difference
from ifco.tools.log.layout import STATISTICS, codec
from ifco.tools.log.reader import Log
from ifco.tools.log.recording import Recording
from ifco.tools.log.statistics import measure
from ifco.tools.results import files
from ifco.tools.results.folder import LOG
from ifco.tools.results.objects import RunResult


@contextlib.contextmanager
def continued(folder: Path) -> Iterator[tuple[RunResult, Recording | None]]:
    """What a folder's log holds, and the recording that makes it whole unless it is."""
    try:
        log = Log(folder / LOG)
    except EmptyLogError:
        scenario = files.read_scenario(folder)
        yield RunResult(scenario, [], folder=folder), Recording(folder / LOG, scenario)
        return
    damage = None

    def sound_steps() -> Iterator[Step]:
        nonlocal damage
        try:
            yield from log.steps(STATISTICS)
        except CorruptLogError as error:
            damage = error

    with log:
        held = list(measure(log, sound_steps()))
        recording = Continuation(log, damage) if damage or log.shortfall() else None
        wall_s, error = files.read_ending(folder)
        yield RunResult(log.scenario, held, None if error else wall_s, error, folder), recording


class Continuation(Recording):
    """Checks steps against the log, which it leaves untouched until the run has passed its end.

    A log in another layout takes no new steps, so it is recorded anew and then replaced.
    """

    def __init__(self, log: Log, damage: CorruptLogError | None) -> None:
        self._in_place = log.is_as_written_today
        path = log.path if self._in_place else log.path.with_name(f".{LOG}.part")
        super().__init__(path, log.scenario, log.drops_done if self._in_place else 0)
        self._log, self._damage = log, damage
        self._whole_bytes, self._reached = log.whole_bytes, log.reached
        self._recorded = log.steps(first_drop=self.drops.start)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        super().__exit__()
        if self._path != self._log.path:
            self._path.unlink(missing_ok=True)

    def write_index(self) -> None:
        super().write_index()
        self._take_over()

    def _keep(self, step: Step) -> None:
        if self._reached and (step.drop, step.start) < self._reached:
            self._check(step)
            if self._in_place:
                return
        elif self._path != self._log.path:
            self._take_over()
        super()._keep(step)

    def _check(self, step: Step) -> None:
        try:
            difference = self._difference(next(self._recorded), step)
        except InputError as error:
            raise RunError(str(error)) from None
        if difference:
            self.mismatch = RunError(
                f"{self._log.path}: the run no longer sends what was recorded, so the code, a "
                f"library or the machine has changed: {difference}. The log is as it was; go "
                "back to what wrote it, or start a new run"
            )
            raise self.mismatch

    def _difference(self, recorded: Step, now: Step) -> object:
        if recorded.span != now.span:
            return f"the step at frame {now.start} of drop {now.drop} differs"
        for family in sorted({*recorded.batches, *now.batches}):
            if recorded.batches.get(family) != (batch := now.batches.get(family)):
                kind = now.publishers.get(family) or recorded.publishers[family]
                new = self._log.comparable(codec().decode(batch) if batch else [])
                if found := first_difference(
                    now.drop, kind, self._log.batch(recorded, family), new
                ):
                    return found
        return None

    def _start_writer(self) -> LogWriter:
        if not self._in_place:
            return super()._start_writer()
        self._keep_damaged()
        writer = self._writer("r+")
        writer.continue_after(self._log.blocks.up_to(self._whole_bytes))
        return writer

    def _take_over(self) -> None:
        if self._path != self._log.path:
            self._open()
            self._keep_damaged()
            self._path = self._path.replace(self._log.path)

    def _keep_damaged(self) -> None:
        if self._damage:
            copy = self._log.path.with_name(f"{LOG}.corrupt")
            copy.unlink(missing_ok=True)
            shutil.copyfile(self._log.path, copy)
            warn(f"{self._damage}; it is kept as {copy.name} and mended")
