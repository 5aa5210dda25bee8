"""The commands as Python functions. They write nothing unless given `out`."""

from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, cast

from ifco.scenarios.errors import InputError
from ifco.scenarios.files import Place
from ifco.scenarios.loader import Source, load
from ifco.tools.console.caution import warn
from ifco.tools.launch import life, plan, store
from ifco.tools.launch.execution import Execution, OpenOutside
from ifco.tools.launch.plottable import (
    PlottableReproduction,
    PlottableRun,
    PlottableStudy,
    plottable,
)
from ifco.tools.results.files import read_result
from ifco.tools.results.folder import REPORT, ResultFolder
from ifco.tools.results.objects import Result, RunResult, Variant


def run(
    scenario: Source,
    *,
    overrides: Mapping[str, Any] | None = None,
    out: Place | None = None,
    overwrite: bool = False,
    processes: int | None = None,
    cluster: Place | None = None,
    record: bool = False,
    publish: str | None = None,
    coordinator: str | None = None,
    coordinator_key: Place | None = None,
    wait_s: float | None = None,
    workers: int | None = None,
    dask: str | None = None,
    progress: bool = True,
) -> PlottableRun:
    """Simulate one scenario. How it is executed never changes the result.

    Args:
        scenario: A preset's name, a TOML file, or the `scenario` of a result.
        overrides: Settings by dotted key, such as `{"scheme.name": "reuse3"}`.
        out: A folder for the results and the report.
        overwrite: Replace earlier results in that folder.
        processes: How many processes share the agents of a drop; 1 stays in this one.
        cluster: A cluster file, whose hosts run the agents.
        record: Write every message to a log in `out`.
        publish: Wait for a subscriber on this ZeroMQ address, and send it every message.
        coordinator: A ZeroMQ address. The program that connects there is the coordinator.
        coordinator_key: A host's .pub file. Only its holder is admitted, from any machine.
        wait_s: The longest wait for that program to come, and for each answer.
        workers: How many drops are computed at once; by default one per core.
        dask: The address of a Dask scheduler that computes the drops.
        progress: Show progress on standard error.

    Raises:
        InputError: Before any work.
        RunError: If the run fails, after saving to `out` what it had measured.
    """
    listeners = []
    if publish is not None:
        from ifco.tools.log.publishing import publishing
        from ifco.tools.log.selection import Selection

        listeners.append(partial(publishing, Selection(), publish, 0.0))
    outside = _outside(coordinator, coordinator_key, wait_s)
    execution = Execution(processes, cluster, record, workers, dask, progress, listeners, outside)
    result = life.launch(plan.run(scenario, overrides), out, overwrite, execution)
    return cast(PlottableRun, _raising(result))


def compare(
    scenario: Source,
    schemes: Iterable[str | type],
    *,
    baseline: str | type | None = None,
    overrides: Mapping[str, Any] | None = None,
    out: Place | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    dask: str | None = None,
    progress: bool = True,
) -> PlottableStudy:
    """Run several schemes on the same drops. One that fails gives a warning; the rest are kept.

    Args:
        scenario: A preset's name, a TOML file, or the `scenario` of a result.
        schemes: Built-in names, or your own as a class or `file.py:Class`.
        baseline: The scheme that gains are measured against; by default the first.
        overrides: Settings by dotted key, such as `{"drops": 10}`.
        out: A folder for the results and the report. An earlier attempt there is continued.
        overwrite: Replace earlier results in that folder.
        workers: How many drops are computed at once; by default one per core.
        dask: The address of a Dask scheduler that computes the drops.
        progress: Show progress on standard error.
    """
    study = plan.compare(scenario, schemes, baseline, overrides)
    return _study(study, out, overwrite, Execution(workers=workers, dask=dask, progress=progress))


