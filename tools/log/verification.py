"""Runs agents on their recorded inputs, and compares what they send with the log."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from ifco.bus.agent import System
from ifco.bus.errors import RunError
from ifco.bus.host import Host
from ifco.bus.log_format import Step
from ifco.bus.stage import Stage
from ifco.scenarios import keys
from ifco.scenarios.errors import InputError, counted
from ifco.scenarios.files import Place
from ifco.tools.console.progress import Advance, progress_bar, saying_compiling
from ifco.tools.log.differences import Difference, first_difference
from ifco.tools.log.reader import Log, refuse_code
from ifco.tools.log.recording import span_of
from ifco.tools.log.selection import AgentName
from ifco.tools.log.statistics import ReplayedRecorder
from ifco.tools.supervisor.placement import COORDINATOR

if TYPE_CHECKING:
    from ifco.tools.log.bounds import Bounds

HERE, IN_LOG = 0, 1
"""To the bus, the log is another host, which has all the agents that are not checked."""


@dataclass(frozen=True)
class Verification:
    messages: int
    """How many were found to be as recorded."""
    difference: Difference | None


def verify(
    log: Place,
    *,
    agent: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    allow_code: bool = False,
    progress: bool = True,
) -> Verification:
    """Run a recorded run's agents again, and find the first message that is not as recorded.

    Of a log by an earlier version, it compares the digest and all that has kept its meaning.

    Args:
        log: `messages.mcap`, or the folder that holds it.
        agent: Only this kind (`terminal`) or agent (`terminal.3`), on the recorded inputs.
        overrides: Changes to the recorded scenario, for instance to name an edited file of code.
        allow_code: Run the Python code that the recorded scenario names.
        progress: Show progress on standard error.

    Returns:
        The number of `messages` that are as recorded, and the first `difference` or None.
    """
    from ifco.agents.system import build_system
    from ifco.tools.log.bounds import Bounds

    chosen = None if agent is None else AgentName.parse(agent)
    with saying_compiling(progress), Log(log) as opened:
        scenario = opened.scenario.with_overrides(overrides) if overrides else opened.scenario
        if not allow_code:
            refuse_code(scenario, opened.path, asked=frozenset(keys.flatten(overrides or {})))
        frames, same = scenario.settings.drops * scenario.settings.drop_frames, 0
        with progress_bar(frames, f"verifying {scenario.name}", progress) as advance:
            for drop, steps in itertools.groupby(opened.steps(), attrgetter("drop")):
                system = build_system(scenario, drop)
                outside = scenario.settings.scheme.outside
                checker = _Checker(opened, system, chosen, Bounds(scenario, drop), outside)
                difference = checker.check(drop, steps, advance)
                same += checker.same
                if difference:
                    return Verification(same, difference)
    return Verification(same, None)


class _Checker:
    """Until the first difference, what checked agents tell each other is what was recorded."""

    def __init__(
        self, log: Log, system: System, chosen: AgentName | None, bounds: "Bounds", outside: bool
    ) -> None:
        """The answers of an `outside` coordinator are taken from the log."""
        self._bounds, self._outside = bounds, outside
        self._log, self._span, self._chosen = log, span_of(system), chosen
        if chosen:
            _check_exists(chosen, system)
            if not self._checks(chosen.kind, chosen.number or 0):
                raise InputError("--agent: this run's coordinator was another program")
        placement = {
            kind.name: [HERE if self._checks(kind.name, n) else IN_LOG for n in range(kind.count)]
            for kind in system.kinds
        }
        self._host = Host(system, placement, HERE)
        self._heard = {topic for stage in self._host.local for topic in stage.slots}
        self.same = 0

    def _checks(self, kind_name: str, index: int) -> bool:
        if self._outside and kind_name == COORDINATOR:
            return False
        return self._chosen in (None, (kind_name, None), (kind_name, index))

    def check(self, drop: int, steps: Iterator[Step], advance: Advance) -> Difference | None:
        replayed = ReplayedRecorder(self._log, drop)
        for step in steps:
            if step.span != self._span:
                raise RunError(f"{self._log.path}: has {step.span}, but the run now {self._span}")
            if difference := self._check_step(step):
                return difference
            advance(max(step.stop, 0) - max(step.start, 0))
            if not self._chosen:
                replayed.take(step)
        old = replayed.measurements()
        now = old and self._host.agent("recorder").measurements()
        if old and now and old.digest != now.digest:
            place = drop, old.frames, "recorder.0", "digest"
            return Difference(*place, "changed", "digest", old.digest, now.digest)
        return None

    def _check_step(self, step: Step) -> Difference | None:
        host, sent = self._host, self._log.sent_by(step)
        if strangers := sent.keys() - {stage.kind.name for stage in host.stages}:
            raise self._log.corrupt(f"there is no agent {min(strangers)!r:.60}")
        for stage in host.stages:
            name = stage.kind.name
            recorded: list[Any] = []
            inputs: list[Any] = []
            for message in sent.get(name, ()):
                (recorded if self._checks(name, message.sender) else inputs).append(message)
            published = self._log.comparable(host.step(stage)) if stage.indices else []
            for outbox in stage.outboxes.values():
                outbox.clear()
            if difference := first_difference(step.drop, name, recorded, published):
                return difference
            self.same += len(recorded)
            if IN_LOG in stage.starts:
                self._feed(stage, step, [it for it in inputs if it.topic in self._heard])
        return None

    def _feed(self, stage: Stage, step: Step, inputs: list[Any]) -> None:
        try:
            self._bounds.check(inputs, step.start, step.stop)
        except (ValueError, TypeError) as error:
            raise InputError(
                f"{self._log.path}: what {stage.kind.name} sent at frame {step.start} does not fit "
                f"the scenario as it is now: {error}; verify without --agent"
            ) from None
        self._host.receive(IN_LOG, stage.number, step.stop, inputs)


def _check_exists(chosen: AgentName, system: System) -> None:
    count = next(kind.count for kind in system.kinds if kind.name == chosen.kind)
    if (chosen.number or 0) >= count:
        raise InputError(f"--agent: this run has {counted(count, chosen.kind)}, numbered from 0")
    if chosen.kind == "recorder":
        raise InputError("--agent: the recorder sends nothing; plain replay recomputes its results")
