"""Where sites and terminals are."""

from typing import Annotated, Literal

from pydantic import Field

from ifco.scenarios.schema.base import Section, setting

Coordinate = Annotated[float, Field(ge=-1e8, le=1e8)]
Cell = str | int | float


class PlaceColumns(Section):
    name: str | None = setting(None, "Heading of the names, if not a usual one.")
    x: str | None = setting(None, "Heading of x, or the easting.")
    y: str | None = setting(None, "Heading of y, or the northing.")
    latitude: str | None = setting(None, "Heading of the latitude.")
    longitude: str | None = setting(None, "Heading of the longitude.")


class SiteColumns(PlaceColumns):
    azimuth: str | None = setting(None, "Heading of the bearing, degrees clockwise from north.")
    height: str | None = setting(None, "Heading of the antenna height above ground.")
    tilt: str | None = setting(None, "Heading of the downtilt, in degrees.")
    power: str | None = setting(None, "Heading of the transmit power; dBm unless it names a unit.")


class TerminalColumns(PlaceColumns):
    time: str | None = setting(None, "Heading of the time in a trace.")


class Area(Section):
    south: Coordinate | None = setting(None, "Skip sites south of this latitude or y.")
    north: Coordinate | None = setting(None, "Skip sites north of this latitude or y.")
    west: Coordinate | None = setting(None, "Skip sites west of this longitude or x.")
    east: Coordinate | None = setting(None, "Skip sites east of this longitude or x.")


class Origin(Section):
    latitude: float | None = setting(
        None, "Latitude of x = y = 0; by default the middle of the sites.", ge=-90, le=90
    )
    longitude: float | None = setting(None, "Longitude of x = y = 0.", ge=-180, le=180)


class Layout(Section):
    rings: int = setting(2, "Rings of sites around the centre; 2 gives 19.", "paper", ge=0, le=30)
    site_distance_m: float = setting(1400.0, "Distance between sites.", "paper", ge=20, le=1e5)
    wrap_around: bool = setting(True, "Tile the hexagonal layout, so it has no border.", "paper")
    border_m: float = setting(
        0.0, "Leave sites this near the layout's edge out of the statistics.", ge=0, le=1e6
    )
    sites_file: str | None = setting(None, "CSV or XLSX site list, in place of the hexagons.")
    sheet: str | None = setting(None, "Sheet of the site list; by default the first with sites.")
    encoding: str | None = setting(None, "Code page of tables that are not Unicode, as `cp1250`.")
    epsg: int | None = setting(None, "EPSG code of x and y in all files and hotspots.", ge=1)
    merge_m: float = setting(1.0, "Rows this close to each other are one site.", ge=0, le=1000)
    filter: dict[str, Cell | list[Cell]] = setting(
        {}, 'Keep only rows with these values, as `layout.filter.radio = "LTE"`.'
    )
    skip_bad_rows: bool = setting(False, "Skip unreadable rows of the site list, with a warning.")
    area: Area = Area()
    origin: Origin = Origin()
    columns: SiteColumns = SiteColumns()

    def __hash__(self) -> int:
        return hash(self.model_dump_json())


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
    speed_kmh: float = setting(30.0, "Speed of every terminal.", "paper", ge=0, le=1000)
    min_distance_m: float = setting(35.0, "Closest approach to a site.", ge=0, le=1e5)
    height_m: float = setting(1.5, "Antenna height of a terminal.", gt=0, le=100)
    association: Literal["geometric", "best-server"] = setting(
        "geometric", "Served by the sector it was dropped in, or by the strongest."
    )
    hysteresis_db: float = setting(3.0, "Lead another sector needs for a handover.", ge=0, le=100)
    report_period_s: float = setting(0.1, "Time between measurement reports.", gt=0, le=60)
    report_delay_s: float = setting(0.04, "Age of a report at the basestation.", ge=0, le=10)
    hotspots: list[Hotspot] = setting([], "Discs with further terminals.", max_length=1000)
    positions_file: str | None = setting(None, "CSV or XLSX list of where terminals start.")
    trace_file: str | None = setting(None, "Movements in ns-2, SUMO floating-car or CSV form.")
    trace_start_s: float | None = setting(
        None, "The trace's time at frame 0; by default its first.", ge=-1e10, le=1e10
    )
    trace_gap_s: float | None = setting(
        None, "A terminal is away during a longer gap in a CSV or SUMO trace.", gt=0
    )
    coordinates: Literal["auto", "metres", "degrees"] = setting(
        "auto", "What x and y are in the positions or the trace."
    )
    offset_x_m: Coordinate = setting(0.0, "Added to x of the positions or the trace.")
    offset_y_m: Coordinate = setting(0.0, "Added to y of the positions or the trace.")
    columns: TerminalColumns = TerminalColumns()

    def __hash__(self) -> int:
        return hash(self.model_dump_json())
