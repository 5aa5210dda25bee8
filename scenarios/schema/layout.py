"""Where sites and terminals are."""

from typing import Literal

from ifco.scenarios.schema.base import Section, setting


class Layout(Section):
    rings: int = setting(2, "Rings of sites around the centre; 2 gives 19.", "paper", ge=0, le=30)
    site_distance_m: float = setting(1400.0, "Distance between sites.", "paper", ge=20, le=1e5)
    wrap_around: bool = setting(True, "Tile the hexagonal layout, so it has no border.", "paper")
    sites_file: str | None = setting(None, "CSV or XLSX site list, in place of the hexagons.")


class Terminals(Section):
    per_sector: int = setting(9, "Terminals dropped in each sector.", "paper", ge=1, le=1000)
    speed_kmh: float = setting(30.0, "Speed of every terminal.", "paper", ge=0, le=1000)
    min_distance_m: float = setting(35.0, "Closest approach to a site.", ge=0)
    height_m: float = setting(1.5, "Antenna height of a terminal.", gt=0, le=100)
    association: Literal["geometric", "best-server"] = setting(
        "geometric", "Served by the sector it was dropped in, or by the strongest."
    )
    hysteresis_db: float = setting(3.0, "Lead another sector needs for a handover.", ge=0, le=100)
    report_period_s: float = setting(0.1, "Time between measurement reports.", gt=0, le=60)
    report_delay_s: float = setting(0.04, "Age of a report at the basestation.", ge=0, le=10)
    trace_file: str | None = setting(None, "Movements in ns-2, SUMO floating-car or CSV form.")
