"""Runs the agents placed on one host and routes their messages. No sockets, no clock."""

import traceback
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter
from typing import Any

from ifco.bus.agent import Agent, Kind, Promise, System
from ifco.bus.codec import MalformedError, check_plain
from ifco.bus.errors import RunError
from ifco.bus.stage import Route, Stage
from ifco.scenarios.errors import InputError
from ifco.scenarios.usercode import own_line

Placement = Mapping[str, Sequence[int]]
"""For each kind, the number of the host of each of its agents."""
REGIONS = "regions"
"""Where a placement has this further key, it is one of the system as divided by its value."""

Published = Callable[[str, int, list[Any]], None]
"""Gets a kind's name, the start of a step, and all that its agents published in that step."""

DELIVERY_ORDER = itemgetter(0, 1, 2)


class AgentError(RunError):
    """An agent raised. `frame` is None if it did so while it was built."""

    def __init__(self, agent: str, frame: int | None, error: BaseException) -> None:
        when = "to start" if frame is None else f"at frame {frame}"
        super().__init__(f"{agent} failed {when}: {describe(error)}")
        self.agent, self.frame = agent, frame

    def __reduce__(self) -> tuple[Any, ...]:
        return RunError, self.args  # for the process pools of studies


def describe(error: BaseException) -> str:
    """An exception in one line, with the place it came from unless its text says enough."""
    if isinstance(error, InputError | RunError):
        return str(error)
    last = traceback.extract_tb(error.__traceback__)[-1]
    place = own_line(error) or f"{last.filename}, line {last.lineno}"
    return f"{type(error).__name__}: {error} ({place})"


