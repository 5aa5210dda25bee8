"""What users' files hold, once read. Positions are in local metres: x east, y north."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

PROFILE_NAMES = ("QPSK 1/2", "QPSK 3/4", "16QAM 1/2", "16QAM 3/4", "64QAM 2/3", "64QAM 3/4")


class Tilt(IntEnum):
    """How a site list's tilt relates to the electrical tilt that a pattern has of its own."""

    UNKNOWN = 0
    ON_TOP = 1
    WHOLE = 2


@dataclass(frozen=True, eq=False)
class Sites:
    """S sites with K sectors, at least one each. NaN stands for what the file does not say."""

    names: tuple[str, ...]  # [S], all different
    xy_m: Floats  # [S, 2]
    sector_site: NDArray[np.int64]  # [K], ascending
    azimuth_deg: Floats  # [K], counter-clockwise from +x, 0 to 360, ascending within a site
    height_m: Floats  # [K]
    tilt_deg: Floats  # [K], downwards; a scenario's are those beyond its pattern's own
    power_dbm: Floats  # [K]
    tilt_kind: NDArray[np.int64]  # [K], each a `Tilt`


@dataclass(frozen=True, eq=False)
class StartPositions:
    """Where T terminals start."""

    names: tuple[str, ...]  # [T], all different
    xy_m: Floats  # [T, 2]


@dataclass(frozen=True, eq=False)
class Traces:
    """T terminals that move in straight lines between W waypoints. Time 0 is frame 0.

    A terminal is absent before its first waypoint, and stands still after its last.
    """

    names: tuple[str, ...]  # [T], all different
    first: NDArray[np.int64]  # [T + 1], terminal t has waypoints first[t]:first[t + 1], at least 1
    time_s: Floats  # [W], strictly ascending for each terminal; may be negative
    xy_m: Floats  # [W, 2]
    present: NDArray[np.bool_]  # [W], from this waypoint until the next, or for ever


@dataclass(frozen=True, eq=False)
class Hotspots:
    """H discs with further terminals."""

    xy_m: Floats  # [H, 2]
    radius_m: Floats  # [H]
    terminals: NDArray[np.int64]  # [H]


@dataclass(frozen=True, eq=False)
class Cut:
    """A plane of an antenna pattern, to be interpolated with a period of 360°."""

    angle_deg: Floats  # strictly ascending, from -180 to below 180; 0 is the boresight
    gain_db: Floats  # relative to the peak, so at most 0


@dataclass(frozen=True, eq=False)
class AntennaPattern:
    """The pattern of one element."""

    peak_dbi: float  # NaN if the file gives only the shape
    horizontal: Cut  # angles counter-clockwise, seen from above
    vertical: Cut | None = None  # angles downwards


@dataclass(frozen=True, eq=False)
class BlerCurve:
    """The error rate of one FEC block, at two points or more."""

    sinr_db: Floats  # strictly ascending
    bler: Floats  # from 0 to 1 inclusive, never rising
