"""Runs the drops of a scenario in this process, in several, or on a cluster."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import zmq

from ifco.bus.agent import System
from ifco.bus.diagnostics import note, note_failure
from ifco.bus.errors import RunError
from ifco.scenarios.errors import InputError
from ifco.tools.supervisor.child import usable_cores
from ifco.tools.supervisor.crew import Crew, LocalCrew
from ifco.tools.supervisor.drop import run_here, system_of
from ifco.tools.supervisor.observer import Observer
from ifco.tools.supervisor.outcome import Outcome, Progress, Tap
from ifco.tools.supervisor.outside import Outside, answered_by
from ifco.tools.supervisor.supervisor import Supervisor

if TYPE_CHECKING:
    from ifco.scenarios.scenario import Scenario

MOST_PROCESSES = 64
MOST_PROCESSES_UNASKED = 16
SITES_PER_PROCESS = 5
LIGHT_TERMINALS, LIGHT_GENOMES = 1000, 2000


def simulate(
    scenario: "Scenario",
    drops: Sequence[int],
    crew: Crew | None = None,
    record: Tap | None = None,
    progress: Progress | None = None,
    outside: Outside | None = None,
) -> Outcome:
    """Raises only `InputError`. A failure or an interruption is part of the outcome."""

    def make_system(drop: int) -> System:
        system = system_of(scenario, drop)
        return answered_by(outside, system) if outside else system

    description = scenario.to_wire() if crew else None
    return conduct(make_system, description, drops, crew, Observer(record, progress))


def local_crew(scenario: "Scenario", processes: int | None = None) -> Crew | None:
    """Hosts on this machine, or None for this process alone."""
    if processes is None:
        processes = _default_processes(scenario) if zmq.has("ipc") else 1
    if type(processes) is not int or not 1 <= processes <= MOST_PROCESSES:
        raise InputError(f"processes must be from 1 to {MOST_PROCESSES}, not {processes!r}")
    if processes > 1 and not zmq.has("ipc"):
        raise InputError("this platform has no ipc sockets: use one process, or a cluster file")
    if processes == 1:
        return None
    rehearses = scenario.settings.scheme.name == "priced"
    return LocalCrew(processes, light=is_light(scenario), slow_coordinator=rehearses)


def _default_processes(scenario: "Scenario") -> int:
    useful = round(scenario.site_count / SITES_PER_PROCESS)
    return max(2, min(usable_cores(), useful, MOST_PROCESSES_UNASKED))


def is_light(scenario: "Scenario") -> bool:
    scheme, per_sector = scenario.settings.scheme, scenario.settings.terminals.per_sector
    genomes = scheme.generations * scheme.population if scheme.solver == "genetic" else 0
    terminals = 3 * scenario.site_count * max(per_sector, 1)
    return terminals <= LIGHT_TERMINALS and genomes <= LIGHT_GENOMES and not scenario.uses_code


def conduct(
    make_system: Callable[[int], System],
    description: Any,
    drops: Sequence[int],
    crew: Crew | None,
    observer: Observer,
) -> Outcome:
    """Run the drops on the crew, which builds the same systems from `description`, or here."""
    outcome, interrupts = observer.outcome, observer.interrupts
    supervisor = Supervisor(crew, description, observer) if crew else None
    run_drop = supervisor.run_drop if supervisor else partial(run_here, observer)
    reason = "the supervisor failed"
    with interrupts:
        try:
            try:
                if supervisor:
                    supervisor.start()
                for drop in drops:
                    run_drop(drop, make_system(drop))
                if supervisor:
                    outcome.link_bytes = supervisor.count_bytes()
            finally:
                interrupts.hold()
            reason = ""
            note("info", "finished", drops=len(drops))
        except (Exception, KeyboardInterrupt) as error:
            # Compiled code turns an interruption into an error of its own.
            if interrupts.pending or isinstance(error, KeyboardInterrupt):
                outcome.error, reason = KeyboardInterrupt(), "the supervisor was interrupted"
            elif isinstance(error, RunError):
                note_failure(error)
                outcome.error, reason = error, str(error)
            elif isinstance(error, InputError) and any(m.frames for m in outcome.measurements):
                outcome.error, reason = RunError(str(error)), str(error)
            else:
                raise
        finally:
            if supervisor:
                supervisor.stop(reason)
    if interrupts.pending and not outcome.error:
        outcome.error = KeyboardInterrupt()
    return outcome
