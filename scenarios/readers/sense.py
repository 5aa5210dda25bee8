"""The one place where what was read is checked for sense, whatever format it came in."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ifco.scenarios.errors import counted
from ifco.scenarios.readers.remarks import Remarks
from ifco.scenarios.schema.radio import Antenna
from ifco.scenarios.tables import AntennaPattern, Cut, Floats, Sites, Tilt, Traces

LEAST_SPAN_M = 50
LIKELY_EIRP_DBM = 55
HIGHEST_DBI = 30
TALL_M = 200
STEEP_DEG = 25


def of_sites(sites: Sites) -> Iterator[str]:
    if 0 < (span_m := np.ptp(sites.xy_m, axis=0).max()) < LEAST_SPAN_M:
        yield f"the sites span only {span_m:.3g} m; x and y in km need the headings x_km, y_km"
    if (sites.power_dbm > LIKELY_EIRP_DBM).any():
        yield (
            f"powers of up to {np.nanmax(sites.power_dbm):.0f} dBm may include the antenna "
            'gain, which is added again; layout.columns.power = "-" ignores the column'
        )
    if (sites.power_dbm == 0).any():
        yield "a power of 0 is read as 0 dBm, or 1 mW; if it stands for unknown, empty the cell"
    if _mostly(sites.height_m > TALL_M, sites.height_m > 0):
        yield (
            f"most antennas are over {TALL_M} m high; head feet height_ft, and if heights are "
            'above sea level, layout.columns.height = "-" ignores the column'
        )
    if _mostly(sites.tilt_deg < 0, abs(sites.tilt_deg) > 0):
        yield "most tilted antennas point up; head tilts uptilt if negative is down, else downtilt"
    if _mostly(sites.tilt_deg > STEEP_DEG, sites.tilt_deg > 0):
        yield f"most tilts are over {STEEP_DEG}°; if they are tenths, add (0.1 deg) to the heading"
    if len(sites.azimuth_deg) > 2 and (abs(sites.azimuth_deg - 87) < 4.5).all():
        yield (
            "all antennas face north; head radians azimuth_rad, and if 0 stands for unknown, "
            'layout.columns.azimuth = "-" ignores the column'
        )


def of_places(xy_m: Floats) -> Iterator[str]:
    span_m = np.ptp(xy_m, axis=0).max()
    if len(xy_m) > 1 and not span_m:
        yield "all positions are the same"
    elif 0 < span_m < 1:
        yield (
            f"all positions lie within {span_m:.2g} m; head kilometres x_km and y_km, "
            'and for degrees set terminals.coordinates = "degrees"'
        )


def of_traces(traces: Traces) -> Iterator[str]:
    yield from of_places(traces.xy_m)
    rows = np.diff(traces.first)
    if len(rows) > 1 and _mostly(rows == 1, rows > 0) and np.ptp(traces.time_s[traces.first[:-1]]):
        yield (
            f"{(rows == 1).sum():,} of {counted(len(rows), 'terminal')} have one row each and "
            "never move; if the ids only number the rows, name another column in "
            'terminals.columns.name, or "-" for a single terminal'
        )


def of_pattern(pattern: AntennaPattern) -> Iterator[str]:
    cut = pattern.horizontal
    depth_db = -cut.gain_db.min()
    if _gain_db(cut, 0) < -1 and depth_db > 6:
        peak_deg = -cut.angle_deg[cut.gain_db.argmax()] % 360
        off_deg = min(peak_deg, 360 - peak_deg)
        yield f"the pattern is strongest {off_deg:g}° to the side; 0° must be the boresight"
    if 0 < depth_db <= 1:
        yield f"the pattern varies by only {depth_db:.2g} dB; gains must be in dB, not linear"
    if pattern.peak_dbi > HIGHEST_DBI:
        yield f"the pattern peaks at {pattern.peak_dbi:g} dBi; gains must be in dB, not linear"
    if np.ptp(cut.angle_deg) < 15:
        yield "the pattern covers less than 15°; head radians angle_rad"
    elif (widest_deg := abs(cut.angle_deg).max()) < 90:
        yield f"the pattern ends at {widest_deg:g}°, and that gain holds behind; add a row for 180°"
    if pattern.vertical:
        peak_deg = _peak_deg(pattern.vertical)
        if not -2 <= peak_deg <= STEEP_DEG:
            yield (
                f"the vertical plane is strongest {abs(peak_deg):g}° off the horizon; "
                "0° must be the horizon, and angles run downwards"
            )


def settle_tilts(
    sites: Sites | None, pattern: AntennaPattern | None, antenna: Antenna, remarks: Remarks
) -> Sites | None:
    """The sites with a pattern's own tilt counted once, and warnings of tilts that cannot act."""
    stated = sites.tilt_deg if sites else np.array([np.nan])
    tilted = ["the tilts of layout.sites_file"] * bool((abs(stated) > 0).any())
    by_setting = bool(pattern and antenna.tilt_deg and np.isnan(stated).any())
    tilted += ["antenna.tilt_deg"] * by_setting  # without a file, the settings alone show it
    vertical = pattern.vertical if pattern else antenna.vertical_beamwidth_deg
    if tilted and not vertical and antenna.column_elements == 1:
        fix = "set antenna.vertical_beamwidth_deg, such as 10"
        fix = "give antenna.pattern_file a column vertical_db" if pattern else fix
        remarks.warnings.append(
            f"{' and '.join(tilted)} can have no effect without a vertical pattern: {fix}"
        )
    own_deg = _peak_deg(pattern.vertical) if pattern and pattern.vertical else 0
    if not 1 <= own_deg <= STEEP_DEG:
        return sites
    own = f"antenna.pattern_file has a tilt of {own_deg:g}° of its own"
    if by_setting:
        remarks.warnings.append(f"{own}, and antenna.tilt_deg adds {antenna.tilt_deg:g}° to it")
    if sites is None:
        return None
    if ((sites.tilt_kind == Tilt.UNKNOWN) & (abs(stated) > 0)).any():
        remarks.warnings.append(
            f"{own}, and the tilts of layout.sites_file add to it; head them total_tilt "
            "if they include it, and mechanical_tilt if not"
        )
    if (whole := sites.tilt_kind == Tilt.WHOLE).any():
        remarks.notes.append(f"{own}; the electrical or total tilts of the sites take its place")
    return replace(sites, tilt_deg=stated - own_deg * whole)


def _mostly(odd: np.ndarray, among: np.ndarray) -> bool:
    return bool(odd.sum() > among.sum() / 2)


def _gain_db(cut: Cut, angle_deg: float) -> float:
    return float(np.interp(angle_deg, cut.angle_deg, cut.gain_db, period=360))


def _peak_deg(cut: Cut) -> float:
    """The middle of the main lobe. Of two equal lobes, that is the one ahead or below."""
    if _gain_db(cut, 0) == 0:
        return 0
    strongest = cut.angle_deg[cut.gain_db == 0]
    nearest = strongest[abs(strongest - 1e-3).argmin()]
    return float(strongest[(abs(strongest - nearest) < 4) & (strongest * nearest > 0)].mean())
