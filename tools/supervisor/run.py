"""Runs the drops of a scenario in this process, in several, or on a cluster."""

from collections.abc import Sequence
from typing import Any

from ifco.bus.errors import RunError
from ifco.scenarios.scenario import Scenario
from ifco.tools.supervisor.outcome import Outcome, Progress, Record

__all__ = ["Outcome", "simulate"]


def simulate(
    scenario: Scenario,
    drops: Sequence[int],
    *,
    processes: int | None = None,
    cluster: Any = None,
    record: Record | None = None,
    progress: Progress | None = None,
) -> Outcome:
    from ifco.tools.supervisor.drop import run_drop

    outcome = Outcome()
    try:
        for drop in drops:
            run_drop(scenario, drop, outcome.measurements, record, progress)
    except (RunError, KeyboardInterrupt) as error:
        outcome.error = error
    return outcome
