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
from ifco.scenarios.errors import InputError
from ifco.tools.log.layout import STATISTICS
from ifco.tools.log.reader import Log, Place
from ifco.tools.results.files import manifest_of, save_run, save_scenario
from ifco.tools.results.folder import ResultFolder
from ifco.tools.results.objects import RunResult


def replay(log: Place, *, out: Place | None = None, overwrite: bool = False) -> RunResult:
    """Recompute a recorded run's result. With `out`, also write its folder and report.

    A log that is cut off gives what it holds, with `complete` false and the cause in `error`.
    """
    with Log(log) as opened:
        folder = None if out is None else Path(out).expanduser()
        if folder and opened.path.resolve().parent == folder.resolve() and overwrite:
            raise InputError(f"{folder}: overwriting it would delete the log; choose another --out")
        measurements = list(measure(opened, opened.steps(STATISTICS)))
        error = RunError(cause) if (cause := opened.shortfall()) else None
    result = RunResult(opened.scenario, measurements, error=error, folder=folder)
    if folder:
        with ResultFolder.create(folder, manifest_of(result.scenario), overwrite) as claimed:
            save_scenario(result.scenario, claimed)
            save_run(result, claimed)
    return result


def measure(log: Log, all_steps: Iterator[Step]) -> Iterator[Measurements]:
    """What the recorder makes of each drop in the log."""
    for drop, steps in itertools.groupby(all_steps, attrgetter("drop")):
        if drop >= log.scenario.settings.drops:
            raise log.corrupt("it holds more drops than its scenario")
        with log.blaming():
            measurements = _measure_drop(log, drop, steps)
        if measurements:
            yield measurements


def _measure_drop(log: Log, drop: int, steps: Iterator[Step]) -> Measurements | None:
    recorder = Recorder(log.scenario.settings, drop)
    held: defaultdict[int, list[Any]] = defaultdict(list)
    for step in steps:
        step_frames, stop = step.span.step_frames, step.stop
        for _, messages in log.messages(step):
            for message in messages:
                held[message[0] // step_frames].append(message)
        inbox = held.pop(step.start // step_frames, [])
        if held and min(held) * step_frames < step.start:
            raise log.corrupt(f"a message of frame {step.start} is for an earlier frame")
        if stop - step.start < step_frames:
            inbox = [message for message in inbox if message[0] < stop]
        inbox.sort(key=DELIVERY_ORDER)
        recorder.step(step.start, stop, inbox)
    return recorder.measurements()
