"""Every point of the paper's figures and claims."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

from ifco.scenarios import keys
from ifco.scenarios.errors import InputError
from ifco.scenarios.loader import load
from ifco.scenarios.scenario import Scenario
from ifco.scenarios.schema import SETTLING_S
from ifco.scenarios.schema.scheme import SchemeSettings
from ifco.tools.results.objects import RunResult, StudyResult, Variant

Point = dict[str, Any]
"""Values of the `scheme` section."""

MOBILE_PARTS = ("fig9", "window")
"""`window` has long windows for the quantile. The static parts are Figs. 6 to 8, and `delay`,
which asks whether update period and delay matter."""
FIRST, SHARED = "", "shared-"
"""The readings of the paper, as the start of their parts' names and their claims' keys."""
READINGS = {FIRST: "first reading", SHARED: "second reading"}
LONG_WINDOW_S = 60.0
OUTER_SIRS_DB = (0, 5, 10)
LONGEST_DELAY_S = 2.0
STATIC_TIMINGS_S = ((1, 0), (1, 2), (0.5, 1), (2, 1))
SMALL_POPULATION = 4
"""Fig. 7 has a second curve, because the usual population leaves little to converge."""


class Size(NamedTuple):
    drops: int
    slow_drops: int
    """Of the second reading and the long windows, whose drops take longer."""
    sir_inner_db: tuple[float, ...]
    sir_outer_db: tuple[float, ...]
    generations: tuple[int, ...]
    efforts: tuple[int, ...]
    """Generations x population; each is twice a square."""
    update_periods_s: tuple[float, ...]
    threshold_steps_db: tuple[float, ...]
    """From the tuned threshold of each FFR scheme."""
    global_steps_db: tuple[float, ...]
    """From the tuned D_S,o of `global`."""


QUICK = Size(
    drops=6,
    slow_drops=3,
    sir_inner_db=(5, 10, 15),
    sir_outer_db=(-5, 0, 5, 10),
    generations=(1, 3, 10, 20, 100),
    efforts=(32, 512),
    update_periods_s=(0, 0.5, 1, 2),
    threshold_steps_db=(-3, 0, 6),
    global_steps_db=(-5, 0, 2.5),
)
FULL = Size(
    drops=16,
    slow_drops=8,
    sir_inner_db=(0, 5, 10, 15, 20),
    sir_outer_db=(-5, 0, 2.5, 5, 7.5, 10),
    generations=(1, 2, 5, 10, 20, 50, 100),
    efforts=(8, 32, 128, 512),
    update_periods_s=(0, 0.5, 1, 2),
    threshold_steps_db=(-3, 0, 3, 8, 14),
    global_steps_db=(-7.5, -5, -2.5, 0, 2.5),
)


def label(part: str, **point: Any) -> str:
    values = (f"{v:g}" if isinstance(v, float) else str(v).lower() for v in point.values())
    return f"{part}: " + ", ".join(map("=".join, zip(point, values, strict=True)))


BASELINE = label("fig9", name="reuse3")


def is_reproduction(study: StudyResult) -> bool:
    return study.variants[study.baseline].label == BASELINE


def has(study: StudyResult, name: str) -> bool:
    """A folder from an earlier version lacks the controls, long windows and second reading."""
    return any(variant.label == name for variant in study.variants)


def exact(reading: str) -> str:
    return label(f"{reading}fig7", solver="exact")


def readings(study: StudyResult) -> list[str]:
    return [reading for reading in READINGS if has(study, exact(reading))]


def runs_of(study: StudyResult, part: str) -> list[RunResult]:
    pairs = zip(study.variants, study.runs, strict=True)
    return [run for variant, run in pairs if variant.label.startswith(f"{part}: ")]


def variants(quick: bool, overrides: Mapping[str, Any] | None = None) -> list[Variant]:
    """The overrides reach every point, except where a figure varies that key itself."""
    size, overrides = QUICK if quick else FULL, keys.flatten(overrides or {})
    if "scheme.name" in overrides:
        raise InputError("--set: scheme.name cannot be set, as the figures choose their schemes")
    tuned = base_scenario("fig9", size, overrides).settings.scheme
    timings = [{"update_period_s": u, "delay_s": d} for u, d in STATIC_TIMINGS_S]
    points: dict[str, Iterable[Point]] = {
        "fig6": _fig6(size.sir_inner_db, size.sir_outer_db),
        "fig7": [*_fig7(size), *(genetic(g, SMALL_POPULATION) for g in (0, *size.generations))],
        "fig8": _fig8(size),
        "fig9": _fig9(size, tuned),
        "delay": timings,
        "window": [{"name": "reuse3"}, distributed(1, 1)],
        f"{SHARED}fig6": _fig6([10], OUTER_SIRS_DB),
        f"{SHARED}fig7": _fig7(size),
        f"{SHARED}fig8": _fig8(size),
        f"{SHARED}fig9": [distributed(1, 1), distributed(2, 2)],
        f"{SHARED}delay": timings,
        f"{SHARED}window": [distributed(1, 1)],
    }
    found = []
    for part, listed in points.items():
        base = base_scenario(part, size, overrides)
        for point in listed:
            settings = keys.flatten({"scheme": point})
            found.append(Variant(label(part, **point), base.with_overrides(settings), settings))
    return found


def base_scenario(part: str, size: Size, overrides: Mapping[str, Any]) -> Scenario:
    own: dict[str, Any] = {"drops": size.drops, "duration_s": 4.0}
    if part.startswith(SHARED):
        own |= {"drops": size.slow_drops, **shared_settings()}
        part = part.removeprefix(SHARED)
    if part in (*MOBILE_PARTS, "delay"):
        own["warmup_s"] = LONGEST_DELAY_S + SETTLING_S
    else:
        # Standing terminals' reports do not age, so a delay would only lengthen the warm-up.
        own["scheme.delay_s"] = 0.0
    if part == "window":
        own |= {"drops": size.slow_drops, "duration_s": LONG_WINDOW_S}
        overrides = {**overrides, "window_s": LONG_WINDOW_S}
    if part in MOBILE_PARTS:
        return load("paper-mobile", {**own, **overrides})
    scenario = load("paper-static", {**own, **overrides})
    # Stated, or else the study would give it the longest of all its warm-ups.
    fixed = {"warmup_s": scenario.settings.effective_warmup_s, "terminals.speed_kmh": 0.0}
    return scenario.with_overrides(fixed)


def shared_settings() -> dict[str, Any]:
    """What sets the second reading apart."""
    first, second = (
        keys.flatten(load(name).settings.model_dump()) for name in ("paper-mobile", "paper-shared")
    )
    return {key: value for key, value in second.items() if value != first[key]}


def _fig6(inner_sirs_db: Iterable[float], outer_sirs_db: Iterable[float]) -> Iterator[Point]:
    for inner_db, outer_db in product(inner_sirs_db, outer_sirs_db):
        yield {"sir_inner_db": inner_db, "sir_outer_db": outer_db}


def _fig7(size: Size) -> Iterator[Point]:
    """Zero generations, the best of a random population, are the control."""
    yield from ({"solver": "genetic", "generations": count} for count in (0, *size.generations))
    yield {"solver": "exact"}


def _fig8(size: Size) -> Iterator[Point]:
    for effort in size.efforts:
        yield from equal_effort(effort).values()


def equal_effort(effort: int) -> dict[float, Point]:
    """The points with this product of generations and population, by population / generations."""
    ratios = (1 / 8, 1 / 2, 2, 8, 32)
    pairs = {ratio: (math.sqrt(effort / ratio), math.sqrt(effort * ratio)) for ratio in ratios}
    return {r: genetic(int(g), int(p)) for r, (g, p) in pairs.items() if g >= 1 and p >= 2}


def genetic(generations: int, population: int) -> Point:
    return {"solver": "genetic", "generations": generations, "population": population}


def _fig9(size: Size, tuned: SchemeSettings) -> Iterator[Point]:
    """A point that names only its scheme has the tuned settings."""
    yield from ({"name": name} for name in ("reuse3", "reuse1"))
    yield {"name": "reuse1", "round_robin": "fixed"}  # Its best for the aggregate.
    for name in ("ffr", "coordinated-ffr"):
        key = f"{name.replace('-', '_')}_threshold_db"
        for step_db in size.threshold_steps_db:
            yield {"name": name} | ({key: getattr(tuned, key) + step_db} if step_db else {})
    for separation, rings in ((True, 2), (True, 1), (False, 2), (False, 1), (False, 0)):
        # Fewer interferers within reach call for a higher desired SIR.
        centre_db = tuned.global_sir_outer_db + (7.5, 2.5, 0)[rings]
        for step_db in size.global_steps_db:
            yield {
                "name": "global",
                "global_separation": separation,
                "diameter_rings": rings,
                "global_sir_outer_db": centre_db + step_db,
            }
    for delay_s, period_s in product((0, 1, LONGEST_DELAY_S), size.update_periods_s):
        yield distributed(period_s, delay_s)


def distributed(update_period_s: float, delay_s: float) -> Point:
    return {"name": "distributed", "update_period_s": update_period_s, "delay_s": delay_s}
