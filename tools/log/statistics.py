"""The statistics of a run, from its log alone."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from operator import attrgetter
from pathlib import Path
from typing import Any

from ifco.agents.recorder.agent import Recorder
from ifco.agents.recorder.measurements import Measurements
from ifco.bus.errors import RunError
from ifco.bus.host import DELIVERY_ORDER
from ifco.bus.log_format import Step
from ifco.tools.log.layout import STATISTICS
from ifco.tools.log.reader import Log
from ifco.tools.results.objects import RunResult


def result_of(log: Log, folder: Path | None = None) -> RunResult:
    measurements = list(measure(log, log.steps(STATISTICS)))
    error = RunError(cause) if (cause := log.shortfall()) else None
    return RunResult(log.scenario, measurements, error=error, folder=folder)


def measure(log: Log, all_steps: Iterator[Step]) -> Iterator[Measurements]:
    """What the recorder makes of each drop in the log."""
    for drop, steps in itertools.groupby(all_steps, attrgetter("drop")):
        if drop >= log.scenario.settings.drops:
            raise log.corrupt("it holds more drops than its scenario")
        recorder = ReplayedRecorder(log, drop)
        for step in steps:
            recorder.take(step)
        if measurements := recorder.measurements():
            yield measurements


class ReplayedRecorder:
    def __init__(self, log: Log, drop: int) -> None:
        self._log, self._recorder = log, Recorder(log.scenario.settings, drop)
        self._held: defaultdict[int, list[Any]] = defaultdict(list)

    def take(self, step: Step) -> None:
        log, held, step_frames = self._log, self._held, step.span.step_frames
        with log.blaming():
            for family in STATISTICS.intersection(step.batches):
                for message in log.batch(step, family):
                    held[message[0] // step_frames].append(message)
            inbox = held.pop(step.start // step_frames, [])
            if held and min(held) * step_frames < step.start:
                raise log.corrupt(f"a message of frame {step.start} is for an earlier frame")
            if step.stop - step.start < step_frames:
                inbox = [message for message in inbox if message[0] < step.stop]
            inbox.sort(key=DELIVERY_ORDER)
            self._recorder.step(step.start, step.stop, inbox)

    def measurements(self) -> Measurements | None:
        with self._log.blaming():
            return self._recorder.measurements()
