"""The plan of `ifco worth`: schemes over load."""

from collections.abc import Iterable, Mapping
from typing import Any

from ifco.agents.coordination.registry import SCHEMES, scheme_class
from ifco.scenarios import keys
from ifco.scenarios.errors import InputError
from ifco.scenarios.loader import Source, load
from ifco.scenarios.scenario import Layer, Scenario
from ifco.tools.launch import plan
from ifco.tools.results.objects import RunResult, Variant
from ifco.tools.results.worth import COORDINATED, load_name
from ifco.tools.supervisor.drop import simulate_drop

DROPS = 8
LOAD_SHARES = (0.15, 0.4, 0.8)
"""Of what a terminal gets on average under `reuse1` with greedy traffic."""


def worth(
    source: Source,
    schemes: Iterable[str] | None,
    loads_bps: Iterable[float | str] | None,
    overrides: Mapping[str, Any] | None,
) -> plan.LaunchPlan:
    stated = keys.flatten(overrides or {}).keys()
    if fixed := stated & {"scheme.name", "traffic.model", "traffic.rate_bps"}:
        raise InputError(f"--set: {min(fixed)} cannot be set; choose with --schemes and --loads")
    base = load(source, overrides)
    if base.settings.drops == 1 and "drops" not in stated:
        base = base.with_overrides({"drops": DROPS})
    vary = {"scheme.name": SCHEMES if schemes is None else schemes}
    rivals = plan.sweep_variants(base, None, vary, "--schemes")
    coordinated = [scheme_class(rival.scenario).coordinated for rival in rivals]
    if all(coordinated):
        raise InputError("--schemes: the baseline needs one without a coordinator, such as local")
    loads = _usual_loads(base) if loads_bps is None else plan.values_of("--loads", loads_bps)
    variants = []
    for rate_bps in loads:
        traffic = {"traffic.model": "files", "traffic.rate_bps": rate_bps}
        layer = Layer("--loads", {"traffic.model": "greedy"} if rate_bps == "greedy" else traffic)
        for rival, has_coordinator in zip(rivals, coordinated, strict=True):
            scenario = rival.scenario.with_layers([layer])
            settings = {key: keys.value_at(scenario.settings, key) for key in layer.values}
            name = load_name(settings.get("traffic.rate_bps"))
            label = f"{scenario.settings.scheme.name} at {name}"
            settings = {**rival.settings, **settings, COORDINATED: has_coordinator}
            variants.append(Variant(label, scenario, settings))
    if len({variant.label for variant in variants}) < len(variants):
        raise InputError("a scheme or a load is given twice")
    return plan.study(f"{base.name}-worth", variants, variants[coordinated.index(False)].label)


def _usual_loads(base: Scenario) -> list[Any]:
    """From a short trial run, so that they suit any standard and bandwidth."""
    brief = {"warmup_s": 0.3, "duration_s": 0.5}
    brief = {} if base.settings.terminals.trace_file else brief  # Nobody may be there so early.
    trial = base.with_overrides({"scheme.name": "reuse1", "traffic.model": "greedy", **brief})
    drop = simulate_drop(trial, 0)
    total_bps = RunResult(trial, [drop]).summary["aggregate_throughput_bps"]
    if not total_bps:
        raise InputError("reuse1 delivers nothing in this scenario, so --loads must be given")
    mean_bps = total_bps * drop.measured_frames / drop.terminal_frames.sum()
    return [*(float(f"{share * mean_bps:.2g}") for share in LOAD_SHARES), "greedy"]
