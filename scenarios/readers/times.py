"""Times as loggers and spreadsheets write them."""

import re
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from ifco.scenarios.errors import shown
from ifco.scenarios.readers import numbers
from ifco.scenarios.readers.numbers import BadCell
from ifco.scenarios.readers.qualifiers import SECONDS, unit_of
from ifco.scenarios.readers.table import Table
from ifco.scenarios.tables import Floats

DAY_S = 86_400
LATEST_S = 1e10  # the year 2286, as Unix time
NO_TIME = "is not a time: use seconds, 12:30:05 or 2024-01-31 12:30:05"
DURATION = re.compile(r"(?:(\d+):)?(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
CLOCK = re.compile(r"(?<!\d)(\d\d?):([0-5]\d)(?::([0-5]\d)(?:[.,:](\d+))?)?(?!\d)")
HALF_DAY = re.compile(r"(?<![a-z])([ap])\.?\s?m\b\.?|([上下])午")
ZONE = re.compile(r"(?<!\d)([-+])(0?\d|1[0-4]):?([0-5]\d)?$")
WEEKDAY_OR_ZONE = re.compile(
    r"\b((mon|tue|wed|thu|fri|sat|sun)[a-z]*|utc|gmt|z|[a-z]{1,2}[sde]t|uhr)\b"
)
SUMMER_TIME = re.compile(r"\b([a-z]{1,2}dt|[cemw]est|bst)\b")
# What is tried for a column's dates. Where several give the same times, the first is taken.
ORDERS = ("Y m d", "d m Y", "m d Y", "d m y", "m d y", "y m d", "d b Y", "b d Y", "d b y", "Y b d")
# Clocks with other marks than colons, after a date: 2024.03.25_12.00.05, and 20240325120005.
UNMARKED = (
    (re.compile(r"(?<=\d[ _T])(\d\d?)[.-](\d\d)[.-](\d\d)(?=$|[.,\s])"), r"\1:\2:\3"),
    (
        re.compile(r"^((?:19|20)\d\d)([01]\d)([0-3]\d)[ _T-]?(\d\d)(\d\d)(\d\d)(?!\d)"),
        r"\1-\2-\3 \4:\5:\6",
    ),
)


def read_times(table: Table) -> Floats:
    """Seconds since any moment, which is 1970 for dates."""
    cells, dates = table.cells["time"], table.cells.get("date", [])
    if not re.search(r":|\d[-./_]\d+[-./]\d", _marked(cells[0])):
        unix = re.fullmatch(r"[1-3]\d{12}((?:\d{3}){0,2})(\.\d*)?", cells[0])
        if unix and not unit_of(table.headings["time"], SECONDS):  # of the years 2001 to 2096
            table.qualify("time", ("(ms)", "(us)", "(ns)")[len(unix[1]) // 3])
        values = numbers.numbers(table, "time", SECONDS)
        if _is_clock_without_colons(np.unique(values)):
            table.doubts.append(
                f"{shown(cells[0])} is read as seconds, but the times jump as a clock's digits "
                "do; write a clock as 12:30:05"
            )
        if values.max() > LATEST_S:
            cause = "is too large for seconds: milliseconds need the heading time_ms"
            table.reject(int(np.argmax(values > LATEST_S)), "time", cause)
        if values.max() < 1 and (serials := numbers.plain(table, "date")) is not None:
            return values + serials  # a spreadsheet's date, and its share of a day
        table.leave("date")
        return values
    if len(set(dates)) > 1 and not re.search(r"\d[-./年]\d+[-./月]|\d{4}", cells[0].split(":")[0]):
        days = (re.sub(r"[ T]00:00:00$", "", date) for date in dates)  # as workbooks hold them
        cells[:] = (f"{day} {cell:0>8}" for day, cell in zip(days, cells, strict=True))
    else:
        table.leave("date")
    local_dates: dict[str, str] = {}  # by cell

    def seconds(cell: str) -> float:
        local_dates[cell], time_s = _stamp(cell)
        return time_s

    return _dated(table, numbers.parsed(table, "time", seconds), local_dates)


def _is_clock_without_colons(ascending: Floats) -> bool:
    """As in NMEA, where 125959 is followed by 130000."""
    steps, seconds = np.diff(ascending), ascending % 100
    fits = (seconds < 60) & (ascending % 10_000 < 6000) & (ascending < 240_000)
    return bool(fits.all() and len(steps) > 9 and np.median(steps) <= 10 and steps.max() > 40)


def _dated(table: Table, clock_s: Floats, dates: dict[str, str]) -> Floats:
    """Whether 03/04 is in March or April shows in the other dates, or else in the trace's span."""
    cells = table.cells["time"]
    if not any(dates.values()):
        return clock_s
    texts, which = np.unique([dates[cell] for cell in cells], return_inverse=True)
    is_dotted = re.search(r"\d\.\d", texts[0])  # as only those write who put the day first
    orders = [order for order in ORDERS if not (is_dotted and order[0] in "my")]
    days_s = np.array([[_midnight_s(text, order) for text in texts] for order in orders])
    readings = days_s[:, which] + clock_s
    unread = np.isnan(readings)
    if unread.any(axis=1).all():
        table.reject(int(unread[unread.sum(axis=1).argmin()].argmax()), "time", NO_TIME)
    readings = readings[~unread.any(axis=1)]
    values: Floats = readings[np.ptp(readings, axis=1).round().argmin()]
    if np.ptp(readings - values, axis=1).max() > 1:
        last = int(values.argmax())
        table.doubts.append(
            f"{shown(cells[last])} is taken as {datetime.fromtimestamp(values[last], UTC):%d %B %Y}"
            ", which gives the shortest trace; dates such as 2024-01-31 leave no doubt"
        )
    return values


def _marked(text: str) -> str:
    for pattern, colons in UNMARKED:
        text = pattern.sub(colons, text)
    return text


def _stamp(text: str) -> tuple[str, float]:
    """A date whose order is still open, if there is one, and the seconds to add to it."""
    if len(text) > numbers.LONGEST:
        raise BadCell(NO_TIME)
    if duration := DURATION.fullmatch(text):
        days, hours, minutes, rest = (numbers.number(part or "0") for part in duration.groups())
        return "", ((days * 24 + hours) * 60 + minutes) * 60 + rest
    if ":" not in text and ":" not in (text := _marked(text)):
        with suppress(BadCell):
            return "", numbers.number(text, SECONDS)
    with suppress(ValueError):
        moment = datetime.fromisoformat(text.upper())
        return "", moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return _local(text.lower())


def _local(text: str) -> tuple[str, float]:
    """A clock of 12 or 24 hours, with any date and zone."""
    half = HALF_DAY.search(text)
    clock = CLOCK.search(text := HALF_DAY.sub(" ", text))
    before, after = (text[: clock.start()], text[clock.end() :]) if clock else (text, "")
    hours, minutes, seconds = (int(part or 0) for part in (clock.groups() if clock else "000")[:3])
    if hours > (12 if half else 24):
        raise BadCell(NO_TIME)
    if half:
        hours = hours % 12 + 12 * ((half[1] or half[2]) in "p下")
    if zone := ZONE.search(after.strip()):
        minutes -= int(f"{zone[1]}1") * (60 * int(zone[2]) + int(zone[3] or 0))
    hours -= bool(SUMMER_TIME.search(after))
    fraction = float(f"0.{clock[4] or 0}") if clock else 0
    date = WEEKDAY_OR_ZONE.sub("", f"{before} {ZONE.sub('', after.strip())}").strip()
    if not (date or half):  # 12:30 alone may be hours or minutes
        raise BadCell(NO_TIME)
    return date, (hours * 60 + minutes) * 60 + seconds + fraction


def _midnight_s(date: str, order: str) -> float:
    words = (word[:3] if word.isalpha() else word for word in re.findall(r"\d+|[a-z]{2,}", date))
    try:
        day = datetime.strptime(" ".join(words), re.sub(r"\w", r"%\g<0>", order))
    except ValueError:
        return np.nan if date else 0
    return day.replace(tzinfo=UTC).timestamp()
