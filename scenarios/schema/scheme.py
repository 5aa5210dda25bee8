"""The coordination scheme and its inner solver."""

from typing import Any, Literal

from ifco.scenarios.schema.base import setting
from ifco.scenarios.schema.patterns import PatternSettings


def _level_db(default: float, description: str) -> Any:
    return setting(default, description, ge=-50, le=60)


class SchemeSettings(PatternSettings):
    name: str = setting("distributed", "A built-in scheme, or your own as `file.py:Class`.")
    outside: bool = setting(
        False, "The coordinator's answers come from [outside](outside.md); `--coordinator` sets it."
    )
    partitions: int = setting(4, "Resource partitions per frame, N_p.", "paper", ge=1, le=48)
    sir_inner_db: float = _level_db(10.0, "Desired SIR of the inner graph, D_S,i.")
    sir_outer_db: float = _level_db(5.0, "Desired SIR of the outer graph, D_S,o.")
    diameter_rings: int = setting(
        2, "Coordination diameter d_ic of the outer graph, in rings of sites.", "paper", ge=0, le=60
    )
    shared_colours: bool = setting(
        False, "`distributed`: terminals of one sector may hold the same extra colours."
    )
    update_period_s: float = setting(
        1.0, "Time between colourings; 0 is every virtual frame.", ge=0, le=3600
    )
    delay_s: float = setting(1.0, "Time from sending reports to using colours.", ge=0, le=600)
    utilities: Literal["equal", "proportional-fair"] = setting(
        "equal", "The utilities u_i of the inner problem.", "paper"
    )

    solver: str = setting("genetic", "`genetic`, `exact`, or your own as `file.py:Class`.", "paper")
    generations: int = setting(20, "Generations of the genetic solver.", "paper", ge=0, le=10_000)
    population: int = setting(40, "Genomes per generation.", ge=2, le=10_000)
    replaced_share: float = setting(
        0.5, "Share of the population replaced in a generation.", "paper", gt=0, lt=1
    )
    crossover_probability: float = setting(0.9, "Chance that a child is a crossover.", ge=0, le=1)
    mutation_probability: float = setting(
        0.05, "Chance that an entry of a child's list is swapped, p_mut.", ge=0, le=1
    )
    genome_length: float = setting(
        1.0, "Least list entries for each partition of a site's virtual frame.", ge=1, le=10
    )
    genome_repeats: Literal["frames", "equal"] = setting(
        "frames",
        "A terminal's list entries: one for each of its `frames` with a colour, or `equal`.",
    )
    exact_branches: int = setting(
        2000, "Branches the exact solver tries before it gives up the proof.", ge=0, le=10**9
    )

    round_robin: Literal["shuffled", "fixed"] | None = setting(
        None, "Order of turns; by default `shuffled` in `reuse1`, `fixed` in `reuse3` and FFR."
    )
    ffr_edge_weight: float = setting(
        2.0, "Both FFR schemes: turns an edge terminal has for one of the others.", ge=1, le=100
    )
    ffr_threshold_db: float = _level_db(-6.0, "`ffr`: wideband SINR from which all bands are open.")
    ffr_sir_inner_db: float = _level_db(10.0, "`ffr`: its D_S,i.")
    coordinated_ffr_threshold_db: float = _level_db(
        -3.0, "`coordinated-ffr`: wideband SINR from which all bands are open."
    )
    coordinated_ffr_sir_inner_db: float = _level_db(10.0, "`coordinated-ffr`: its D_S,i.")
    coordinated_ffr_sir_outer_db: float = _level_db(-5.0, "`coordinated-ffr`: its D_S,o.")
    global_separation: bool = setting(True, "`global`: merge the inner graph into the outer one.")
    global_sir_inner_db: float = _level_db(10.0, "`global`: its D_S,i, used with separation.")
    global_sir_outer_db: float = _level_db(7.5, "`global`: its D_S,o.")
