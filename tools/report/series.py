"""The variants of a study, sorted into what one figure can show."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ifco.tools.report.marks import Mark, marks_for
from ifco.tools.results.objects import RunResult, StudyResult

SCHEME = "scheme.name"
Item = TypeVar("Item")


class Entry(NamedTuple):
    label: str
    run: RunResult
    mark: Mark


def is_measured(run: RunResult) -> bool:
    return any(drop.measured_frames for drop in run.measurements)


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def spelt(value: Any) -> str:
    """A setting's value, as one would type it."""
    if isinstance(value, float):
        return f"{value:g}" if float(f"{value:g}") == value else f"{value:.12g}"
    if value is None:
        return "none"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def thinned(items: Sequence[Item], most: int) -> list[Item]:
    """Evenly spread, with the first and the last."""
    picks = np.linspace(0, len(items) - 1, min(len(items), most)).round()
    return [items[int(pick)] for pick in picks]


def varied_keys(study: StudyResult) -> dict[str, list[Any]]:
    """The keys that have several values, each with those values."""
    keys = dict.fromkeys(key for variant in study.variants for key in variant.settings)
    found = {
        key: {spelt(v.settings.get(key)): v.settings.get(key) for v in study.variants}
        for key in keys
    }
    return {key: list(values.values()) for key, values in found.items() if len(values) > 1}


def grouped(
    study: StudyResult, positions: Sequence[int], keys: Sequence[str]
) -> dict[str, list[int]]:
    """The positions of variants, by their values of these keys."""
    groups: dict[str, list[int]] = {}
    for position in positions:
        settings = study.variants[position].settings
        groups.setdefault(", ".join(spelt(settings.get(key)) for key in keys), []).append(position)
    return groups


def legend_title(keys: Sequence[str]) -> str:
    return "" if list(keys) == [SCHEME] else ", ".join(keys)


def scheme_of(run: RunResult) -> str:
    return run.scenario.settings.scheme.name


def entries_of(study: StudyResult, positions: Sequence[int]) -> list[Entry]:
    """Labelled by their values of the varied keys."""
    keys = list(varied_keys(study))
    marks = marks_for([scheme_of(study[position]) for position in positions])
    entries = []
    for position, mark in zip(positions, marks, strict=True):
        variant, run = study.variants[position], study[position]
        label = ", ".join(spelt(variant.settings.get(key)) for key in keys) or variant.label
        entries.append(Entry(label + ("" if run.complete else " (incomplete)"), run, mark))
    return entries