class Host:
    """A conservative dataflow: a kind takes its next step once all it waits for has come."""

    def __init__(self, system: System, placement: Placement | None = None, me: int = 0) -> None:
        if placement and REGIONS in placement and system.divide:
            system = system.divide(system, placement[REGIONS])
        self.system = system
        self.me = me
        self.stages = [
            Stage(n, kind, placement[kind.name] if placement else [me] * kind.count, me, system)
            for n, kind in enumerate(system.kinds)
        ]
        self.local = [stage for stage in self.stages if stage.indices]
        self.waits: dict[Stage, list[tuple[Stage, Promise]]] = {stage: [] for stage in self.stages}
        """What each kind waits for."""
        self._routes: dict[tuple[Any, ...], Route] = {}
        """Topics that go the same way share a route, which a run of messages looks at once."""
        self._connect()
        for stage in self.local:
            stage.agents = [_build(stage.kind, index) for index in stage.indices]

    def _connect(self) -> None:
        stages = {stage.kind.name: stage for stage in self.stages if stage.starts}
        slacks: dict[Stage, list[int]] = defaultdict(list)
        last = self.stages[-1]
        for stage in stages.values():
            for name, lookahead in stage.kind.lookahead_frames.items():
                if source := stages.get(name):
                    self.waits[stage].append((source, stage.kind.promise(name)))
                    for host in stage.starts:
                        heard = stage.heard_on[source, host] = stage.hears(source, host)
                        if host != self.me and self.me in heard:
                            source.outboxes[host] = []
                    if stage is not last:
                        slacks[source].append(lookahead)
        # The last kind only listens, so what it waits for may lag as far as it may itself.
        for stage in self.stages:
            stage.slack_frames = min(slacks[stage] + slacks[last], default=0)

    def agent(self, kind_name: str, index: int = 0) -> Any:
        stage = next(stage for stage in self.local if stage.kind.name == kind_name)
        return stage.agents[stage.indices.index(index)]

    @property
    def finished(self) -> bool:
        return all(stage.starts[self.me] >= self.system.stop_frame for stage in self.local)

    def can_step(self, stage: Stage) -> bool:
        start = stage.starts[self.me]
        stop = min(start + self.system.step_frames, self.system.stop_frame)
        for source, promise in self.waits[stage]:
            for host in stage.heard_on[source, self.me]:
                if promise.horizon(source.starts[host]) < stop:
                    return False
        return start < stop

    def most_urgent(self) -> Stage | None:
        """Of the kinds that can step, the one that will be waited for soonest."""
        best, best_due = None, (0, 0)
        for stage in self.local:
            if self.can_step(stage):
                start = stage.starts[self.me]
                # Half, so that other hosts do not get its messages at the last moment.
                due = start + stage.slack_frames // 2, start
                if best is None or due < best_due:
                    best, best_due = stage, due
        return best

    def step(self, stage: Stage) -> list[Any]:
        """Run a kind's next step. Return all it published; `stage.outboxes` has what must leave."""
        start, step_frames = stage.starts[self.me], self.system.step_frames
        stop = min(start + step_frames, self.system.stop_frame)
        inboxes: list[list[Any]] = [[] for _ in stage.agents]
        if due := stage.queue.pop(start // step_frames, None):
            if stop - start < step_frames:
                due = [message for message in due if message[0] < stop]
            due.sort(key=DELIVERY_ORDER)
            slots = stage.slots
            for message in due:
                for slot in slots[message[1]]:
                    inboxes[slot].append(message)
        published: list[Any] = []
        try:
            for agent, inbox in zip(stage.agents, inboxes, strict=True):
                published += agent.step(start, stop, inbox)
        except (Exception, SystemExit) as error:
            index = stage.indices[next(n for n, it in enumerate(inboxes) if it is inbox)]
            raise AgentError(f"{stage.kind.name} {index}", start, error) from error
        self._route(stage, self.me, published)
        stage.advance(self.me, stop)
        return published

    def _route(self, stage: Stage, origin: int, messages: list[Any]) -> None:
        """Hold what a kind's agents on a host sent. Only the sender's host checks promises."""
        local, step_frames = origin == self.me, self.system.step_frames
        routes = stage.routes if local else stage.arriving
        last_route = last_frame = None
        for message in messages:
            route = routes.get(message[1]) or self._plan(stage, message, origin)
            if route is not last_route or message[0] != last_frame:
                last_route, last_frame = route, message[0]
                if local:
                    _check_promises(stage.kind.name, stage.starts[origin], message, route.promises)
                lists = [queue[last_frame // step_frames] for queue in route.queues]
                lists += route.outboxes
            for held in lists:
                held.append(message)

    def receive(self, host: int, kind_number: int, stop: int, messages: list[Any]) -> None:
        """Take what another host's agents of one kind sent in their steps up to `stop`."""
        stage = self.stages[kind_number] if 0 <= kind_number < len(self.stages) else None
        if stage is None or host == self.me or stop <= stage.starts.get(host, stop):
            raise MalformedError(f"a step up to frame {stop} that is not due")
        self._route(stage, host, messages)
        stage.advance(host, stop)

    def _plan(self, source: Stage, message: Any, origin: int) -> Route:
        """Check the first message that a kind sends on a topic, and find its subscribers."""
        fields, topic, name = list(message), message[1], source.kind.name
        problem = f"{name} {message[2]} sent {topic!r} for frame {message[0]}"
        if type(message) is not self.system.message_types.get(topic.partition(".")[0]):
            raise RunError(f"{problem}, but {type(message).__name__} is not that topic's type")
        try:
            check_plain(fields)
        except TypeError as error:
            raise RunError(f"{problem}: {error}") from None
        readers = [stage for stage in self.stages if topic in stage.listeners]
        for reader in readers:
            if name not in reader.kind.lookahead_frames:
                raise RunError(f"{problem} to {reader.kind.name}, which does not wait for {name}")
            if any(origin not in reader.heard_on[source, it] for it in reader.listeners[topic]):
                raise RunError(f"{problem} to a {reader.kind.name} beyond its reach")
        local = origin == self.me
        hosts = {host for reader in readers for host in reader.listeners[topic] if local}
        here = [reader for reader in readers if topic in reader.slots]
        key = source, frozenset(hosts), tuple(readers), tuple(here)
        if key not in self._routes:
            self._routes[key] = Route(
                [reader.kind.promise(name) for reader in readers] or [Promise(0)],
                [reader.queue for reader in here],
                [source.outboxes[host] for host in hosts - {self.me}],
            )
        (source.routes if local else source.arriving)[topic] = self._routes[key]
        return self._routes[key]

    def run(
        self, published: Published | None = None, step_done: Callable[[int], None] | None = None
    ) -> None:
        """Run to the end, step by step and kind by kind. All agents must be on this host."""
        for start, stop in self.system.steps():
            for stage in self.local:
                if not self.can_step(stage):
                    raise RunError(
                        f"{stage.kind.name} cannot run frames {start} to {stop - 1}: the step is "
                        "longer than its lookahead"
                    )
                messages = self.step(stage)
                if published:
                    published(stage.kind.name, start, messages)
            if step_done:
                step_done(stop)


def run_locally(
    system: System,
    published: Published | None = None,
    step_done: Callable[[int], None] | None = None,
) -> Host:
    """Run a whole system in this process. The returned host gives access to its agents."""
    host = Host(system)
    host.run(published, step_done)
    return host


def _check_promises(kind_name: str, start: int, message: Any, promises: list[Promise]) -> None:
    for promise in promises:
        if message[0] < (horizon := promise.horizon(start)):
            raise RunError(
                f"{kind_name} {message[2]} at frame {start} sent {message[1]!r} for "
                f"frame {message[0]}, but its lookahead promises {horizon}"
            )


def _build(kind: Kind, index: int) -> Agent:
    try:
        return kind.build(index)
    except InputError:
        raise
    except Exception as error:
        raise AgentError(f"{kind.name} {index}", None, error) from error
