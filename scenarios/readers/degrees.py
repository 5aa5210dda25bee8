"""Latitudes and longitudes, decimal or in degrees, minutes and seconds."""

import re

from ifco.scenarios.readers.numbers import LONGEST, SIGNS, BadCell

HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
LIMITS = {"latitude": 90, "longitude": 180}
SWAPPED = "are latitude and longitude swapped?"
PART = r"\d+(?:[.,]\d+)?"
MARKS = r"[\s°º˚:'′’‘´`\"″”“-]"
NOT_AN_ANGLE = "is not an angle in degrees"


def degrees(text: str, axis: str) -> float:
    """Such as -37.815, 37°48'54"S, S 37 48.9, 37d48m54sS, 374854S or 37S4854."""
    if len(text) > LONGEST:
        raise BadCell(NOT_AN_ANGLE)
    text = text.translate(SIGNS).upper().strip().removeprefix("'")
    text = re.sub(rf"({PART})\s*D(?:EG)?\s*({PART})\s*M\s*(?:({PART})\s*S)?", r"\1 \2 \3 ", text)
    letters = re.findall(r"[NSEW]", text) if not re.search(r"\dE[-+]\d", text) else []
    if len(letters) > 1:
        raise BadCell(NOT_AN_ANGLE)
    if letters and letters[0] not in HEMISPHERES[axis]:
        raise BadCell(f"is not a {axis}; {SWAPPED}")
    negative = text.startswith("-")
    if negative and letters and letters[0] in "NE":
        raise BadCell(f"has both a minus sign and {letters[0]}")
    value = _magnitude(_unpacked(text.lstrip("+-")) if letters else text.lstrip("+-"))
    return -value if negative or letters in (["S"], ["W"]) else value


def _unpacked(text: str) -> str:
    """Without the hemisphere, and with packed digits set apart."""
    packed = re.fullmatch(r"[NSEW]?(\d{2,3})[NSEW]?(\d\d)(\d\d(?:[.,]\d+)?)\s*[NSEW]?", text)
    return " ".join(packed.groups()) if packed else re.sub(r"[NSEW]", " ", text).strip()


def _magnitude(text: str) -> float:
    if re.fullmatch(r"(\d+[.,]?\d*|[.,]\d+)(E[-+]\d{1,2})?", text):
        return float(text.replace(",", "."))
    if not re.fullmatch(rf"(\d+{MARKS}+){{0,2}}{PART}{MARKS}*(?<!-)", text):
        raise BadCell(NOT_AN_ANGLE)
    parts = [float(part.replace(",", ".")) for part in re.findall(PART, text)]
    if any(part > 60 for part in parts[1:]):  # 60 itself comes from rounding
        raise BadCell("has more than 60 minutes or seconds")
    return float(sum(part / 60**place for place, part in enumerate(parts)))
