"""A run that its caller steps."""

import contextlib
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, Self, cast

from ifco.agents.coordination.scheme import Scheme
from ifco.agents.coordinator import Decision
from ifco.agents.recorder.measurements import Measurements
from ifco.bus.errors import RunError
from ifco.scenarios.errors import InputError
from ifco.scenarios.files import Place
from ifco.scenarios.loader import Source, load
from ifco.scenarios.scenario import Scenario
from ifco.tools.console.progress import saying_compiling
from ifco.tools.launch import plan, store
from ifco.tools.launch.plottable import PlottableRun
from ifco.tools.live.answers import Answer
from ifco.tools.live.stepping import Delivery, SteppedDrop
from ifco.tools.log.recording import Recording
from ifco.tools.results.folder import LOG
from ifco.tools.supervisor.drop import system_of
from ifco.tools.supervisor.outcome import Tap


class Simulation:
    """A run in this process, in which the caller takes the coordinator's place.

    Args:
        scenario: A preset's name, a TOML file, or the `scenario` of a result. Its scheme must
            have a coordinator, and decides what the sites do with an answer.
        overrides: Settings by dotted key, such as `{"scheme.name": "powers"}`.
        out: A folder for the results and the report, written by `result` or at the end of `with`.
        overwrite: Replace earlier results in that folder.
        record: Write every message to a log in `out`.

    Attributes:
        decision: The `Decision` that waits for an answer, or None when the run is over.
    """

    def __init__(
        self,
        scenario: Source,
        *,
        overrides: Mapping[str, Any] | None = None,
        out: Place | None = None,
        overwrite: bool = False,
        record: bool = False,
    ) -> None:
        if record and out is None:
            raise InputError("record needs out, a folder for the log")
        planned = plan.run(load(scenario, overrides), plan.OUTSIDE)
        with saying_compiling(), contextlib.ExitStack() as stack:
            plan.validate(planned.variants)
            loaded, folder, recording = planned.variants[0].scenario, None, None
            if out is not None:
                folder = stack.enter_context(store.claim(planned, out, overwrite, anew=True))
            if folder and record:
                recording = stack.enter_context(Recording(folder.path / LOG, loaded))
            self._folder, self._start_s = folder, time.perf_counter()
            self._result: PlottableRun | None = None
            self._run = SteppedRun(loaded, recording)
            self._stack = stack.pop_all()

    @property
    def decision(self) -> Decision | None:
        return self._run.decision

    @property
    def scheme(self) -> Scheme:
        """The coordinator's instance in this drop, with `settings`, `network` and `partitions`."""
        return self._run.drop.coordinator.scheme

    def step(self, answer: Answer | None = None) -> Delivery:
        """Answer the `decision`, run to the next, and return what was delivered under the answer.

        Args:
            answer: A `Colouring`, or under the scheme `powers` an array of shape (sectors,
                partitions). By default it is the scheme's own.

        Raises:
            RunError: If the answer breaks a rule, and the decision stays open; or if the run
                fails, and `result` has what was measured.
        """
        return self._run.step(answer)

    def result(self) -> PlottableRun:
        """End the run, if it is not over, and return what it measured."""
        if self._result is None:
            with self._stack:
                result, folder = self._run.result(), self._folder
                wall_s = None if result.error else time.perf_counter() - self._start_s
                result = replace(result, wall_s=wall_s, folder=folder.path if folder else None)
                self._result = cast(PlottableRun, store.save(result, folder)) if folder else result
        return self._result

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.result()


class SteppedRun:
    """The drops of a scenario that has been checked, one after another."""

    def __init__(self, scenario: Scenario, tap: Tap | None = None) -> None:
        self._scenario, self._tap = scenario, tap
        self._finished: list[Measurements | None] = []
        self._error: BaseException | None = None
        self.decision: Decision | None = None
        self._decisions = self._all_decisions()
        self._advance()

    def step(self, answer: Answer | None) -> Delivery:
        if (decision := self.decision) is None:
            raise RunError("the run is over: no decision is waiting for an answer")
        drop = self.drop
        drop.answer(decision, answer)
        self._advance()
        return drop.delivery(decision.reports)

    def result(self) -> PlottableRun:
        """Ends the run."""
        if left := self.decision:
            self._error = RunError(f"it was stopped at frame {left.frame} of drop {left.drop}")
        self.decision = None
        drops = [*self._finished, self.drop.recorder.measurements()]
        return PlottableRun(self._scenario, list(filter(None, drops)), error=self._error)

    def _advance(self) -> None:
        self.decision = None
        try:
            self.decision = next(self._decisions, None)
        except BaseException as error:
            self._error = error
            raise

    def _all_decisions(self) -> Iterator[Decision]:
        for number in range(self._scenario.settings.drops):
            drop = SteppedDrop(system_of(self._scenario, number), number, self._tap)
            if number:
                self._finished.append(self.drop.recorder.measurements())
            self.drop: SteppedDrop = drop
            yield from drop.decisions()
