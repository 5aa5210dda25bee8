"""A quantity's name and unit, with the prefix and the digits that suit its size."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

_PREFIXES = [
    {"bit/s": 1.0, "kbit/s": 1e3, "Mbit/s": 1e6, "Gbit/s": 1e9},
    {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9},
    {"B": 1.0, "kB": 1e3, "MB": 1e6, "GB": 1e9},
    {"ns": 1e-9, "µs": 1e-6, "ms": 1e-3, "s": 1.0},
]


class Shown(NamedTuple):
    title: str
    unit: str = ""
    scale: float = 1.0

    def value(self, value: float | None) -> str:
        return "-" if value is None else f"{_rounded(value / self.scale)} {self.unit}".rstrip()

    def interval(self, ends: list[float] | None) -> str:
        return span([_rounded(end / self.scale) for end in ends or []])


def fitted(shown: Shown, numbers: ArrayLike) -> Shown:
    """With another prefix if the largest of these unscaled numbers would be long or tiny."""
    top = np.nanmax(np.abs(np.array(numbers, float)), initial=0)
    units = next((units for units in _PREFIXES if shown.unit in units), None)
    if not units or not top or 0.1 <= top / shown.scale < 5000:
        return shown
    unit = max(units, key=lambda unit: units[unit] if units[unit] <= top else 0)
    return Shown(shown.title, unit, units[unit])


def for_table(shown: Shown, numbers: Iterable[float | None]) -> Shown:
    """Only a large rate changes its unit, so that the tables of different runs read alike."""
    other = fitted(shown, [number or 0 for number in numbers])
    return other if shown.unit.endswith("bit/s") and other.scale > shown.scale else shown


def span(ends: list[str]) -> str:
    """Nothing where both ends read the same."""
    return " to ".join(ends) if len(set(ends)) > 1 else ""


def _rounded(value: float) -> str:
    """To three significant digits, but with all those before the point."""
    decimals = min(max(2 - math.floor(math.log10(abs(value))), 0), 4) if value else 0
    return f"{value:,.{decimals}f}"