def sweep(
    scenario: Source,
    vary: Mapping[str, Iterable[Any]],
    *,
    baseline: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    out: Place | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    dask: str | None = None,
    progress: bool = True,
) -> PlottableStudy:
    """Run every combination of some settings on the same drops, as `compare` does for schemes.

    Args:
        scenario: A preset's name, a TOML file, or the `scenario` of a result.
        vary: The values of each key, such as `{"scheme.delay_s": [0, 1, 2]}`.
        baseline: The label that gains are measured against, such as `"scheme.delay_s=1"`.
        overrides: Settings by dotted key, for all variants.
        out: A folder for the results and the report. An earlier attempt there is continued.
        overwrite: Replace earlier results in that folder.
        workers: How many drops are computed at once; by default one per core.
        dask: The address of a Dask scheduler that computes the drops.
        progress: Show progress on standard error.
    """
    study = plan.sweep(scenario, vary, baseline, overrides)
    return _study(study, out, overwrite, Execution(workers=workers, dask=dask, progress=progress))


def worth(
    scenario: Source,
    *,
    schemes: Iterable[str] | None = None,
    loads_bps: Iterable[float | str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    out: Place | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    dask: str | None = None,
    progress: bool = True,
) -> PlottableStudy:
    """Run schemes over load, with gains over the best one that needs no coordinator.

    Args:
        scenario: A preset's name, a TOML file, or the `scenario` of a result. If it has a single
            drop, 8 are run unless `overrides` say otherwise.
        schemes: Built-in names, or your own as `file.py:Class`; by default all built-in ones.
        loads_bps: The file traffic offered to each terminal, or `"greedy"`. By default 15, 40 and
            80% of what `reuse1` gives a greedy terminal on average, and greedy traffic.
        overrides: Settings by dotted key, for all variants.
        out: A folder for the results and the report. An earlier attempt there is continued.
        overwrite: Replace earlier results in that folder.
        workers: How many drops are computed at once; by default one per core.
        dask: The address of a Dask scheduler that computes the drops.
        progress: Show progress on standard error.
    """
    from ifco.tools.launch import loads

    study = loads.worth(scenario, schemes, loads_bps, overrides)
    return _study(study, out, overwrite, Execution(workers=workers, dask=dask, progress=progress))


def reproduce(
    *,
    quick: bool = False,
    overrides: Mapping[str, Any] | None = None,
    out: Place | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    dask: str | None = None,
    progress: bool = True,
) -> PlottableReproduction:
    """Run the points of the paper's Figs. 6 to 9, and judge its claims: see `.claims`.

    Args:
        quick: Take fewer points and drops.
        overrides: Settings by dotted key, for every point whose figure does not vary them.
        out: A folder for the results and the figures. An earlier attempt there is continued.
        overwrite: Replace earlier results in that folder.
        workers: How many drops are computed at once; by default one per core.
        dask: The address of a Dask scheduler that computes the drops.
        progress: Show progress on standard error.
    """
    execution = Execution(workers=workers, dask=dask, progress=progress)
    study = _study(plan.reproduce(quick, overrides), out, overwrite, execution)
    return PlottableReproduction.of(study)


def load_result(folder: Place) -> PlottableRun | PlottableStudy:
    """Read a run or study, finished or not, that this or any earlier version stored.

    Args:
        folder: Its result folder. No code in it is run.
    """
    return plottable(read_result(Path(folder).expanduser(), skip_damaged=False))


def resume(
    folder: Place,
    *,
    allow_code: bool = False,
    coordinator: str | None = None,
    coordinator_key: Place | None = None,
    wait_s: float | None = None,
    processes: int | None = None,
    cluster: Place | None = None,
    workers: int | None = None,
    dask: str | None = None,
    progress: bool = True,
) -> PlottableRun | PlottableStudy:
    """Finish a run or study. After an upgrade it goes on only if a finished drop repeats.

    Args:
        folder: Its result folder.
        allow_code: Run the Python code that its scenario names.
        coordinator: For a run with an outside coordinator: the address to which it connects.
        coordinator_key: A host's .pub file. Only its holder is admitted, from any machine.
        wait_s: The longest wait for that program to come, and for each answer.
        processes: For a run: how many processes share the agents of a drop.
        cluster: For a run: a cluster file, whose hosts run the agents.
        workers: Without a log: how many drops are computed at once.
        dask: Without a log: the address of a Dask scheduler that computes the drops.
        progress: Show progress on standard error.
    """
    outside = _outside(coordinator, coordinator_key, wait_s)
    execution = Execution(processes, cluster, False, workers, dask, progress, (), outside)
    return _raising(life.resume(folder, allow_code, execution))


def replay(log: Place, *, out: Place | None = None, overwrite: bool = False) -> PlottableRun:
    """Recompute a recorded run's result. A cut log gives what it holds, with `complete` false.

    Args:
        log: `messages.mcap`, or the folder that holds it.
        out: A folder for the results and the report.
        overwrite: Replace earlier results in that folder.
    """
    from ifco.tools.log.reader import Log
    from ifco.tools.log.statistics import result_of

    folder = None if out is None else Path(out).expanduser()
    with Log(log) as opened:
        if folder and opened.path.resolve().parent == folder.resolve() and overwrite:
            raise InputError(f"{folder}: overwriting it would delete the log; choose another --out")
        result = result_of(opened, folder)
    if folder:
        with store.claim(plan.LaunchPlan.of(result), folder, overwrite, anew=True) as claimed:
            claimed.update_manifest(code=None)  # The drops are of whatever wrote the log.
            if (saved := store.save(result, claimed)).error is not result.error:
                return cast(PlottableRun, _raising(saved))
            if result.error:
                store.save_report(result, claimed)
    return cast(PlottableRun, plottable(result))


def report(folder: Place) -> Path:
    """Draw a result folder's report and figures again, and return the path of the page.

    Args:
        folder: Of a run or study. No code that its scenario names is imported.
    """
    with ResultFolder.reopen(Path(folder).expanduser()) as opened:
        store.draw(load_result(opened.path), opened)
    return opened.path / REPORT


def check(scenario: Source, *, overrides: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Raise `InputError` unless a scenario can run, and say what it would simulate.

    Args:
        scenario: A preset's name, a TOML file, or the `scenario` of a result.
        overrides: Settings by dotted key.
    """
    from ifco.channel.world import World

    loaded = load(scenario, overrides)
    plan.validate([Variant(loaded.name, loaded)])
    world, settings = World(loaded, 0), loaded.settings
    return {
        "scenario": loaded.name,
        "scheme": settings.scheme.name,
        "sites": world.network.sites,
        "sectors": world.network.sectors,
        "terminals": world.terminals,
        "drops": settings.drops,
        "warmup_s": settings.effective_warmup_s,
        "duration_s": settings.duration_s,
        "frames": settings.drops * settings.drop_frames,
        "notes": loaded.notes(),
        "warnings": loaded.warnings,
    }


def _outside(address: str | None, key: Place | None, wait_s: float | None) -> OpenOutside | None:
    if address is None:
        if key is not None or wait_s is not None:
            raise InputError("coordinator_key and wait_s go only with coordinator")
        return None
    from ifco.tools.live.port import listening

    return partial(listening, address, key, wait_s)


def _study(
    study: plan.LaunchPlan, out: Place | None, overwrite: bool, execution: Execution
) -> PlottableStudy:
    return cast(PlottableStudy, _raising(life.launch(study, out, overwrite, execution)))


def _raising(result: Result) -> PlottableRun | PlottableStudy:
    """A study outlives the failure of some of its variants."""
    error = result.error
    if error and (isinstance(result, RunResult) or isinstance(error, KeyboardInterrupt)):
        raise error
    if error:
        warn(f"failed: {error}")
    return plottable(result)
