"""Schemes over load, each held against the best that needs no coordinator at that load."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

from ifco.scenarios.errors import counted
from ifco.tools.results import display
from ifco.tools.results.objects import RunResult, StudyResult, Variant, paired_gains

COORDINATED = "coordinated"
"""Among the settings of each variant, because reading a folder may not import its schemes."""
FILES = {"file_throughput_mean_bps": "Mean file", "file_throughput_5_bps": "5% file"}
GREEDY = {"sector_throughput_bps": "Per sector", "quantile_5_bps": "5% terminal"}


class Load(NamedTuple):
    rate_bps: float | None
    """Offered to each terminal, or None for greedy traffic."""
    positions: list[int]

    @property
    def metrics(self) -> dict[str, str]:
        """The mean and then the edge."""
        return GREEDY if self.rate_bps is None else FILES


def load_name(rate_bps: float | None) -> str:
    return "greedy" if rate_bps is None else f"{rate_bps / 1e3:.12g} kbit/s"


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

    def rows(self, load: Load) -> list[list[str]]:
        """A header, and a row for each scheme with its throughputs in kbit/s."""
        rows = [[load_name(load.rate_bps)]]
        for title in load.metrics.values():
            rows[0] += [title, "Gain", "95% interval"]
        for summary in (self.summary[position] for position in load.positions):
            rows.append([summary["scheme"] + "*" * summary["settings"][COORDINATED]])
            for metric in load.metrics:
                rows[-1].append(display.Shown("", "", 1e3).value(summary[metric]))
                gain, ends = summary["gains"][metric], summary["gain_intervals"][metric] or []
                if summary["baselines"][metric] == summary["label"]:
                    rows[-1] += ["base", ""]
                else:
                    interval = " to ".join(f"{100 * end:+.0f}" for end in ends)
                    rows[-1] += ["-" if gain is None else f"{gain:+.0%}", interval]
        return rows

    def assumptions(self) -> list[str]:
        settings = self.runs[0].scenario.settings
        terminals, scheme = settings.terminals, settings.scheme
        notes = [
            "Throughputs are in kbit/s, and loads are offered to each terminal in files of "
            f"{settings.traffic.file_bytes / 1e3:g} kB. Gains are over the best scheme without a "
            "coordinator at that load, on the same "
            f"{counted(settings.drops, 'drop')} of {settings.duration_s:g} s.",
            f"* has a coordinator, with updates every {scheme.update_period_s:g} s that come "
            f"{scheme.delay_s:g} s late. No scheme was tuned for this scenario.",
        ]
        if terminals.association == "geometric":
            notes.append(
                "Terminals never hand over, which flatters coordination: set "
                "terminals.association=best-server."
            )
        if behind := [v.label for v, run in zip(self.variants, self, strict=True) if _behind(run)]:
            notes.append(
                f"Under {display.KEPT_UP:.0%} of the traffic was delivered, so that figures "
                f"depend on duration_s, by: {', '.join(behind)}."
            )
        return notes

    def _text_table(self) -> display.TextTable:
        rows = [row for load in self.loads for row in [[], *self.rows(load)]]
        notes = [
            f"{variant.label} is incomplete: {display.shortfall(run)}"
            for variant, run in zip(self.variants, self, strict=True)
            if not run.complete
        ]
        title = f"{self.runs[0].scenario.name}: what coordination is worth"
        return display.TextTable(title, rows[1:], notes + self.assumptions())


def _behind(run: RunResult) -> bool:
    offered, delivered = (run.summary[f"{it}_throughput_bps"] for it in ("offered", "aggregate"))
    return bool(offered and delivered < display.KEPT_UP * offered)
