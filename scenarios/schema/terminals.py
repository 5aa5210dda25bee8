"""Where terminals are, how they move and what they report."""

from typing import Literal

from ifco.scenarios.schema.base import Section, setting
from ifco.scenarios.schema.layout import Coordinate, TerminalColumns


class Hotspot(Section):
    x_m: Coordinate | None = setting(None, "Centre, in the coordinates of the sites.")
    y_m: Coordinate | None = setting(None, "Centre, in the coordinates of the sites.")
    latitude: float | None = setting(None, "Centre, in place of `y_m`.", ge=-90, le=90)
    longitude: float | None = setting(None, "Centre, in place of `x_m`.", ge=-180, le=180)
    radius_m: float = setting(100.0, "Radius of the disc.", gt=0, le=1e5)
    terminals: int = setting(20, "Terminals dropped in the disc.", ge=1, le=100_000)


class Terminals(Section):
    per_sector: int = setting(
        9, "Terminals dropped in each sector, unless a file gives them.", "paper", ge=0, le=1000
    )
    placement: Literal["sector", "area"] = setting(
        "sector", "Exactly that many in each `sector`, or as many in all over the whole `area`."
    )
    speed_kmh: float = setting(30.0, "Speed of a terminal.", "paper", ge=0, le=1000)
    indoor_speed_kmh: float | None = setting(
        None, "Speed of a terminal in a building; by default the same.", ge=0, le=1000
    )
    keep_place: bool = setting(False, "Terminals stay put, and speed acts on fast fading alone.")
    antennas: int = setting(2, "Receive antennas, under `lte` and `nr`.", ge=1, le=2)
    min_distance_m: float = setting(35.0, "Closest approach to a site.", ge=0, le=1e5)
    height_m: float = setting(1.5, "Antenna height of a terminal.", gt=0, le=100)
    association: Literal["geometric", "best-server", "drawn-server"] = setting(
        "geometric",
        "Served by the sector it was dropped in, by the strongest, or for the whole drop by one "
        "drawn within `radio.server_margin_db` of the strongest at its start.",
    )
    hysteresis_db: float = setting(3.0, "Lead another sector needs for a handover.", ge=0, le=100)
    report_period_s: float = setting(0.1, "Time between measurement reports.", gt=0, le=60)
    report_delay_s: float = setting(0.04, "Age of a report at the basestation.", ge=0, le=10)
    report_error_db: float = setting(0.0, "Standard deviation of each reported level.", ge=0, le=20)
    report_error_deg: float = setting(
        0.0, "Standard deviation of each reported angle.", ge=0, le=90
    )
    report_sectors: int | None = setting(
        None,
        "Sectors in a report: the serving and the strongest; by default all heard.",
        ge=1,
        le=32_767,
    )
    hotspots: list[Hotspot] = setting([], "Discs with further terminals.", max_length=1000)
    positions_file: str | None = setting(None, "Table or map of where terminals start.")
    trace_file: str | None = setting(None, "Movements: a table, GPX, KML, SUMO or ns-2.")
    trace_start_s: float | None = setting(
        None, "The trace's time at frame 0; by default its first.", ge=-1e10, le=1e10
    )
    trace_gap_s: float | None = setting(
        None, "A terminal is away during a longer gap in a table, track or SUMO trace.", gt=0
    )
    coordinates: Literal["auto", "metres", "degrees"] = setting(
        "auto", "What x and y are in the positions or the trace."
    )
    offset_x_m: Coordinate = setting(0.0, "Added to x of the positions or the trace.")
    offset_y_m: Coordinate = setting(0.0, "Added to y of the positions or the trace.")
    columns: TerminalColumns = TerminalColumns()

    def __hash__(self) -> int:
        return hash(self.model_dump_json())
