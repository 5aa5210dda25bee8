"""The result of a run and of a study."""

import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ifco.agents.recorder.measurements import Measurements, finished_only
from ifco.bus.errors import RunError
from ifco.scenarios.scenario import Scenario
from ifco.tools.results import display, tidy
from ifco.tools.results.folder import FORMAT
from ifco.tools.results.intervals import Estimate, Interval, gain
from ifco.tools.results.metrics import FRACTIONS, QUANTILES, TIMES, estimate_metrics, interval_basis


@dataclass(frozen=True, eq=False, repr=False)
class RunResult:
    """What one scenario gave, over all its drops. It prints as a table.

    Attributes:
        scenario: What was run. Pass it to `ifco.run` to run it again.
        measurements: The drops measured, in ascending order.
        wall_s: The time it took, or None if it was done in several sittings.
        error: What ended it early: a `RunError` or a `KeyboardInterrupt`.
        folder: Where it is stored, or None.
    """

    scenario: Scenario
    measurements: Sequence[Measurements]
    wall_s: float | None = None
    error: BaseException | None = None
    folder: Path | None = None

    @property
    def complete(self) -> bool:
        """Whether every drop finished."""
        finished = sum(drop.complete for drop in self.measurements)
        return self.error is None and finished == self.scenario.settings.drops

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The contents of summary.json."""
        drops = self.measurements
        estimates = estimate_metrics(drops)
        frames = sum(drop.frames for drop in drops)
        return {
            "format_version": FORMAT.version,
            "scenario": self.scenario.name,
            "scheme": self.scenario.settings.scheme.name,
            "seed": self.scenario.settings.seed,
            "sites": len(drops[0].site_names) if drops else None,
            "sectors": len(drops[0].sector_site) if drops else None,
            "terminals": len(drops[0].terminal_names) if drops else None,
            "drops": sum(drop.complete for drop in drops),
            "frames": frames,
            **{name: estimate.value for name, estimate in estimates.items()},
            "intervals": {name: _interval(name, estimate) for name, estimate in estimates.items()},
            "interval_basis": interval_basis(drops),
            "complete": self.complete,
            "error": None if self.error is None else str(self.error) or "interrupted",
            "digest": _digest(drops),
            "wall_s": self.wall_s,
            "frames_per_s": frames / self.wall_s if self.wall_s else None,
        }

    def to_pandas(self, table: str = "terminals") -> Any:
        """The `table` "terminals", "metrics", "summary", "time" or "tracks"."""
        return tidy.data_frame(*tidy_table(self, table))

    def __repr__(self) -> str:
        return display.as_text(display.run_table(self))

    def _repr_html_(self) -> str:
        return display.as_html(display.run_table(self))


@dataclass(frozen=True)
class Variant:
    """One point of a study."""

    label: str
    scenario: Scenario
    settings: Mapping[str, Any] = field(default_factory=dict)
    """What sets it apart, by dotted key."""


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult(Sequence[RunResult]):
    """A `RunResult` for each variant, found by position or by label. It prints as a table.

    Attributes:
        variants: Each one's `label`, `scenario` and the `settings` that set it apart.
        runs: Their results, in the same order.
        baseline: The position of the variant that gains are measured against.
        folder: Where it is stored, or None.
    """

    variants: Sequence[Variant]
    runs: Sequence[RunResult]
    baseline: int = 0
    folder: Path | None = None

    @property
    def complete(self) -> bool:
        """Whether every variant finished."""
        return all(run.complete for run in self.runs)

    @property
    def error(self) -> BaseException | None:
        """The interruption, or else a RunError that names the failed variants."""
        failures = []
        for variant, run in zip(self.variants, self.runs, strict=True):
            if isinstance(run.error, KeyboardInterrupt):
                return run.error
            if run.error is not None:
                failures.append(f"{variant.label}: {run.error}")
        if not failures:
            return None
        return RunError("\n".join([f"{len(failures)} of {len(self)} variants", *failures]))

    @cached_property
    def summary(self) -> list[dict[str, Any]]:
        """Each run's summary with its label, settings and gains over the baseline."""
        return [
            {
                "label": variant.label,
                "settings": dict(variant.settings),
                **run.summary,
                "baseline": self.variants[self.baseline].label,
                **paired_gains(run, self.runs[self.baseline]),
            }
            for variant, run in zip(self.variants, self.runs, strict=True)
        ]

    def to_pandas(self, table: str = "summary") -> Any:
        """The `table` "summary" (a row per variant), "metrics", "terminals", "time" or "tracks"."""
        return tidy.data_frame(*tidy_table(self, table))

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            return self.runs[key]
        labels = [variant.label for variant in self.variants]
        if key not in labels:
            raise KeyError(f"no variant {key!r}; there are {labels}")
        return self.runs[labels.index(key)]

    def __iter__(self) -> Iterator[RunResult]:
        return iter(self.runs)

    def __len__(self) -> int:
        return len(self.runs)

    def _text_table(self) -> display.TextTable:
        return display.study_table(self.runs, self.summary, self.baseline)

    def __repr__(self) -> str:
        return display.as_text(self._text_table())

    def _repr_html_(self) -> str:
        return display.as_html(self._text_table())


