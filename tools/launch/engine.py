"""Studies and runs of many drops: check, claim the folder, compute what is missing, save.

RunError and KeyboardInterrupt during the work are not raised but kept in the result's `error`.
"""

import contextlib
import os
import time
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path

import ifco
from ifco.scenarios.errors import InputError, counted
from ifco.scenarios.scenario import Scenario
from ifco.tools.launch import plan
from ifco.tools.launch.batch import Batch
from ifco.tools.launch.dask_pool import DaskPool
from ifco.tools.launch.jobs import Pool
from ifco.tools.launch.local_pool import LocalPool, usable_cores
from ifco.tools.results import files
from ifco.tools.results.folder import Fresh, ResultFolder
from ifco.tools.results.objects import RunResult, StudyResult, Variant

MAX_WORKERS = 1024


def run_study(
    variants: Sequence[Variant],
    *,
    baseline: str | None = None,
    out: Path | Fresh | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    dask: str | None = None,
    progress: bool = False,
    report: bool = True,
) -> StudyResult:
    """Run all variants on the same drops. A folder of the same study is continued."""
    variants = plan.with_shared_warmup(variants)
    position = plan.baseline_position(variants, baseline)
    plan.validate(variants)
    with contextlib.ExitStack() as stack:
        pool = stack.enter_context(contextlib.closing(_pool(workers, dask)))
        if out is None:
            begun = StudyResult(variants, [RunResult(v.scenario, []) for v in variants], position)
            return _continue_study(begun, None, pool, progress, report)
        manifest = files.study_manifest(variants, position)
        folder = stack.enter_context(ResultFolder.create(out, manifest, overwrite, continues=True))
        if not folder.holds_results:
            files.save_variants(variants, folder)
        runs = [
            _begun(variant.scenario, files.variant_folder(folder.path, number, variant.label))
            for number, variant in enumerate(variants)
        ]
        begun = StudyResult(variants, runs, position, folder.path)
        return _continue_study(begun, folder, pool, progress, report)


def run_drops(
    scenario: Scenario,
    *,
    out: Path | Fresh | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    dask: str | None = None,
    progress: bool = False,
) -> RunResult:
    """Run the drops of one scenario side by side. An unfinished folder of it is continued."""
    plan.validate([Variant(scenario.name, scenario)])
    with contextlib.closing(_pool(workers, dask)) as pool:
        if out is None:
            return _continue_run(RunResult(scenario, []), None, pool, progress)
        continues = isinstance(out, Path) and files.is_unfinished(out)
        with ResultFolder.create(out, files.manifest_of(scenario), overwrite, continues) as folder:
            if not folder.holds_results:
                files.save_scenario(scenario, folder)
            return _continue_run(_begun(scenario, folder.path), folder, pool, progress)


def resume_drops(
    folder: str | os.PathLike[str],
    *,
    allow_code: bool = False,
    workers: int | None = None,
    dask: str | None = None,
    progress: bool = False,
) -> RunResult | StudyResult:
    """Compute the drops that the folder of a run or study lacks."""
    with ResultFolder.reopen(Path(folder)) as opened:
        begun = files.read_result(opened.path, skip_damaged=True)
        if not begun.complete:
            _check_resumable(begun, opened, allow_code)
        with contextlib.closing(_pool(workers, dask)) as pool:
            if isinstance(begun, StudyResult):
                return _continue_study(begun, opened, pool, progress, report=True)
            return _continue_run(begun, opened, pool, progress)


def _pool(workers: int | None, dask: str | None) -> Pool:
    if dask is not None:
        if workers is not None:
            raise InputError("--workers does not go with --dask, whose cluster has its own")
        return DaskPool(dask)
    if workers is not None and not (isinstance(workers, Integral) and 1 <= workers <= MAX_WORKERS):
        raise InputError(f"--workers must be from 1 to {MAX_WORKERS}, not {workers!r}")
    return LocalPool(workers or usable_cores())


def _begun(scenario: Scenario, path: Path) -> RunResult:
    drops = files.read_drops(path, skip_damaged=True)
    return RunResult(scenario, drops, *files.read_ending(path), folder=path)


def _continue_study(
    begun: StudyResult, folder: ResultFolder | None, pool: Pool, progress: bool, report: bool
) -> StudyResult:
    if folder and begun.complete and files.is_saved(folder.path, report):
        return begun
    label = f"{begun[0].scenario.name}, {counted(len(begun), 'variant')}"
    result = replace(begun, runs=Batch(begun.runs).compute(pool, label, progress))
    if folder:
        files.save_tables(result, folder)
        if report and not isinstance(result.error, KeyboardInterrupt):
            files.save_report(result, folder)
    return result


def _continue_run(
    begun: RunResult, folder: ResultFolder | None, pool: Pool, progress: bool
) -> RunResult:
    if folder and begun.complete and files.is_saved(folder.path, report=True):
        return begun
    start_s = time.perf_counter()
    [result] = Batch([begun]).compute(pool, begun.scenario.name, progress)
    if not begun.measurements:
        result = replace(result, wall_s=time.perf_counter() - start_s)
    if folder:
        files.save_tables(result, folder)
        if result.error is None:
            files.save_report(result, folder)
    return result


def _check_resumable(
    begun: RunResult | StudyResult, folder: ResultFolder, allow_code: bool
) -> None:
    version = folder.manifest.get("ifco_version")
    if version != ifco.__version__:
        raise InputError(
            f"{folder.path}: was begun by ifco {version}, whose drops may not match those of "
            f"{ifco.__version__}; continue it with that version"
        )
    runs = begun.runs if isinstance(begun, StudyResult) else [begun]
    for run, entry in zip(runs, folder.manifest.get("variants", [folder.manifest]), strict=True):
        if files.fingerprint(run.scenario) != entry.get("fingerprint"):
            raise InputError(f"{run.folder}: its scenario was changed after the run began")
        if run.scenario.uses_code and not allow_code:
            raise InputError(
                f"{run.folder}: its scenario names Python code, which resuming would run; "
                "if you trust it, add --allow-code"
            )
    plan.validate([Variant(str(run.folder), run.scenario) for run in runs])
