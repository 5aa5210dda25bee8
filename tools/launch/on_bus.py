"""One drop at a time, with its agents in this process, in several, or on a cluster."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ifco.bus.errors import RunError
from ifco.scenarios.errors import InputError
from ifco.scenarios.files import Place
from ifco.scenarios.scenario import Scenario
from ifco.tools.console.progress import progress_bar
from ifco.tools.launch.batch import Task
from ifco.tools.results.objects import RunResult
from ifco.tools.supervisor.crew import Crew
from ifco.tools.supervisor.drop import system_of
from ifco.tools.supervisor.outcome import Listener, Outcome, Taps
from ifco.tools.supervisor.outside import Outside
from ifco.tools.supervisor.run import local_crew, simulate

if TYPE_CHECKING:
    from ifco.tools.log.recording import Recording


class OnBus:
    def __init__(
        self,
        scenario: Scenario,
        processes: int | None,
        cluster: Place | None,
        progress: bool,
        listeners: Sequence[Listener] = (),
        outside: Outside | None = None,
    ) -> None:
        self._listeners, self._outside = listeners, outside
        self.error: BaseException | None = None
        self._hosts, self._progress = (processes, cluster), progress
        crew_for(scenario, *self._hosts)

    def compute(self, tasks: Sequence[Task], label: str) -> list[RunResult]:
        [(run, drops, recording)] = tasks
        frames, outcome = len(drops) * run.scenario.settings.drop_frames, Outcome()
        taps = [*filter(None, [recording]), *self._listeners]
        log: contextlib.AbstractContextManager[Recording | None]
        log = recording or contextlib.nullcontext()
        try:
            with log, progress_bar(frames, label, self._progress) as advance:
                if drops:
                    crew = crew_for(run.scenario, *self._hosts)
                    tap = Taps(taps) if taps else None
                    outcome = simulate(run.scenario, drops, crew, tap, advance, self._outside)
                elif recording:
                    recording.write_index()
        except (RunError, KeyboardInterrupt) as error:  # while the log was opened or closed
            outcome.error = outcome.error or error
        self.error = outcome.error
        for listener in self._listeners:
            # Ctrl-C may end the wait for a slow listener, and must not cost the results.
            with contextlib.suppress(KeyboardInterrupt):
                listener.end_run(outcome.error)
        # If it stopped again, an earlier attempt may have come further.
        both = sorted([*run.measurements, *outcome.measurements], key=lambda d: (d.drop, d.frames))
        furthest = list({drop.drop: drop for drop in both}.values())
        return [replace(run, measurements=furthest, error=outcome.error)]


def crew_for(scenario: Scenario, processes: int | None, cluster: Place | None) -> Crew | None:
    """The hosts of a run, not yet started, or None for this process alone."""
    if cluster is None:
        return local_crew(scenario, processes)
    from ifco.tools.cluster.crew import ClusterCrew
    from ifco.tools.cluster.file import read_cluster

    if processes is not None:
        raise InputError("give processes or a cluster, not both: its file names the hosts")
    crew = ClusterCrew(read_cluster(Path(cluster).expanduser()))
    crew.place(system_of(scenario, 0))
    return crew
