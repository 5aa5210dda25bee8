"""What is to be computed: making the variants, and checking them before any work."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ifco.scenarios import usercode
from ifco.scenarios.errors import InputError
from ifco.scenarios.keys import canonical, flatten
from ifco.scenarios.loader import Source, load
from ifco.scenarios.scenario import Layer, blaming
from ifco.scenarios.study_warnings import study_warnings
from ifco.tools.console.caution import warn
from ifco.tools.results.objects import Result, RunResult, Variant
from ifco.tools.results.worth import study_result
from ifco.tools.supervisor.identity import is_stale

MAX_VARIANTS = 10_000
OUTSIDE = {"scheme.outside": True}


@dataclass(frozen=True)
class LaunchPlan:
    name: str
    """For a folder that is not given one."""
    variants: Sequence[Variant]
    baseline: int | None = None
    """The position of a study's baseline; a run has none."""

    @classmethod
    def of(cls, result: Result) -> "LaunchPlan":
        if isinstance(result, RunResult):
            return run(result.scenario)
        return cls(result.runs[0].scenario.name, result.variants, result.baseline)

    @property
    def is_study(self) -> bool:
        return self.baseline is not None

    def nothing_yet(self) -> Result:
        runs = [RunResult(variant.scenario, []) for variant in self.variants]
        return (
            runs[0] if self.baseline is None else study_result(self.variants, runs, self.baseline)
        )


def run(source: Source, overrides: Mapping[str, Any] | None = None) -> LaunchPlan:
    scenario = load(source, overrides)
    return LaunchPlan(scenario.name, [Variant(scenario.name, scenario)])


def compare(
    source: Source,
    schemes: Iterable[str | type],
    baseline: str | type | None,
    overrides: Mapping[str, Any] | None,
) -> LaunchPlan:
    found = sweep_variants(source, overrides, {"scheme.name": schemes}, "--schemes")
    variants = [
        replace(variant, label=usercode.label(variant.settings["scheme.name"])) for variant in found
    ]
    if isinstance(baseline, type):
        baseline = usercode.label(usercode.reference_to(baseline))
    return study(f"{found[0].scenario.name}-compare", variants, baseline)


def sweep(
    source: Source,
    vary: Mapping[str, Iterable[Any]],
    baseline: str | None,
    overrides: Mapping[str, Any] | None,
) -> LaunchPlan:
    variants = sweep_variants(source, overrides, vary)
    return study(f"{variants[0].scenario.name}-sweep", variants, baseline)


def reproduce(quick: bool, overrides: Mapping[str, Any] | None) -> LaunchPlan:
    from ifco.tools.paper.plan import BASELINE, variants

    return study("reproduce", variants(quick, overrides), BASELINE)


def study(name: str, variants: Sequence[Variant], baseline: str | None) -> LaunchPlan:
    return LaunchPlan(name, with_shared_warmup(variants), baseline_position(variants, baseline))


def sweep_variants(
    source: Source,
    overrides: Mapping[str, Any] | None,
    vary: Mapping[str, Iterable[Any]],
    option: str = "--vary",
) -> list[Variant]:
    """Every combination of the values; the last key changes fastest."""
    overrides = overrides or {}
    with blaming(option):
        points = _combinations(vary)
        if both := points[0].keys() & flatten(overrides).keys():
            raise InputError(f"{min(both)} cannot be both varied and set")
    try:
        base = load(source, overrides)
    except InputError:
        # It may make sense only together with what is varied.
        base = load(source, {**overrides, **points[0]})
    return [Variant(_label(p), base.with_layers([Layer(option, p)]), p) for p in points]


def with_shared_warmup(variants: Sequence[Variant]) -> list[Variant]:
    """Variants that set no warm-up get the longest, so that all measure the same stretch."""
    longest_s = max(variant.scenario.settings.effective_warmup_s for variant in variants)

    def shared(variant: Variant) -> Variant:
        settings = variant.scenario.settings
        if settings.warmup_s is not None or settings.effective_warmup_s == longest_s:
            return variant
        return replace(variant, scenario=variant.scenario.with_overrides({"warmup_s": longest_s}))

    return [shared(variant) for variant in variants]


def baseline_position(variants: Sequence[Variant], label: str | None) -> int:
    """Spaces in the label do not matter."""
    labels = [variant.label.replace(" ", "") for variant in variants]
    wanted = labels[0] if label is None else str(label).replace(" ", "")
    if wanted not in labels:
        known = "; ".join(variant.label for variant in variants[:8])
        more = "; ..." if len(variants) > 8 else ""
        raise InputError(f"the baseline {label!r} is not one of the variants: {known}{more}")
    return labels.index(wanted)


def validate(variants: Sequence[Variant]) -> None:
    """Raise InputError for the first that cannot run, and pass on each warning once."""
    from ifco.agents.system import check

    if is_stale():
        raise InputError(
            "ifco was edited or upgraded since this Python imported it; restart Python"
        )
    for variant in variants:
        try:
            check(variant.scenario)
        except InputError as error:
            if len(variants) == 1:
                raise
            raise InputError(f"variant {variant.label}: {error}") from None
    for text in study_warnings([variant.scenario for variant in variants]):
        warn(text)


def _combinations(vary: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    if not isinstance(vary, Mapping) or not vary:
        raise InputError("needs at least one setting, with a list of its values")
    axes = {canonical(key): values_of(key, values) for key, values in vary.items()}
    if len(axes) < len(vary):
        raise InputError("a setting is given twice; list all its values at once")
    if math.prod(map(len, axes.values())) > MAX_VARIANTS:
        raise InputError(f"a study has at most {MAX_VARIANTS:,} variants")
    points = itertools.product(*axes.values())
    return [flatten(dict(zip(axes, values, strict=True))) for values in points]


def _label(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={_spelt(value)}" for key, value in point.items())


def values_of(key: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputError(f"{key}: the values to vary must be a list, not {values!r}")
    listed = list(itertools.islice(values, MAX_VARIANTS + 1))
    if not listed:
        raise InputError(f"{key}: no values to vary")
    return listed


def _spelt(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
