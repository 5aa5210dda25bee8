"""Propagation, link budget and antennas."""

from ifco.scenarios.schema.base import Section, setting


class Radio(Section):
    path_loss: str = setting("erceg-b", "`erceg-a`, `erceg-b` or `erceg-c`.", "paper")
    shadowing_db: float = setting(8.0, "Standard deviation of shadowing.", "paper", ge=0, le=30)
    refresh_s: float = setting(0.02, "Time between updates of positions and gains.", gt=0, le=10)


class Antenna(Section):
    elements: int = setting(4, "Elements of the steered array; 1 is none.", "paper", ge=1, le=64)
