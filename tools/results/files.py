"""Results as the files of a folder, written and read."""

import contextlib
import gzip
import hashlib
import json
import os
import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgpack

import ifco
from ifco.agents.recorder.measurements import Measurements
from ifco.bus.errors import RunError
from ifco.scenarios import keys, usercode
from ifco.scenarios.errors import InputError
from ifco.scenarios.loader import load
from ifco.scenarios.scenario import Scenario
from ifco.tools.console.caution import warn
from ifco.tools.console.text import slug, write_csv
from ifco.tools.results.folder import (
    FORMAT_VERSION,
    LOG,
    MANIFEST,
    REPORT,
    SCENARIO,
    SUMMARY,
    ResultFolder,
    check_format,
    read_json,
    read_manifest,
    write_json,
    write_whole,
)
from ifco.tools.results.objects import RunResult, StudyResult, Variant, tidy_table


def fingerprint(scenario: Scenario) -> str:
    """Equal for scenarios with the same settings and file contents, wherever the files lie."""
    values = keys.flatten(scenario.to_wire()["settings"])
    values["warmup_s"] = scenario.settings.effective_warmup_s
    for key, file in scenario.files.items():
        named = usercode.split(values[key])[1] if key in keys.CODE_KEYS else ""
        values[key] = [hashlib.sha256(file.data).hexdigest(), named]
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


def manifest_of(scenario: Scenario) -> dict[str, Any]:
    scheme = scenario.settings.scheme.name
    return {**_header("run"), "scheme": scheme, "fingerprint": fingerprint(scenario)}


def study_manifest(variants: Sequence[Variant], baseline: int) -> dict[str, Any]:
    entries = [
        {"label": v.label, "settings": dict(v.settings), "fingerprint": fingerprint(v.scenario)}
        for v in variants
    ]
    return {**_header("study"), "variants": entries, "baseline": baseline}


def variant_folder(study_folder: Path, position: int, label: str) -> Path:
    return study_folder / "variants" / f"{position:03}-{slug(label)}"


def save_scenario(scenario: Scenario, folder: ResultFolder) -> None:
    with folder.staging() as staging:
        scenario.save(staging)


def save_variants(variants: Sequence[Variant], folder: ResultFolder) -> None:
    """Each variant's folder is also the folder of a run."""
    copies: dict[bytes, Path] = {}
    with folder.staging() as staging:
        for position, variant in enumerate(variants):
            path = variant_folder(staging, position, variant.label)
            path.mkdir(parents=True)
            variant.scenario.save(path)
            _link_equal_files(path / "inputs", copies)
            write_json(path / MANIFEST, {**manifest_of(variant.scenario), "files": []})


def save_drop(drop: Measurements, run_folder: Path) -> None:
    stored = {"format_version": FORMAT_VERSION, "measurements": drop.to_wire()}
    (run_folder / "drops").mkdir(exist_ok=True)
    data = gzip.compress(msgpack.packb(stored), compresslevel=1, mtime=0)
    write_whole(run_folder / "drops" / f"{drop.drop:05}.msgpack.gz", data)


def save_run(result: RunResult, folder: ResultFolder, report: bool = True) -> None:
    """The drops, tables and report of a run."""
    for drop in result.measurements:
        save_drop(drop, folder.path)
    save_tables(result, folder)
    if report:
        save_report(result, folder)


def saved_or_failed(result: RunResult, folder: ResultFolder) -> RunResult:
    """Save a run that has just ended. A full disk becomes its error, so it can still be printed.

    Drawing takes seconds, so a run that was cut short gets no report and ends promptly.
    """
    try:
        save_run(result, folder, report=result.error is None)
    except OSError as error:
        causes = [result.error, f"the results could not all be saved: {error}"]
        return replace(result, error=RunError("; ".join(str(c) for c in causes if c and str(c))))
    return result


def save_tables(result: RunResult | StudyResult, folder: ResultFolder) -> None:
    with folder.staging() as staging:
        _write_tables(result, staging)


def save_report(result: RunResult | StudyResult, folder: ResultFolder) -> None:
    runs = result.runs if isinstance(result, StudyResult) else [result]
    if not any(drop.measured_frames for run in runs for drop in run.measurements):
        return
    try:
        from ifco.tools.report.writer import write_report

        with folder.staging() as staging:
            write_report(result, staging)
    except Exception as error:
        # The numbers may have taken hours, and must still reach the caller.
        warn(f"the results are saved, but not the report: {error!r}")


