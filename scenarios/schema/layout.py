"""Where sites are, and how users' tables are read."""

from typing import Annotated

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
    mechanical_tilt: str | None = setting(None, "Heading of the downtilt's mechanical part.")
    electrical_tilt: str | None = setting(None, "Heading of the downtilt's electrical part.")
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
    sites_file: str | None = setting(None, "Table or map of sites, in place of the hexagons.")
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