Result = RunResult | StudyResult


def runs_in(result: Result) -> Sequence[RunResult]:
    return result.runs if isinstance(result, StudyResult) else [result]


def with_runs(result: Result, runs: Sequence[RunResult]) -> Result:
    return replace(result, runs=runs) if isinstance(result, StudyResult) else runs[0]


def missing_drops(run: RunResult) -> list[int]:
    finished = {drop.drop for drop in run.measurements if drop.complete}
    return [drop for drop in range(run.scenario.settings.drops) if drop not in finished]


def tidy_table(result: Result, name: str) -> tuple[list[str], Iterator[tidy.Row]]:
    summaries = result.summary if isinstance(result, StudyResult) else [result.summary]
    return tidy.table(name, summaries, runs_in(result))


def paired_estimates(run: RunResult, baseline: RunResult) -> dict[str, tuple[Estimate, Estimate]]:
    """Both sides of each metric, from the drops that both finished."""
    finished = [{d.drop: d for d in r.measurements if d.complete} for r in (run, baseline)]
    shared = sorted(finished[0].keys() & finished[1].keys())
    drops = [[by_number[number] for number in shared] for by_number in finished]
    ours, theirs = map(estimate_metrics, drops)
    if finished_only(drops[0]) != finished_only(drops[1]):
        ours |= dict.fromkeys(TIMES, Estimate(None))
    return {name: (ours[name], theirs[name]) for name in ours}


def paired_gains(run: RunResult, baseline: RunResult) -> dict[str, dict[str, Any]]:
    """`gains` and `gain_intervals` by metric; 0.3 is +30%."""
    gains = {name: gain(*pair) for name, pair in paired_estimates(run, baseline).items()}
    return {
        "gains": {name: value for name, (value, _) in gains.items()},
        "gain_intervals": {
            name: _if_wide(ends) if name in QUANTILES else ends and list(ends)
            for name, (_, ends) in gains.items()
        },
    }


def _interval(name: str, estimate: Estimate) -> list[float] | None:
    return _if_wide(estimate.interval(maximum=1.0) if name in FRACTIONS else estimate.interval())


def _if_wide(ends: Interval | None) -> list[float] | None:
    """Resamples that all agree prove nothing: quantiles move in steps, and events can be rare."""
    return None if ends is None or math.isclose(*ends) else list(ends)


def _digest(drops: Sequence[Measurements]) -> str | None:
    if len(drops) > 1:
        return hashlib.sha256("".join(drop.digest for drop in drops).encode()).hexdigest()
    return drops[0].digest if drops else None