def load_result(folder: str | os.PathLike[str]) -> RunResult | StudyResult:
    """Read the folder of a run or study, finished or not. No code in it is run."""
    return read_result(Path(folder).expanduser(), skip_damaged=False)


def read_result(path: Path, skip_damaged: bool) -> RunResult | StudyResult:
    manifest = read_manifest(path)
    if manifest.get("kind") == "run":
        return _read_run(path, skip_damaged)
    try:
        entries = [(str(e["label"]), dict(e["settings"])) for e in manifest["variants"]]
        baseline = range(len(entries)).index(manifest["baseline"])
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path / MANIFEST}: describes neither a run nor a study") from None
    runs = [
        _read_run(variant_folder(path, position, label), skip_damaged)
        for position, (label, _) in enumerate(entries)
    ]
    variants = [
        Variant(label, run.scenario, settings)
        for (label, settings), run in zip(entries, runs, strict=True)
    ]
    return StudyResult(variants, runs, baseline, path)


def read_drops(run_folder: Path, skip_damaged: bool) -> list[Measurements]:
    drops = []
    for path in sorted(run_folder.glob("drops/*.msgpack.gz")):
        try:
            drops.append(_read_drop(path))
        except InputError as error:
            if not skip_damaged:
                raise
            warn(f"{error}; this drop is computed again")
    return drops


def read_ending(run_folder: Path) -> tuple[float | None, RunError | None]:
    """The wall time and the error in a run's summary; a killed run has no summary."""
    path = run_folder / SUMMARY
    if not path.exists():
        return None, None
    summary = read_json(path)
    check_format(summary, path)
    wall_s, error = summary.get("wall_s"), summary.get("error")
    return wall_s if isinstance(wall_s, float) else None, RunError(error) if error else None


def is_unfinished(run_folder: Path) -> bool:
    """Whether a run there was cut short, and has no log that only `resume` can continue."""
    summary = read_json(run_folder / SUMMARY) if (run_folder / SUMMARY).exists() else None
    finished = isinstance(summary, dict) and summary.get("complete")
    return not finished and not (run_folder / LOG).exists()


def is_saved(folder: Path, report: bool) -> bool:
    """The report is written last, so an older one is that of an earlier, unfinished attempt."""
    summary, last = folder / SUMMARY, folder / (REPORT if report else SUMMARY)
    return summary.exists() and last.exists() and last.stat().st_mtime >= summary.stat().st_mtime


def _header(kind: str) -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, "ifco_version": ifco.__version__, "kind": kind}


def _link_equal_files(folder: Path, copies: dict[bytes, Path]) -> None:
    """A large trace then takes its space once, and not once per variant."""
    for path in [path for path in folder.rglob("*") if path.is_file()]:
        first = copies.setdefault(hashlib.sha256(path.read_bytes()).digest(), path)
        if first != path:
            with contextlib.suppress(OSError):  # Not every file system has links.
                link = path.with_name(f".{path.name}.link")
                link.hardlink_to(first)
                link.replace(path)


def _write_tables(result: RunResult | StudyResult, path: Path) -> None:
    write_json(path / SUMMARY, result.summary)
    write_csv(path / "metrics.csv", *tidy_table(result, "metrics"))
    if isinstance(result, RunResult):
        write_csv(path / "terminals.csv", *tidy_table(result, "terminals"))
        return
    for position, (variant, run) in enumerate(zip(result.variants, result.runs, strict=True)):
        run_folder = variant_folder(path, position, variant.label)
        run_folder.mkdir(parents=True)
        _write_tables(run, run_folder)


def _read_run(path: Path, skip_damaged: bool) -> RunResult:
    scenario = _named(load(path / SCENARIO), read_manifest(path).get("scheme"))
    return RunResult(scenario, read_drops(path, skip_damaged), *read_ending(path), folder=path)


def _named(scenario: Scenario, scheme: Any) -> Scenario:
    """With a user's scheme called as it was typed, and not after the copy of its file."""
    wire, settings = scenario.to_wire(), scenario.settings.scheme
    same_class = str(scheme).rpartition(".py:")[2] == settings.name.rpartition(".py:")[2]
    if "scheme.name" not in scenario.files or not same_class:
        return scenario
    wire["settings"]["scheme"]["name"] = scheme
    return Scenario.from_wire(wire)


def _read_drop(path: Path) -> Measurements:
    try:
        stored = msgpack.unpackb(gzip.decompress(path.read_bytes()))
        check_format(stored, path)
        return Measurements.from_wire(stored["measurements"])
    except InputError:
        raise
    except (OSError, EOFError, zlib.error, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: is damaged: {error}") from None
