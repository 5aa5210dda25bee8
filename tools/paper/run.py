"""Running the paper's evaluation."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ifco.tools.console.caution import warn
from ifco.tools.launch.engine import run_study
from ifco.tools.paper import plan
from ifco.tools.paper.outcome import Reproduction
from ifco.tools.results.folder import Fresh


def reproduce(
    *,
    quick: bool = False,
    overrides: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    dask: str | None = None,
    progress: bool = True,
) -> Reproduction:
    """Run the points of the paper's Figs. 6 to 9, and judge its claims: see `.claims`.

    The figures are drawn only if there is an `out`. A point that fails gives a warning.
    """
    folder = None if out is None else Path(out).expanduser()
    result = run_points(quick, overrides, folder, overwrite, workers, dask, progress)
    if isinstance(result.error, KeyboardInterrupt):
        raise result.error
    if result.error is not None:
        warn(f"failed: {result.error}")
    return result


def run_points(
    quick: bool,
    overrides: Mapping[str, Any] | None,
    out: Path | Fresh | None,
    overwrite: bool,
    workers: int | None,
    dask: str | None,
    progress: bool,
) -> Reproduction:
    """Whatever cuts it short is kept in the result's `error`."""
    study = run_study(
        plan.variants(quick, overrides),
        baseline=plan.BASELINE,
        out=out,
        overwrite=overwrite,
        workers=workers,
        dask=dask,
        progress=progress,
    )
    return Reproduction.of(study)
