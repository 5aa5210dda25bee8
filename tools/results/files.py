"""Results as the files of a folder, written and read."""

import contextlib
import gzip
import hashlib
import json
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgpack

from ifco.agents.recorder.measurements import Measurements
from ifco.bus.errors import RunError
from ifco.scenarios import keys, usercode
from ifco.scenarios.errors import InputError
from ifco.scenarios.loader import load_stored
from ifco.scenarios.scenario import Scenario
from ifco.tools.console.caution import warn
from ifco.tools.console.text import slug, write_csv
from ifco.tools.results.folder import (
    FORMAT,
    LOG,
    MANIFEST,
    REPORT,
    SCENARIO,
    SUMMARY,
    ResultFolder,
    read_json,
    read_manifest,
    upgraded,
    write_json,
    write_whole,
)
from ifco.tools.results.objects import (
    Result,
    RunResult,
    StudyResult,
    Variant,
    runs_in,
    tidy_table,
    with_runs,
)
from ifco.tools.results.worth import study_result


def fingerprint(scenario: Scenario, as_stored: bool = False) -> str:
    """Equal for scenarios with the same settings and file contents, wherever the files lie.

    A stored scenario states every key of its time, so `as_stored` leaves out those added since.
    """
    values = keys.flatten(scenario.to_wire()["settings"])
    if as_stored:
        values = {key: value for key, value in values.items() if key in scenario.stated}
    values["warmup_s"] = scenario.settings.effective_warmup_s
    for key, file in scenario.files.items():
        named = usercode.split(values[key])[1] if key in keys.CODE_KEYS else ""
        values[key] = [hashlib.sha256(file.data).hexdigest(), named]
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


def manifest_of(result: Result) -> dict[str, Any]:
    head = {"format_version": FORMAT.version}
    if isinstance(result, RunResult):
        scheme, mark = result.scenario.settings.scheme.name, fingerprint(result.scenario)
        return {**head, "kind": "run", "scheme": scheme, "fingerprint": mark}
    entries = [
        {"label": v.label, "settings": dict(v.settings), "fingerprint": fingerprint(v.scenario)}
        for v in result.variants
    ]
    return {**head, "kind": "study", "variants": entries, "baseline": result.baseline}


def holds(result: Result, path: Path) -> bool:
    """Whether a folder is of this run or study, by today's reading of both."""
    try:
        stored = _read_plan(path)
        check_unchanged(stored, read_manifest(path))
    except InputError:
        return False
    return manifest_of(stored) == manifest_of(result)


def check_unchanged(stored: Result, manifest: dict[str, Any]) -> None:
    for run, entry in zip(runs_in(stored), manifest.get("variants", [manifest]), strict=False):
        if fingerprint(run.scenario, as_stored=True) != entry.get("fingerprint"):
            raise InputError(
                f"{run.folder}: was changed, and holds another scenario than it was begun with"
            )


def _variant_folder(study_folder: Path, position: int, label: str) -> Path:
    return study_folder / "variants" / f"{position:03}-{slug(label)}"


def save_scenarios(result: Result, folder: ResultFolder) -> None:
    """Each variant's folder is also the folder of a run."""
    copies: dict[bytes, Path] = {}
    shared = {key: folder.manifest.get(key) for key in ("ifco_version", "code")}
    with folder.staging() as staging:
        for run, path in _places(result, staging):
            run.scenario.save(path)
            if path != staging:
                _link_equal_files(path / "inputs", copies)
                write_json(path / MANIFEST, {**manifest_of(run), **shared, "files": []})


def save_drop(drop: Measurements, run_folder: Path) -> None:
    stored = {"format_version": FORMAT.version, "measurements": drop.to_wire()}
    (run_folder / "drops").mkdir(exist_ok=True)
    data = gzip.compress(msgpack.packb(stored), compresslevel=1, mtime=0)
    write_whole(run_folder / "drops" / f"{drop.drop:05}.msgpack.gz", data)


def save_tables(result: Result, folder: ResultFolder) -> None:
    with folder.staging() as staging:
        if isinstance(result, StudyResult):
            _write_tables(result, staging, ["metrics"])
        for run, path in _places(result, staging):
            _write_tables(run, path, ["metrics", "terminals"])


