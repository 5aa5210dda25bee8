"""What commands print on standard output."""

import contextlib
import json
import os
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ifco.tools.cli.errors import note
from ifco.tools.console.text import printable
from ifco.tools.results.folder import LOG, REPORT

if TYPE_CHECKING:
    from ifco.tools.results.objects import RunResult, StudyResult


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False), flush=True)


def finish(result: "RunResult | StudyResult", as_json: bool) -> None:
    """Print a result, partial or not, and then raise whatever cut it short."""
    if as_json:
        print_json(result.summary)
    else:
        print(result, flush=True)
    if result.folder is not None:
        place = printable(str(result.folder))
        print(f"Results are in {place}", file=sys.stderr if as_json else sys.stdout, flush=True)
        if result.error is not None:
            _suggest_next_steps(result, result.folder)
    if result.error is not None:
        raise result.error


def _suggest_next_steps(result: "RunResult | StudyResult", folder: Path) -> None:
    from ifco.tools.results.objects import runs_in

    runs = runs_in(result)
    place = shlex.quote(str(folder))
    if not (folder / REPORT).exists() and any(
        d.measured_frames for r in runs for d in r.measurements
    ):
        note(f"To draw what there is: ifco report {place}")
    if (folder / LOG).exists() or any(run.summary["drops"] for run in runs):
        flag = " --allow-code" * any(run.scenario.uses_code for run in runs)
        flag += " --coordinator ADDRESS" * runs[0].scenario.settings.scheme.outside
        note(f"To continue: ifco resume {place}{flag}")


@contextlib.contextmanager
def stdout_reserved() -> Iterator[None]:
    """Send whatever users' code prints to standard error, also past `sys.stdout`."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)
