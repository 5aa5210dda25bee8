"""A run of one scenario, with its agents spread over processes or its drops over workers."""

import contextlib
import time
from pathlib import Path

from ifco.scenarios.errors import InputError
from ifco.scenarios.scenario import Scenario
from ifco.tools.progress import progress_bar
from ifco.tools.result_files import manifest_of, save_run
from ifco.tools.result_folder import LOG, Fresh, ResultFolder
from ifco.tools.results import RunResult, Variant
from ifco.tools.study import plan
from ifco.tools.study.engine import run_drops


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
    if out is None:
        return _simulate(scenario, None, processes, cluster, False, progress)
    with ResultFolder.create(out, manifest_of(scenario), overwrite) as folder:
        with folder.staging() as staging:
            scenario.save(staging)
        result = _simulate(scenario, folder.path, processes, cluster, record, progress)
        save_run(result, folder)
    return result


def _simulate(
    scenario: Scenario,
    folder: Path | None,
    processes: int | None,
    cluster: Path | None,
    record: bool,
    progress: bool,
) -> RunResult:
    from ifco.tools.supervisor.run import simulate

    drops = range(scenario.settings.drops)
    frames = len(drops) * scenario.settings.drop_frames
    start_s = time.perf_counter()
    with contextlib.ExitStack() as stack:
        recording = None
        if record and folder:
            from ifco.tools.replay.recording import Recording

            recording = stack.enter_context(Recording(folder / LOG, scenario, drops))
        advance = stack.enter_context(progress_bar(frames, scenario.name, progress))
        outcome = simulate(
            scenario,
            drops,
            processes=processes,
            cluster=cluster,
            record=recording,
            progress=advance,
        )
    wall_s = time.perf_counter() - start_s
    return RunResult(scenario, outcome.measurements, wall_s, outcome.error, folder)
