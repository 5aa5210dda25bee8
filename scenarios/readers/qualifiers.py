"""What a heading says beside its quantity: a unit, a scale, or that it is another quantity."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping

Units = Mapping[str, Callable[[float], float]]  # the first that `float` converts is our own

FOOT_M = 0.3048
FEET = ("ft", "feet", "foot", "ftus", "usft")
METRES: Units = {
    **dict.fromkeys(("m", "metres", "meters", "metre", "meter", "metros", "м", "米"), float),
    **dict.fromkeys(FEET, lambda feet: feet * FOOT_M),
    "km": lambda km: km * 1000,
    "dm": lambda dm: dm / 10,
    "cm": lambda cm: cm / 100,
    "mm": lambda mm: mm / 1000,
    **dict.fromkeys(("yd", "yards"), lambda yards: yards * 3 * FOOT_M),
    **dict.fromkeys(("mi", "miles"), lambda miles: miles * 5280 * FOOT_M),
}
DEGREES: Units = {
    **dict.fromkeys(("°", "º", "deg", "degree", "degrees", "degres", "grad", "grados"), float),
    **dict.fromkeys(("graus", "gradi", "град", "度"), float),
    **dict.fromkeys(("rad", "radian", "radians"), math.degrees),
    "mrad": lambda mrad: math.degrees(mrad / 1000),
    **dict.fromkeys(("gon", "grads", "gradians"), lambda gon: gon * 0.9),
}
DBM: Units = {
    **dict.fromkeys(("dbm", "дбм"), float),
    "dbw": lambda dbw: dbw + 30,
    "mw": lambda mw: 10 * math.log10(mw),
    "kw": lambda kw: 10 * math.log10(kw) + 60,
    **dict.fromkeys(("w", "watt", "watts", "вт"), lambda watts: 10 * math.log10(watts) + 30),
}
SECONDS: Units = {
    **dict.fromkeys(("s", "sec", "seconds"), float),
    **dict.fromkeys(("ms", "millis", "milliseconds"), lambda ms: ms / 1000),
    **dict.fromkeys(("us", "μs", "micros", "microseconds"), lambda us: us / 1e6),
    **dict.fromkeys(("ns", "nanos", "nanoseconds"), lambda ns: ns / 1e9),
    **dict.fromkeys(("min", "minutes"), lambda minutes: minutes * 60),
    **dict.fromkeys(("h", "hours"), lambda hours: hours * 3600),
    "days": lambda days: days * 86_400,
}
UNITS = dict.fromkeys(("x", "y", "height"), METRES) | dict.fromkeys(("azimuth", "tilt"), DEGREES)
UNITS |= {"power": DBM, "time": SECONDS}
JOINED = ("ft", "km", "cm", "ms", "mw", "kw", "db")  # other short units also end ordinary words

SCALE = re.compile(
    r"(?i)(?<![\d.,])0[.,](?P<zeros>0*)1(?!\d)|(?:1?/|[×*]|(?<![a-z])x) ?1(?P<tens>0+)(?!\d|\^)"
    r"|(?:1e-?|10\^-?|(?<=[_ (])e|(?<=[a-z])(?-i:E))(?P<power>[5-7])\b"
    r"|(?:1e|10\^)-?(?P<small>[1-4])\b"
    r"|(?P<tenth>tenths?|zehntel|dixi[eè]mes?|d[eé]cimas|deci(?=deg))"
    r"|(?P<hundredth>hundredths?|centi(?=deg))|(?P<millionth>micro(?=deg))"
)
# Each of these makes a column another quantity than the one that we read.
OTHER = {
    "height": {
        "is above sea level": r"\b(m?a?msl|m?asl|aod|sea|m? ?(u ?)?nh?n|m?u ?m|m?snm|m?slm|ngf|nap"
        r"|m?npm|mer|mar|meer\w*|absolute?|моря)\b|海拔",
        "is above the terrain's average": r"\bhaat\b",
    },
    "power": {
        "includes the antenna gain": r"\b(e?irp|erp|pire|par$|radiated|эиим)\b|eirp",
        "is not that of the whole band": r"\b(rs|re|epre|pilot|cpich|p?rb|subcarrier)\b"
        r"|(/|per )\d* ?[mk]?hz",
    },
}
DOUBTFUL = r"magn\w*|mils?|ccw|counter\w*|anti\w*|nad27|ed50|gcj\w*|bd09\w*|osgb\w*|tokyo"
HARMLESS = re.compile(
    r"s?\d|84|180|360|4326|[a-d]|i+|iv|th|ret|negative|carrier"
    r"|alpha|beta|gamma|in|of|an?|the|from|to|units?|agl|above|ground|level|true|tn?"
    r"|north|clockwise|cw"
    r"|wgs\d*|etrs\d*|nad83|gps|utm|dd|dms|dec|decimal\w*|[nsewo]|east|south|west|utc|gmt|unix"
    r"|epoch|local|total|mech\w*|ele[ck]\w*|down\w*|up\w*|positive|sector\d?|us|survey|relative"
)


def plain_words(heading: str) -> str:
    """In lower case, without accents or the dots of abbreviations, and with spaces for `_`."""
    text = unicodedata.normalize("NFKD", heading.replace("º", "°").casefold())
    return "".join(c for c in text if c != "." and not unicodedata.combining(c)).replace("_", " ")


def unit_of(heading: str, units: Units) -> str:
    """The unit that a heading names, as in `Height (ft)`, `height_ft` or `Powerdbw`."""
    words: list[str] = re.findall(r"[^\W\d]+|%", plain_words(heading.replace(".", " ")))
    if apart := [word for word in words if word in units]:
        return apart[-1]
    whole = re.sub(r"agl$", "", "".join(words))
    joined = [name for name in units if (len(name) > 2 or name in JOINED) and whole.endswith(name)]
    return max(joined, key=len, default="w" if whole.endswith("powerw") and "w" in units else "")


def steps_per_unit(heading: str) -> int:
    """10 under `Tilt (0.1°)`, `tilt x10` or `tilt in tenths`, and 10⁷ under `latitudeE7`."""
    if not (scale := SCALE.search(heading)):
        return 1
    kind = scale.lastgroup or ""
    digits = {"zeros": len(scale[kind]) + 1, "tens": len(scale[kind])}
    digits |= {"tenth": 1, "hundredth": 2, "millionth": 6}
    return int(10 ** (digits.get(kind) or int(scale[kind])))


def other_quantity(role: str, heading: str) -> str:
    """Why a column that resembles a role is not that role, if its heading says so."""
    reasons = OTHER.get(role, {})
    return next((why for why in reasons if re.search(reasons[why], plain_words(heading))), "")


def not_understood(heading: str, units: Units) -> list[str]:
    """The words of a heading that may change what its numbers mean."""
    text = plain_words(SCALE.sub(" ", heading))
    bracketed = re.findall(r"\d/\d+|\w+|%", "".join(re.findall(r"[(\[].*", text)))
    words = [word for word in bracketed if word not in units and not HARMLESS.fullmatch(word)]
    return words or re.findall(rf"\b(?:{DOUBTFUL}|from (?:east|south|west))\b", text)
