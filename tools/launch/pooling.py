"""Keeps stored drops from being pooled with those of code that gives other results."""

from dataclasses import replace

from ifco.scenarios.errors import InputError
from ifco.tools.console.caution import warn
from ifco.tools.launch.batch import Executor, Task
from ifco.tools.results.files import drop_files
from ifco.tools.results.folder import ResultFolder
from ifco.tools.results.objects import Result, RunResult, missing_drops, runs_in, with_runs
from ifco.tools.supervisor.identity import identity, version


def poolable(begun: Result, folder: ResultFolder, executor: Executor) -> Result:
    """What may be kept of a folder's drops. Under other code, one per variant must repeat."""
    runs, code = list(runs_in(begun)), identity()
    if not any(map(missing_drops, runs)):
        return begun
    # A package of the user's, unlike a file, is not stored with the scenario.
    if folder.manifest.get("code") == code and not any(r.scenario.uses_package for r in runs):
        return begun
    samples = {n: drop for n, run in enumerate(runs) for drop in run.measurements if drop.complete}
    tasks = [Task(RunResult(runs[n].scenario, []), [drop.drop]) for n, drop in samples.items()]
    repeats = executor.compute(tasks, "repeating finished drops") if tasks else []
    outdated = []
    for (n, stored), repeat in zip(samples.items(), repeats, strict=True):
        if repeat.error:
            raise repeat.error
        now = next(drop for drop in repeat.measurements if drop.drop == stored.drop)
        if now.digest != stored.digest:
            raise InputError(
                f"{runs[n].folder}: drop {stored.drop} no longer gives the result that is stored, "
                "so the code, a library or the machine has changed, and old and new drops cannot "
                f"be pooled. It was begun by ifco {folder.manifest.get('ifco_version')} and this "
                f"is {version()}; continue it with what began it, or start anew"
            )
        if now.to_wire() != stored.to_wire():
            outdated.append(n)
    for n in outdated:
        warn(f"{runs[n].folder}: this ifco measures otherwise, so its drops are computed again")
        for path in drop_files(runs[n].folder or folder.path):
            path.unlink()
        runs[n] = replace(runs[n], measurements=[])
    folder.update_manifest(code=code)
    return with_runs(begun, runs)
