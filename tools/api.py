"""The commands as Python functions. They write nothing unless given `out`."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ifco.scenarios.loader import load
from ifco.tools.console.caution import warn
from ifco.tools.launch import plan
from ifco.tools.launch.engine import run_study
from ifco.tools.launch.plan import Source
from ifco.tools.launch.single import run_scenario
from ifco.tools.results.objects import RunResult, StudyResult, Variant

Place = str | os.PathLike[str]


def run(
    scenario: Source,
    *,
    overrides: Mapping[str, Any] | None = None,
    out: Place | None = None,
    overwrite: bool = False,
    processes: int | None = None,
    cluster: Place | None = None,
    record: bool = False,
    workers: int | None = None,
    dask: str | None = None,
    progress: bool = True,
) -> RunResult:
    """Simulate a preset or a TOML file, with `overrides` such as {"scheme.name": "reuse3"}.

    Raises InputError before any work. A run that fails raises RunError, after saving to `out`
    what it had measured.
    """
    result = run_scenario(
        load(scenario, overrides),
        out=_path(out),
        overwrite=overwrite,
        processes=processes,
        cluster=_path(cluster),
        record=record,
        workers=workers,
        dask=dask,
        progress=progress,
    )
    if result.error is not None:
        raise result.error
    return result


def compare(
    scenario: Source,
    schemes: Iterable[str],
    *,
    baseline: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    out: Place | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    dask: str | None = None,
    progress: bool = True,
) -> StudyResult:
    """Run several schemes on the same drops, with gains over `baseline` or else the first.

    A scheme that fails gives a warning and is marked in the result; the others are kept.
    """
    variants = plan.scheme_variants(scenario, overrides, schemes)
    return _study(variants, baseline, out, overwrite, workers, dask, progress)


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
) -> StudyResult:
    """As `compare`, for every combination of values such as {"scheme.delay_s": [0, 1, 2]}."""
    variants = plan.sweep_variants(scenario, overrides, vary)
    return _study(variants, baseline, out, overwrite, workers, dask, progress)


def check(scenario: Source, *, overrides: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Raise InputError unless the scenario can run, and say what it would simulate."""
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


def _study(
    variants: list[Variant],
    baseline: str | None,
    out: Place | None,
    overwrite: bool,
    workers: int | None,
    dask: str | None,
    progress: bool,
) -> StudyResult:
    result = run_study(
        variants,
        baseline=baseline,
        out=_path(out),
        overwrite=overwrite,
        workers=workers,
        dask=dask,
        progress=progress,
    )
    if isinstance(error := result.error, KeyboardInterrupt):
        raise error
    if error is not None:
        warn(f"failed: {error}")
    return result


def _path(place: Place | None) -> Path | None:
    return None if place is None else Path(place).expanduser()