def _write_tables(result: Result, path: Path, tables: list[str]) -> None:
    path.mkdir(parents=True, exist_ok=True)
    write_json(path / SUMMARY, result.summary)
    for table in tables:
        write_csv(path / f"{table}.csv", *tidy_table(result, table))


def read_result(path: Path, skip_damaged: bool) -> Result:
    return with_stored_drops(_read_plan(path), path, skip_damaged)


def with_stored_drops(result: Result, path: Path, skip_damaged: bool = True) -> Result:
    runs = [
        RunResult(run.scenario, _read_drops(place, skip_damaged), *read_ending(place), place)
        for run, place in _places(result, path)
    ]
    return replace(with_runs(result, runs), folder=path)


def read_scenario(run_folder: Path) -> Scenario:
    """With a user's scheme called as it was typed, and not after the copy of its file."""
    scenario, typed = load_stored(run_folder / SCENARIO), read_manifest(run_folder).get("scheme")
    settings, key = scenario.settings, "scheme.name"
    same_class = str(typed).rpartition(".py:")[2] == settings.scheme.name.rpartition(".py:")[2]
    if key not in scenario.files or not same_class:
        return scenario
    scheme = settings.scheme.model_copy(update={"name": typed})
    stated = {**scenario.stated, key: replace(scenario.stated[key], value=typed)}
    return replace(scenario, settings=settings.model_copy(update={"scheme": scheme}), stated=stated)


def _read_plan(path: Path) -> Result:
    """A folder's run or study, without its drops."""
    manifest = read_manifest(path)
    if manifest.get("kind") == "run":
        return RunResult(read_scenario(path), [])
    try:
        entries = [(str(e["label"]), dict(e["settings"])) for e in manifest["variants"]]
        baseline = range(len(entries)).index(manifest["baseline"])
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path / MANIFEST}: describes neither a run nor a study") from None
    variants = [
        Variant(label, read_scenario(_variant_folder(path, position, label)), settings)
        for position, (label, settings) in enumerate(entries)
    ]
    return study_result(variants, [RunResult(v.scenario, []) for v in variants], baseline)


def _places(result: Result, path: Path) -> list[tuple[RunResult, Path]]:
    if isinstance(result, RunResult):
        return [(result, path)]
    folders = (_variant_folder(path, n, variant.label) for n, variant in enumerate(result.variants))
    return list(zip(result.runs, folders, strict=True))


def drop_files(run_folder: Path) -> list[Path]:
    return sorted(run_folder.glob("drops/*.msgpack.gz"))


def _read_drops(run_folder: Path, skip_damaged: bool) -> list[Measurements]:
    drops = []
    for path in drop_files(run_folder):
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
    summary = upgraded(read_json(path), path)
    wall_s, error = summary.get("wall_s"), summary.get("error")
    return wall_s if isinstance(wall_s, float) else None, RunError(error) if error else None


def is_unfinished(run_folder: Path) -> bool:
    """Whether a run there was cut short, and has no log that only `resume` can continue."""
    summary = read_json(run_folder / SUMMARY) if (run_folder / SUMMARY).exists() else None
    finished = isinstance(summary, dict) and summary.get("complete")
    return not finished and not (run_folder / LOG).exists()


def is_saved(folder: Path) -> bool:
    """The report is written last, so an older one is that of an earlier, unfinished attempt."""
    summary, last = folder / SUMMARY, folder / REPORT
    return summary.exists() and last.exists() and last.stat().st_mtime >= summary.stat().st_mtime


def _link_equal_files(folder: Path, copies: dict[bytes, Path]) -> None:
    """A large trace then takes its space once, and not once per variant."""
    for path in [path for path in folder.rglob("*") if path.is_file()]:
        first = copies.setdefault(hashlib.sha256(path.read_bytes()).digest(), path)
        if first != path:
            with contextlib.suppress(OSError):  # Not every file system has links.
                link = path.with_name(f".{path.name}.link")
                link.hardlink_to(first)
                link.replace(path)


def _read_drop(path: Path) -> Measurements:
    try:
        stored = upgraded(msgpack.unpackb(gzip.decompress(path.read_bytes())), path)
        return Measurements.from_wire(stored["measurements"])
    except InputError:
        raise
    except (OSError, EOFError, zlib.error, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: is damaged: {error}") from None
