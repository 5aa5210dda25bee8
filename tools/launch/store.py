"""The folder of a plan: claiming it, and saving tables and the report there."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from ifco.bus.errors import RunError
from ifco.scenarios.files import Place
from ifco.tools.console.caution import warn
from ifco.tools.launch.plan import LaunchPlan
from ifco.tools.results import files
from ifco.tools.results.folder import Fresh, ResultFolder
from ifco.tools.results.objects import Result, RunResult, StudyResult, runs_in, with_runs
from ifco.tools.supervisor.identity import identity, version


@contextlib.contextmanager
def claim(
    plan: LaunchPlan, out: Place | Fresh, overwrite: bool, anew: bool = False
) -> Iterator[ResultFolder]:
    """Unless `anew`, an earlier attempt at a study or an unfinished run is kept."""
    empty = plan.nothing_yet()
    out = out if isinstance(out, Fresh) else Path(out).expanduser()
    manifest = {"ifco_version": version(), "code": identity(), **files.manifest_of(empty)}
    continues = not anew and (plan.is_study or (isinstance(out, Path) and files.is_unfinished(out)))
    is_same = partial(files.holds, empty)
    with ResultFolder.create(out, manifest, overwrite, continues, is_same) as folder:
        if not folder.holds_results:
            files.save_scenarios(empty, folder)
        yield folder


def save(result: Result, folder: ResultFolder) -> Result:
    """A full disk becomes the result's error, so that it can still be printed."""
    try:
        if isinstance(result, RunResult):  # A pool saves each drop as it comes, but a bus does not.
            for drop in result.measurements:
                files.save_drop(drop, folder.path)
        files.save_tables(result, folder)
    except OSError as error:
        failure = f"the results could not all be saved: {error}"
        return with_runs(result, [_failed(run, failure) for run in runs_in(result)])
    # Drawing takes seconds, so what was cut short gets no report and ends promptly.
    has_others = isinstance(result, StudyResult) and isinstance(result.error, RunError)
    if result.error is None or has_others:
        save_report(result, folder)
    return result


def save_report(result: Result, folder: ResultFolder) -> None:
    try:
        if any(drop.measured_frames for run in runs_in(result) for drop in run.measurements):
            draw(result, folder)
    except Exception as error:
        # The numbers may have taken hours, and must still reach the caller.
        warn(f"the results are saved, but not the report: {error!r}")


def draw(result: Result, folder: ResultFolder) -> None:
    from ifco.tools.paper.page import write_reproduction
    from ifco.tools.paper.plan import is_reproduction
    from ifco.tools.report.writer import write_report

    with folder.staging() as staging:
        if isinstance(result, StudyResult) and is_reproduction(result):
            write_reproduction(result, staging)
        else:
            write_report(result, staging)


def _failed(run: RunResult, failure: str) -> RunResult:
    return replace(run, error=RunError("; ".join(filter(None, [str(run.error or ""), failure]))))
