"""The variants of a study, sorted into what one figure can show."""

import json
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ifco.tools.report.marks import Mark, marks_for
from ifco.tools.report.setting_names import shown_setting
from ifco.tools.results.objects import RunResult, StudyResult

SCHEME = "scheme.name"
MOST_CURVES = 12
Item = TypeVar("Item")


class Entry(NamedTuple):
    label: str
    run: RunResult
    mark: Mark


class Line(NamedTuple):
    label: str
    positions: list[int]
    """Of its variants."""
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


class Varied:
    """The keys that a study varies, and its variants in the words of a figure."""

    def __init__(self, study: StudyResult) -> None:
        self._study = study
        self.values = varied_keys(study)
        self.shown = {key: shown_setting(key, values) for key, values in self.values.items()}

    def value(self, position: int, key: str) -> Any:
        return self._study.variants[position].settings.get(key)

    def text(self, key: str, value: Any) -> str:
        """With its unit."""
        _, unit, scale = self.shown[key]
        if isinstance(value, bool):
            return "yes" if value else "no"
        if not (is_number(value) and unit):
            return spelt(value)
        return f"{spelt(float(f'{value / scale:.12g}'))}{' ' * (unit != '°')}{unit}"

    def label(self, position: int, keys: Iterable[str]) -> str:
        return ", ".join(self.text(key, self.value(position, key)) for key in keys)

    def title(self, keys: Iterable[str]) -> str:
        """Of a legend of such labels."""
        keys = list(keys)
        return "" if keys == [SCHEME] else ", ".join(self.shown[key].title for key in keys)

    def statement(self, position: int, keys: Iterable[str]) -> str:
        """Titles and values together, to stand above a panel."""
        return "; ".join(
            ": ".join(filter(None, [self.title([key]), self.label(position, [key])]))
            for key in keys
        )

    def grouped(self, positions: Iterable[int], keys: Sequence[str]) -> dict[str, list[int]]:
        """The positions of variants, by their label for these keys."""
        groups: dict[str, list[int]] = {}
        for position in positions:
            groups.setdefault(self.label(position, keys), []).append(position)
        return groups

    def curves(self, positions: Sequence[int], keys: Sequence[str]) -> tuple[list[Line], str]:
        """One for each label, and the title of their legend, which says if some are left out.

        Where they are too many, the keys with the fewest values stay at those of the baseline.
        """
        count = len(groups := self.grouped(positions, keys))
        anchor = self._study.baseline if self._study.baseline in positions else positions[0]
        free, held = list(keys), []
        while len(groups) > MOST_CURVES and len(free) > 1:
            held.append(min(reversed(free), key=lambda k: (k == SCHEME, len(self.values[k]))))
            free.remove(held[-1])
            groups = self.grouped(self.grouped(positions, held)[self.label(anchor, held)], free)
        names = thinned(list(groups), MOST_CURVES)
        marks = self._marks([groups[name][0] for name in names], free)
        lines = [Line(name, groups[name], mark) for name, mark in zip(names, marks, strict=True)]
        title = omitted(len(names), count, "curves"), self.statement(anchor, held), self.title(free)
        return lines, "\n".join(filter(None, title))

    def _marks(self, positions: Sequence[int], keys: Iterable[str]) -> list[Mark]:
        """For curves that differ in these keys. Of several, one gets the colours."""
        schemes = [scheme_of(self._study[position]) for position in positions]
        keys = sorted(keys, key=lambda key: -len(self.values[key]))
        if len(keys) < 2 or SCHEME in keys:
            return marks_for(schemes)
        firsts = [self.label(position, keys[:1]) for position in positions]
        rests = [self.label(position, keys[1:]) for position in positions]
        hues, looks = list(dict.fromkeys(firsts)), list(dict.fromkeys(rests))
        plain = marks_for(schemes[: len(hues)])
        return [
            plain[hues.index(first)].variation(looks.index(rest))
            for first, rest in zip(firsts, rests, strict=True)
        ]


def scheme_of(run: RunResult) -> str:
    return run.scenario.settings.scheme.name


def omitted(shown: int, count: int, noun: str) -> str:
    """A line for the figure itself, which is often printed without its caption."""
    return f"{shown} of {count:,} {noun} are shown" if shown < count else ""


def entries_of(study: StudyResult) -> tuple[list[Entry], str]:
    """As many measured variants as a figure can show, and the title of their legend."""
    varied, entries = Varied(study), []
    measured = [position for position, run in enumerate(study) if is_measured(run)]
    curves, title = varied.curves(measured, list(varied.values))
    for label, [position, *_], mark in curves:
        run, label = study[position], label or study.variants[position].label
        entries.append(Entry(label + ("" if run.complete else " (incomplete)"), run, mark))
    return entries, title
