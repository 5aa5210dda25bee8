"""One drop in this process, with no sockets."""

from typing import Any

from ifco.agents.measurements import Measurements
from ifco.agents.system import build_system
from ifco.bus.codec import Codec
from ifco.bus.host import Host
from ifco.scenarios.scenario import Scenario
from ifco.tools.supervisor.outcome import Progress, Record


def simulate_drop(scenario: Scenario, drop: int, progress: Progress | None = None) -> Measurements:
    results: list[Measurements] = []
    run_drop(scenario, drop, results, None, progress)
    return results[0]


def run_drop(
    scenario: Scenario,
    drop: int,
    results: list[Measurements],
    record: Record | None,
    progress: Progress | None,
) -> None:
    """Append the drop's measurements to `results`, even if it fails after its set-up."""
    system = build_system(scenario, drop)
    host, codec, done = Host(system), Codec(system.message_types), 0

    def published(kind_name: str, start: int, messages: list[Any]) -> None:
        assert record
        record.write(kind_name, start, codec.encode(messages))

    def step_done(stop: int) -> None:
        nonlocal done
        if record:
            record.step_done(stop)
        if progress and stop > done:
            progress(stop - done)
            done = stop

    try:
        if record:
            record.begin_drop(drop, system)
        host.run(published if record else None, step_done)
        if record:
            record.end_drop()
    finally:
        if measurements := host.agent("recorder").measurements():
            results.append(measurements)
