"""Where a frame's time goes, and what is sent in it, measured in one process."""

import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ifco.agents.system import build_system
from ifco.bus.agent import Agent, Kind
from ifco.bus.codec import Codec
from ifco.bus.host import run_locally
from ifco.scenarios.scenario import Scenario
from ifco.tools.dev.benchmark.gauges import Bench, Figure
from ifco.tools.dev.benchmark.speed import LARGE

SKIPPED_FRAMES = 100
"""Kernels are loaded in these."""


class _Timed:
    def __init__(self, agent: Agent, name: str, spent_ns: Counter[str]) -> None:
        self._agent, self._name, self._spent_ns = agent, name, spent_ns

    def step(self, start: int, stop: int, inbox: list[Any]) -> Any:
        began_ns = time.perf_counter_ns()
        messages = self._agent.step(start, stop, inbox)
        if start >= SKIPPED_FRAMES:
            self._spent_ns[self._name] += time.perf_counter_ns() - began_ns
        return messages


def _profile(label: str, scenario: Scenario) -> Iterator[Figure]:
    system = build_system(scenario, 0)
    codec = Codec(system.message_types)
    spent_ns: Counter[str] = Counter()
    count: Counter[str] = Counter()
    size_bytes: Counter[str] = Counter()

    def timed(kind: Kind) -> Kind:
        return replace(kind, build=lambda index: _Timed(kind.build(index), kind.name, spent_ns))

    def published(name: str, start: int, messages: list[Any]) -> None:
        if start >= SKIPPED_FRAMES:
            count[name] += len(messages)
            size_bytes[name] += len(codec.encode(messages))

    run_locally(replace(system, kinds=[timed(kind) for kind in system.kinds]), published)
    frames = system.stop_frame - SKIPPED_FRAMES
    for kind in system.kinds:
        name = f"{label}, {kind.name}"
        yield Figure(name, spent_ns[kind.name] / frames / 1000, "µs per frame")
        if count[kind.name]:
            yield Figure(name, count[kind.name] / frames, "messages per frame")
            yield Figure(name, size_bytes[kind.name] / frames / 1000, "kB per frame")


def profile(bench: Bench) -> Iterator[Figure]:
    yield from _profile("19 sites", bench.scenario(20))
    yield from _profile("217 sites", bench.scenario(4, LARGE))
    utility = bench.scenario(10, {"scheme.name": "utility"})
    planning = next(f for f in _profile("utility", utility) if f.name == "utility, coordinator")
    share = planning.value / 1e6 / utility.settings.link.frame_s
    yield Figure(planning.name, 100 * share, "% of real time", at_most=50)
