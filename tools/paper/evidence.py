"""The quantities that claims are judged by, with their intervals."""

import math

import numpy as np
from scipy.special import stdtrit

from ifco.tools.paper.plan import label
from ifco.tools.paper.verdicts import Check
from ifco.tools.results.intervals import CONFIDENCE, Floats, Interval, gain
from ifco.tools.results.metrics import estimate_metrics
from ifco.tools.results.objects import RunResult, StudyResult, paired_estimates

AGGREGATE, EDGE = "aggregate_throughput_bps", "quantile_5_bps"
UTILISATION, UNSERVED = "resource_utilization", "unserved_per_site"
_NAMES = {AGGREGATE: "aggregate", EDGE: "5% quantile", UTILISATION: "utilisation"}


def window_s(run: RunResult) -> float:
    return min(run.scenario.settings.window_s, run.scenario.settings.duration_s)


class Evidence:
    """The points of a study under one reading of the paper."""

    def __init__(self, study: StudyResult, reading: str) -> None:
        self.study = study
        self.reading = reading

    def label(self, part: str, **point: object) -> str:
        return label(self.reading + part, **point)

    def gain(
        self,
        metric: str,
        what: str,
        ours: str,
        theirs: str,
        above: float = -math.inf,
        below: float = math.inf,
    ) -> Check:
        runs = self.study[ours], self.study[theirs]
        own, other = paired_estimates(*runs)[metric]
        value, ends = gain(own, other)
        if metric == EDGE and ends and own.value is not None and other.value is not None:
            # A quantile moves in steps of one packet per window, so either is half a step unsure.
            half = 4 * runs[0].scenario.settings.traffic.packet_bytes / window_s(runs[0])
            low = (own.value - half) / (other.value + half) - 1
            high = (own.value + half) / max(other.value - half, half) - 1
            ends = min(ends[0], max(low, -1.0)), max(ends[1], high)
        return Check(f"{_NAMES[metric]}, {what}", value, _usable(ends, *runs), above, below)

    def best_at_edge(self, scheme: str) -> str:
        """The label of the point on a scheme's curve in Fig. 9 with the highest quantile."""
        curve = [v.label for v in self.study.variants if v.settings.get("scheme.name") == scheme]
        return max(curve, key=lambda point: self.study[point].summary[EDGE] or 0)

    def unserved(self, what: str, ours: str, below: float) -> Check:
        run = self.study[ours]
        found = estimate_metrics(run.measurements)[UNSERVED]
        ends = _usable(found.interval(), run)
        return Check(f"unserved per site, {what}", found.value, ends, below=below, relative=False)

    def more_unserved(self, what: str, ours: str, theirs: str, below: float) -> Check:
        runs = self.study[ours], self.study[theirs]
        own, other = (
            {drop.drop: estimate_metrics([drop])[UNSERVED].value for drop in run.measurements}
            for run in runs
        )
        pairs = np.array([[own[drop], other.get(drop)] for drop in own], float).reshape(-1, 2)
        differences = pairs[~np.isnan(pairs).any(axis=1)] @ [1, -1]
        value = float(differences.mean()) if len(differences) else None
        interval = _usable(_t_interval(differences), *runs)
        return Check(f"unserved per site, {what}", value, interval, below=below, relative=False)


def _t_interval(samples: Floats) -> Interval | None:
    if (count := len(samples)) < 2:
        return None
    half = stdtrit(count - 1, (1 + CONFIDENCE) / 2) * samples.std(ddof=1) / math.sqrt(count)
    return float(samples.mean() - half), float(samples.mean() + half)


def _usable(ends: Interval | None, *runs: RunResult) -> Interval | None:
    """Only intervals over all drops count."""
    return ends if all(run.complete for run in runs) else None
