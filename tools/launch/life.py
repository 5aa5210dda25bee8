"""Check a plan, claim its folder, compute the drops that are missing, and save.

A `RunError` or Ctrl-C during the work is not raised but kept in the result's `error`.
"""

import contextlib
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ifco.scenarios.errors import InputError, counted
from ifco.scenarios.files import Place
from ifco.tools.console.caution import warn
from ifco.tools.console.progress import saying_compiling
from ifco.tools.launch import store
from ifco.tools.launch.batch import Executor, Task
from ifco.tools.launch.execution import Execution
from ifco.tools.launch.plan import OUTSIDE, LaunchPlan, validate
from ifco.tools.launch.plan import run as run_plan
from ifco.tools.launch.pooling import poolable
from ifco.tools.results import files
from ifco.tools.results.folder import LOG, Fresh, ResultFolder
from ifco.tools.results.objects import Result, RunResult, missing_drops, runs_in, with_runs

if TYPE_CHECKING:
    from ifco.tools.log.recording import Recording


def launch(
    plan: LaunchPlan, out: Place | Fresh | None, overwrite: bool, execution: Execution
) -> Result:
    """An `out` that holds part of the same plan is continued."""
    if execution.record and out is None:
        raise InputError("record needs out, a folder for the log")
    if execution.coordinator:
        plan = run_plan(plan.variants[0].scenario, OUTSIDE)
    with saying_compiling(execution.progress), contextlib.ExitStack() as stack:
        validate(plan.variants)
        _check_coordinator(plan, execution)
        executor = stack.enter_context(execution.executor(plan))
        if out is None:
            return _finish(plan.nothing_yet(), None, executor, None)
        folder = stack.enter_context(store.claim(plan, out, overwrite, execution.is_followed))
        begun, recording = files.with_stored_drops(plan.nothing_yet(), folder.path), None
        if execution.record:
            from ifco.tools.log.recording import Recording

            recording = Recording(folder.path / LOG, plan.variants[0].scenario)
        return _finish(begun, folder, executor, recording)


def resume(place: Place, allow_code: bool, execution: Execution) -> Result:
    """Launch the plan that a folder holds."""
    path = Path(place).expanduser()
    path = path.parent if path.name == LOG and path.is_file() else path
    with saying_compiling(execution.progress), contextlib.ExitStack() as stack:
        folder = stack.enter_context(ResultFolder.reopen(path))
        begun: Result
        if recorded := (path / LOG).exists():
            from ifco.tools.log.continuation import continued

            begun, recording = stack.enter_context(continued(path))
        else:
            begun, recording = files.read_result(path, skip_damaged=True), None
        plan = LaunchPlan.of(begun)
        if recorded or not begun.complete:
            files.check_unchanged(begun, folder.manifest)
        if any(map(missing_drops, runs_in(begun))) or (recording and recording.drops):
            _check_may_run(begun, allow_code)
            validate(plan.variants)
            _check_coordinator(plan, execution)
        executor = stack.enter_context(_fitted(execution, plan, recorded, path).executor(plan))
        return _finish(begun, folder, executor, recording)


def _finish(
    begun: Result, folder: ResultFolder | None, executor: Executor, recording: "Recording | None"
) -> Result:
    if folder and begun.complete and not recording and files.is_saved(folder.path):
        return begun
    if folder and not (recording and 0 in recording.drops):  # which repeats and checks all
        begun = poolable(begun, folder, executor)
    runs, start_s = runs_in(begun), time.perf_counter()
    tasks = [
        Task(run, recording.drops if recording else missing_drops(run), recording) for run in runs
    ]
    label = runs[0].scenario.name
    label += "" if isinstance(begun, RunResult) else f", {counted(len(runs), 'variant')}"
    result = with_runs(begun, executor.compute(tasks, label))
    if recording and recording.mismatch:
        raise recording.mismatch
    if isinstance(result, RunResult) and (computed := len(tasks[0].drops)):
        in_one_go = computed == result.scenario.settings.drops
        result = replace(result, wall_s=time.perf_counter() - start_s if in_one_go else None)
    return store.save(result, folder) if folder else result


def _check_may_run(begun: Result, allow_code: bool) -> None:
    for run in runs_in(begun):
        if run.scenario.uses_code and not allow_code:
            raise InputError(
                f"{run.folder}: its scenario names Python code, which resuming would run; "
                "if you trust it, add --allow-code"
            )


def _check_coordinator(plan: LaunchPlan, execution: Execution) -> None:
    for scenario in (variant.scenario for variant in plan.variants):
        if scenario.settings.scheme.outside and not execution.coordinator:
            cause = "its coordinator is another program; `run` and `resume` take --coordinator"
            raise scenario.error("scheme.outside", cause)
        if execution.coordinator and not scenario.settings.scheme.outside:
            raise InputError(f"--coordinator: {scenario.name} was begun with its own coordinator")


def _fitted(execution: Execution, plan: LaunchPlan, recorded: bool, path: Path) -> Execution:
    if recorded and execution.on_pool:
        raise InputError(f"{path}: a recorded run takes --processes or --cluster, not a pool")
    if execution.on_bus and (plan.is_study or execution.on_pool):
        warn(f"{path} has no log, so its drops run on --workers")
        return replace(execution, processes=None, cluster=None)
    return replace(execution, record=recorded)
