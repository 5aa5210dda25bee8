"""The bare bus: a run's own messages, sent again by agents that compute nothing."""

import statistics
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from ifco.agents.system import build_system
from ifco.bus.agent import Kind, System
from ifco.bus.host import run_locally
from ifco.bus.service import Builder
from ifco.scenarios.scenario import Scenario
from ifco.tools.dev.benchmark.gauges import Bench, Figure, frames_per_s, steady_frames_per_s
from ifco.tools.supervisor.crew import LocalCrew
from ifco.tools.supervisor.observer import Observer
from ifco.tools.supervisor.outcome import Outcome
from ifco.tools.supervisor.placement import RECORDER
from ifco.tools.supervisor.run import conduct, is_light
from ifco.tools.supervisor.worker import serve_locally


class _Puppet:
    def __init__(self, script: dict[int, list[Any]]) -> None:
        self._script = script

    def step(self, start: int, stop: int, inbox: list[Any]) -> Any:
        return self._script.get(start, ())


def _puppets(scenario: Scenario, drop: int) -> System:
    system = build_system(scenario, drop)
    scripts: dict[tuple[str, int], dict[int, list[Any]]] = defaultdict(dict)

    def published(name: str, start: int, messages: list[Any]) -> None:
        for message in messages:
            scripts[name, message.sender].setdefault(start, []).append(message)

    def puppets(kind: Kind) -> Kind:
        return replace(kind, build=lambda index: _Puppet(scripts[kind.name, index]))

    run_locally(system, published)
    return replace(system, kinds=[k if k.name == RECORDER else puppets(k) for k in system.kinds])


def _load() -> Builder:
    return lambda description: partial(_puppets, Scenario.from_wire(description))


def floor(bench: Bench) -> Iterator[Figure]:
    """The recorder stays real, because it reports the progress."""
    scenario = bench.scenario(20)

    def bare(progress: Callable[[int], None]) -> Outcome:
        crew = LocalCrew(2, worker=__name__, light=is_light(scenario))
        observer = Observer(progress=progress)
        system = replace(build_system(scenario, 0), divide=None)  # as the puppets were scripted
        return conduct(lambda _: system, scenario.to_wire(), [0], crew, observer)

    def frame_us(measure: Callable[[], float]) -> float:
        return 1e6 / statistics.median(measure() for _ in range(bench.rounds))

    yield Figure("the bare bus", frame_us(lambda: steady_frames_per_s(bare)), "µs per frame")
    for name, processes in [("a run on two hosts", 2), ("a run in one process", 1)]:
        run = partial(frames_per_s, scenario, processes=processes)
        yield Figure(name, frame_us(run), "µs per frame")


if __name__ == "__main__":
    serve_locally(sys.argv[1:], _load)
