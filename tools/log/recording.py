"""Records a run: the `record` object of the supervisor."""

import contextlib
import platform
from io import FileIO
from pathlib import Path
from typing import Self

from ifco.bus.agent import System
from ifco.bus.codec import pack
from ifco.bus.errors import RunError
from ifco.bus.log_format import Span, Step
from ifco.bus.log_spool import Spool, write_failure
from ifco.bus.log_writer import LogWriter
from ifco.scenarios.scenario import Scenario
from ifco.tools.console.caution import warn
from ifco.tools.log.gathering import StepGatherer
from ifco.tools.log.layout import LAYOUT
from ifco.tools.supervisor.identity import version


class Recording:
    """However its `with` block ends, the log holds every whole step and can be read."""

    def __init__(self, path: Path, scenario: Scenario, first_drop: int = 0) -> None:
        self.drops = range(first_drop, scenario.settings.drops)
        self.mismatch: RunError | None = None
        """Set if the run did not repeat what the log already held."""
        self._path, self._scenario = path, scenario
        self._drops_left = len(self.drops)
        self._stack = contextlib.ExitStack()
        self._spool: Spool | None = None
        self._raised: RunError | None = None

    def __enter__(self) -> Self:
        self._open()
        return self

    def __exit__(self, *_: object) -> None:
        with self._stack:
            failure = self._spool and self._spool.close()
        if failure and failure is not self._raised:
            warn(str(failure))

    def begin_drop(self, drop: int, system: System) -> None:
        self._span = span_of(system)
        self._gatherer = StepGatherer(drop, self._span)

    def write(self, kind_name: str, start: int, payload: bytes) -> None:
        self._gatherer.take(kind_name, start, payload)

    def step_done(self, stop: int) -> None:
        try:
            for step in self._gatherer.whole_steps(stop):
                self._keep(step)
        except RunError as error:
            self._raised = error
            raise

    def end_drop(self) -> None:
        self.step_done(self._span.stop_frame)
        self._drops_left -= 1
        # Here, a disk that fills with the last steps still fails the run.
        if not self._drops_left:
            self.write_index()

    def write_index(self) -> None:
        if failure := self._open().close():
            self._raised = failure
            raise failure

    def _keep(self, step: Step) -> None:
        self._open().put(step)

    def _open(self) -> Spool:
        if self._spool is None:
            try:
                self._spool = Spool(self._start_writer(), str(self._path))
            except OSError as error:
                self._stack.close()
                raise write_failure(str(self._path), error) from None
        return self._spool

    def _start_writer(self) -> LogWriter:
        writer = self._writer("w")
        writer.begin(versions(), pack(self._scenario.to_wire()))
        return writer

    def _writer(self, mode: str) -> LogWriter:
        file = self._stack.enter_context(FileIO(self._path, mode))
        return LogWriter(file, LAYOUT, self._scenario.settings.link.frame_s)


def span_of(system: System) -> Span:
    return Span(system.first_frame, system.stop_frame, system.step_frames)


def versions() -> dict[str, str]:
    """Of all that a result may depend on."""
    packages = {name: version(name) for name in ("ifco", "numpy", "numba", "scipy", "msgpack")}
    machine = f"{platform.system()} {platform.machine()}"
    return {**packages, "python": platform.python_version(), "platform": machine}
