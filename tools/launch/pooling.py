"""Keeps stored drops from being pooled with those of code that gives other results."""

from dataclasses import fields, replace

from ifco.agents.recorder.measurements import Measurements, finished_only
from ifco.scenarios.errors import InputError, counted
from ifco.tools.console.caution import warn
from ifco.tools.launch.batch import Executor, Task
from ifco.tools.results.files import drop_files
from ifco.tools.results.folder import ResultFolder
from ifco.tools.results.metrics import estimate_metrics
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
                "so the code, its reading of an input file, a library or the machine has changed, "
                "and old and new drops cannot be pooled. It was begun by ifco "
                f"{folder.manifest.get('ifco_version')} and this is {version()}; continue it with "
                "what began it, or start anew"
            )
        if not _measured_alike(now, stored):
            outdated.append(n)
    if outdated:
        count = sum(len(runs[n].measurements) for n in outdated)
        again = f"{counted(count, 'stored drop')} will be computed again"
        warn(f"{folder.path}: this ifco measures otherwise, so {again}")
    for n in outdated:
        for path in drop_files(runs[n].folder or folder.path):
            path.unlink()
        runs[n] = replace(runs[n], measurements=[])
    folder.update_manifest(code=code)
    return with_runs(begun, runs)


def _measured_alike(now: Measurements, stored: Measurements) -> bool:
    """What an older drop lacks does not matter, unless a metric rests on it."""
    if finished_only([now]) != finished_only([stored]):
        return False
    new, old = now.to_wire(), stored.to_wire()
    held = [field.name for field in fields(stored) if old[field.name] != field.default]
    metrics = [[it.value for it in estimate_metrics([drop]).values()] for drop in (now, stored)]
    return all(new[name] == old[name] for name in held) and metrics[0] == metrics[1]
