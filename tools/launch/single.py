"""A run of one scenario, with its agents spread over processes or its drops over workers."""

import contextlib
import time
from dataclasses import replace
from pathlib import Path

from ifco.bus.errors import RunError
from ifco.scenarios.errors import InputError
from ifco.scenarios.scenario import Scenario
from ifco.tools.console.progress import progress_bar
from ifco.tools.launch import plan
from ifco.tools.launch.engine import run_drops
from ifco.tools.results.files import manifest_of, save_scenario, saved_or_failed
from ifco.tools.results.folder import LOG, Fresh, ResultFolder
from ifco.tools.results.objects import RunResult, Variant
from ifco.tools.supervisor.run import Outcome, check_execution, simulate


def run_scenario(
    scenario: Scenario,
    *,
    out: Path | Fresh | None,
    overwrite: bool,
    processes: int | None,
    cluster: Path | None,
    record: bool,
    workers: int | None,
    dask: str | None,
    progress: bool,
) -> RunResult:
    """A failure or Ctrl-C during the work is not raised but kept in the result's `error`."""
    on_bus = processes is not None or cluster is not None or record
    on_pool = workers is not None or dask is not None
    if on_bus and on_pool:
        raise InputError(
            "--workers and --dask run drops side by side, and do not go with --processes, "
            "--cluster or --record, which run one drop at a time"
        )
    if on_pool or (scenario.settings.drops > 1 and not on_bus):
        return run_drops(
            scenario, out=out, overwrite=overwrite, workers=workers, dask=dask, progress=progress
        )
    if record and out is None:
        raise InputError("record needs out, a folder for the log")
    plan.validate([Variant(scenario.name, scenario)])
    check_execution(scenario, processes, cluster)
    if out is None:
        return _simulate(scenario, None, processes, cluster, progress)
    with ResultFolder.create(out, manifest_of(scenario), overwrite) as folder:
        save_scenario(scenario, folder)
        log = folder.path / LOG if record else None
        result = _simulate(scenario, log, processes, cluster, progress)
        return saved_or_failed(replace(result, folder=folder.path), folder)


def _simulate(
    scenario: Scenario,
    log: Path | None,
    processes: int | None,
    cluster: Path | None,
    progress: bool,
) -> RunResult:
    drops = range(scenario.settings.drops)
    frames = len(drops) * scenario.settings.drop_frames
    outcome, start_s = Outcome(), time.perf_counter()
    try:
        with contextlib.ExitStack() as stack:
            record = None
            if log:
                from ifco.tools.log.recording import Recording

                record = stack.enter_context(Recording(log, scenario, drops))
            bar = stack.enter_context(progress_bar(frames, scenario.name, progress))
            outcome = simulate(
                scenario, drops, processes=processes, cluster=cluster, record=record, progress=bar
            )
    except (RunError, KeyboardInterrupt) as error:  # while the log was opened or closed
        outcome.error = outcome.error or error
    return RunResult(scenario, outcome.measurements, time.perf_counter() - start_s, outcome.error)
