"""Schemes over load, each held against the best that needs no coordinator at that load."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

from ifco.scenarios.errors import counted
from ifco.scenarios.standards import PERMIT_SCHEMES
from ifco.scenarios.usercode import is_reference, label
from ifco.tools.results import display
from ifco.tools.results.objects import RunResult, StudyResult, Variant, paired_gains
from ifco.tools.results.units import Shown, for_table, span

COORDINATED = "coordinated"
"""Among the settings of each variant, because reading a folder may not import its schemes."""
FILES = {"file_throughput_mean_bps": "Mean file", "file_throughput_5_bps": "5% file"}
GREEDY = {"sector_throughput_bps": "Per sector", "quantile_5_bps": "5% terminal"}
_KILOBITS = Shown("", "kbit/s", 1e3)


class Load(NamedTuple):
    rate_bps: float | None
    """Offered to each terminal, or None for greedy traffic."""
    positions: list[int]

    @property
    def metrics(self) -> dict[str, str]:
        """The mean and then the edge."""
        return GREEDY if self.rate_bps is None else FILES


def load_name(rate_bps: float | None, shown: Shown = _KILOBITS) -> str:
    return "greedy" if rate_bps is None else f"{rate_bps / shown.scale:.12g} {shown.unit}"


def study_result(
    variants: Sequence[Variant], runs: Sequence[RunResult], baseline: int
) -> StudyResult:
    kind = Worth if COORDINATED in variants[0].settings else StudyResult
    return kind(variants, runs, baseline)


class Worth(StudyResult):
    """A study whose `summary` also has `baselines`: the label that each metric's gain is over."""

    @cached_property
    def loads(self) -> list[Load]:
        rates = [variant.settings.get("traffic.rate_bps") for variant in self.variants]
        return [
            Load(rate, [position for position, its in enumerate(rates) if its == rate])
            for rate in dict.fromkeys(rates)
        ]

    @cached_property
    def summary(self) -> list[dict[str, Any]]:
        """The mean and the edge each have their own best. Other metrics take that of the edge."""
        rows = {}
        for load in self.loads:
            (mean, edge), first = load.metrics, self.runs[load.positions[0]].summary
            best = dict.fromkeys(first["intervals"], self._best(load, edge))
            best[mean] = best["aggregate_throughput_bps"] = self._best(load, mean)
            for position in load.positions:
                variant, run = self.variants[position], self.runs[position]
                over = {rival: paired_gains(run, self.runs[rival]) for rival in {*best.values()}}
                rows[position] = {
                    "label": variant.label,
                    "settings": dict(variant.settings),
                    **run.summary,
                    "baseline": self.variants[best[edge]].label,
                    "baselines": {key: self.variants[rival].label for key, rival in best.items()},
                    **{
                        part: {key: over[rival][part][key] for key, rival in best.items()}
                        for part in ("gains", "gain_intervals")
                    },
                }
        return [rows[position] for position in range(len(self))]

    def _best(self, load: Load, metric: str) -> int:
        rivals = [at for at in load.positions if not self.variants[at].settings[COORDINATED]]
        return max(rivals, key=lambda position: self.runs[position].summary[metric] or 0)

    @cached_property
    def rate_unit(self) -> Shown:
        """The one unit of all loads and throughputs."""
        rates = (
            self.runs[position].summary[metric]
            for load in self.loads
            for position in load.positions
            for metric in load.metrics
        )
        return for_table(_KILOBITS, rates)

    def rows(self, load: Load) -> list[list[str]]:
        """A header, and a row for each scheme. `assumptions` gives the unit."""
        rows = [[load_name(load.rate_bps, self.rate_unit)]]
        for title in load.metrics.values():
            rows[0] += [title, "Gain", "95% interval" if self._has_intervals else ""]
        for summary in (self.summary[position] for position in load.positions):
            rows.append([label(summary["scheme"]) + "*" * summary["settings"][COORDINATED]])
            for metric in load.metrics:
                rows[-1].append(self.rate_unit._replace(unit="").value(summary[metric]))
                gain, ends = summary["gains"][metric], summary["gain_intervals"][metric] or []
                if summary["baselines"][metric] == summary["label"]:
                    rows[-1] += ["base", ""]
                else:
                    interval = span([f"{100 * end:+z.0f}" for end in ends])
                    rows[-1] += ["-" if gain is None else f"{gain:+z.0%}", interval]
        return rows

    @property
    def _has_intervals(self) -> bool:
        return any(run.summary["interval_basis"] for run in self.runs)

    def assumptions(self) -> list[str]:
        settings = self.runs[0].scenario.settings
        terminals, scheme = settings.terminals, settings.scheme
        names = dict.fromkeys(run.scenario.settings.scheme.name for run in self.runs)
        size_kb = settings.traffic.file_bytes / 1e3
        files = f", and loads are offered to each terminal in files of {size_kb:g} kB"
        notes = [
            f"Throughputs are in {self.rate_unit.unit}"
            f"{files * any(load.rate_bps for load in self.loads)}. Gains are over the best scheme "
            "without a coordinator at that load, on the same "
            f"{counted(settings.drops, 'drop')} of {settings.duration_s:g} s. Schemes run as they "
            "are set: this command tunes none."
        ]
        if any(variant.settings[COORDINATED] for variant in self.variants):
            notes.append(
                f"* has a coordinator, with updates every {scheme.update_period_s:g} s that come "
                f"{scheme.delay_s:g} s late."
                + " That of global sees the true channel at once."
                * ("global" in names)
            )
        granting = [name for name in names if not (name in PERMIT_SCHEMES or is_reference(name))]
        if settings.link.has_scheduler and granting:
            notes.append(
                "The fast scheduler has no choice, and so gains nothing from fading, under: "
                f"{', '.join(granting)}."
            )
        if terminals.association == "geometric":
            notes.append(
                "Terminals never hand over, which flatters coordination: set "
                "terminals.association=best-server."
            )
        if behind := "; ".join(filter(None, map(self._behind_at, self.loads))):
            notes.append(
                f"Under {display.KEPT_UP:.0%} of the traffic was delivered, so that figures "
                f"depend on duration_s: {behind}."
            )
        return notes

    def _behind_at(self, load: Load) -> str:
        runs = [self.runs[position] for position in load.positions]
        names = [label(run.summary["scheme"]) for run in runs if display.fell_behind(run)]
        who = "all schemes" if len(names) == len(runs) else ", ".join(names)
        return who and f"at {load_name(load.rate_bps, self.rate_unit)} by {who}"

    def _text_table(self) -> display.TextTable:
        rows = [row for load in self.loads for row in [[], *self.rows(load)]]
        notes = [
            f"{variant.label} is incomplete: {display.shortfall(run)}"
            for variant, run in zip(self.variants, self, strict=True)
            if not run.complete
        ]
        title = f"{self.runs[0].scenario.name}: what coordination is worth"
        return display.TextTable(title, rows[1:], notes + self.assumptions())
