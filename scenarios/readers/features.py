"""The points of GeoJSON, KML and GPX, each with its properties, so that they read like a table."""

import html
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element

from ifco.scenarios.errors import InputError, counted
from ifco.scenarios.readers import markup
from ifco.scenarios.readers.names import distinct

IN_DEGREES = (4326, 4979, 4258, 4269, 4283)  # WGS 84, and datums within metres of it

Point = tuple[int, list[str], dict[str, str]]  # its number or line, x and y, and its properties


@dataclass
class Features:
    kind: str
    unit: str = "line"
    points: list[Point] = field(default_factory=list)
    others: list[int] = field(default_factory=list)  # where lines, areas and the like are
    epsg: int | None = None  # if the file says that it is not in degrees

    def add(self, number: int, place: list[str], properties: dict[str, str]) -> None:
        x, y, z = (part.strip() for part in [*place, "", "", ""][:3])
        above = {"altitude": z} if z.strip("0.") else {}
        self.points.append((number, [x, y], above | properties))


def read_features(name: str, text: str, moving: bool) -> Features | None:
    """The points of a file in one of these formats; with `moving`, those of its tracks."""
    if re.match(r'\s*(\[\s*)?\{\s*"', text):
        found = _geojson(name, text)
    elif (tag := markup.root_tag(text)) in ("kml", "gpx"):
        found = (_kml if tag == "kml" else _gpx)(markup.tree(name, text), moving)
    elif tag:
        raise InputError(f"{name} is XML or HTML, not a table, KML or GPX: export it as CSV")
    else:
        return None
    if not found.points:
        others = f", only {counted(len(found.others), 'other shape')}" * bool(found.others)
        lack = "no point with a time" if moving else f"no points{others}"
        raise InputError(f"{name} is {found.kind} with {lack}")
    return found


def _geojson(name: str, text: str) -> Features:
    found = Features("GeoJSON", "feature")
    try:
        whole = json.loads(text, parse_float=str, parse_int=str, parse_constant=str, strict=False)
        features = whole if isinstance(whole, list) else whole.get("features", [whole])
        for number, feature in enumerate(features, 1):
            stated = {"id": feature["id"]} if "id" in feature else {}
            stated |= feature.get("properties") or {}
            properties = {key: _cell(value) for key, value in stated.items()}
            places = list(_places(feature if "coordinates" in feature else feature["geometry"]))
            for place in places:
                found.add(number, list(map(_cell, place)), properties)
            found.others += [number] * (not places)
        system = "" if isinstance(whole, list) else str(whole.get("crs"))
    except json.JSONDecodeError as error:
        cause = f"the JSON is cut off or malformed: {error.msg}"
        raise InputError(f"{name}, line {error.lineno}: {cause}") from None
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        raise InputError(f"{name} is JSON, not a table or GeoJSON: export it as CSV") from None
    if (code := re.search(r"EPSG.*?(\d{4,6})\b", system)) and int(code[1]) not in IN_DEGREES:
        found.epsg = int(code[1])
    return found


def _places(geometry: Any) -> Iterator[Any]:
    kind = geometry["type"].lower() if geometry else ""
    if kind == "point":
        yield geometry["coordinates"]
    elif kind == "multipoint":
        yield from geometry["coordinates"]
    elif kind == "geometrycollection":
        for part in geometry["geometries"]:
            yield from _places(part)


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return "/".join(_cell(part) or "-" for part in value)
    return "" if value is None else str(value)


def _kml(root: Element, moving: bool) -> Features:
    found, marks = Features("KML"), list(root.iter("placemark"))
    for mark, label in zip(marks, distinct(_text(m, "name") for m in marks), strict=True):
        before, properties = len(found.points), _kml_properties(mark)
        for point in _parts(mark, "point"):
            if properties.get("time") or not moving:
                found.add(_line(mark), _text(point, "coordinates").split(","), properties)
        for track in _parts(mark, "track") if moving else ():
            for when, place in zip(track.findall("when"), track.findall("coord"), strict=False):
                fix = {"name": label, "time": _text(when, ".")}
                found.add(_line(place), _text(place, ".").split(), fix)
        found.others += [_line(mark)] * (len(found.points) == before)
    return found


def _parts(mark: Element, tag: str) -> list[Element]:
    return [*mark.findall(tag), *mark.findall(f"*/{tag}")]


def _kml_properties(mark: Element) -> dict[str, str]:
    """Its data, and what its description lists as `key: value` or in a table of two columns."""
    listing = re.sub(r"(?i)</t[dh]>\s*<td[^<>]*>", ":", _text(mark, "description"))
    listing = re.sub(
        r"<[^<>]*>", "", re.sub(r"(?i)<(br|/?tr|/?p|li|/?div)\b[^<>]*>", "\n", listing)
    )
    pairs = re.findall(r"(?m)^([^:=\n]{1,40})[:=]+(.*)", html.unescape(listing))
    pairs += [(d.get("name", ""), _text(d, "value")) for d in mark.findall("extendeddata/data")]
    pairs += [(d.get("name", ""), _text(d, ".")) for d in mark.findall("extendeddata/*/simpledata")]
    own = {"name": _text(mark, "name"), "time": _text(mark, "timestamp/when")}
    stated = {key: value for key, value in own.items() if value}
    return stated | {key.strip(): v for key, v in pairs if key.strip().lower() not in stated}


def _gpx(root: Element, moving: bool) -> Features:
    found, tracks = Features("GPX"), root.findall("trk")
    if not moving:
        found.others = list(map(_line, tracks))
        for point in root.findall("wpt"):
            found.add(_line(point), _gpx_place(point), {"name": _text(point, "name")})
        return found
    for track, label in zip(tracks, distinct(_text(t, "name") for t in tracks), strict=True):
        for point in track.findall("trkseg/trkpt"):
            if time := _text(point, "time"):
                found.add(_line(point), _gpx_place(point), {"name": label, "time": time})
            else:
                found.others.append(_line(point))
    return found


def _gpx_place(point: Element) -> list[str]:
    return [point.get("lon", ""), point.get("lat", ""), _text(point, "ele")]


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _line(element: Element) -> int:
    return int(element.attrib[markup.LINE])
