"""The coordination scheme and its inner solver."""

from typing import Literal

from ifco.scenarios.schema.base import Section, setting


class SchemeSettings(Section):
    name: str = setting("distributed", "A built-in scheme, or your own as `file.py:Class`.")
    partitions: int = setting(4, "Resource partitions a frame, N_p.", "paper", ge=1, le=48)
    sir_inner_db: float = setting(10.0, "Desired SIR of the inner graph, D_S,i.", ge=-50, le=60)
    sir_outer_db: float = setting(5.0, "Desired SIR of the outer graph, D_S,o.", ge=-50, le=60)
    update_period_s: float = setting(
        1.0, "Time between colourings; 0 is every virtual frame.", ge=0, le=3600
    )
    delay_s: float = setting(1.0, "Time from sending reports to using colours.", ge=0, le=600)
    solver: str = setting("genetic", "`genetic`, `exact`, or your own as `file.py:Class`.", "paper")
    generations: int = setting(20, "Generations of the genetic solver.", "paper", ge=0, le=10_000)
    population: int = setting(40, "Genomes a generation.", ge=2, le=10_000)
    utilities: Literal["equal", "proportional-fair"] = setting(
        "equal", "The utilities u_i of the inner problem.", "paper"
    )
