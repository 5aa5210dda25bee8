"""Reports as coarse as the scenario says: errors in level and angle, and only the strongest."""

import math

import numpy as np

from ifco.agents.wire.readings import SILENT_CDB, linear_snr
from ifco.agents.wire.rows import SINE_SCALE, Rows, measurement_dtype
from ifco.channel.compiled import int64, kernel
from ifco.channel.streams import subkey, uniform
from ifco.scenarios.schema.terminals import Terminals


def reported_sectors(settings: Terminals, heard: int) -> int:
    return min(settings.report_sectors or heard, heard)


def as_reported(rows: Rows, frame: int, settings: Terminals, key: int) -> Rows:
    """What terminals report of their exact measurements, in which `serving` is filled in."""
    if settings.report_error_db or settings.report_error_deg:
        rows = rows.copy()
        error_cdb, error_rad = (
            100 * settings.report_error_db,
            math.radians(settings.report_error_deg),
        )
        _add_errors(rows, frame, error_cdb, error_rad, key)
    heard = rows["sector"].shape[1]
    count = reported_sectors(settings, heard)
    return rows if count == heard else _strongest(rows, count)


def _strongest(rows: Rows, count: int) -> Rows:
    """Keep the serving sector and the strongest others, and add the rest to `far_snr`."""
    snr = linear_snr(rows["snr_cdb"])
    own = rows["sector"] == rows["serving"][:, None]
    order = np.argsort(np.where(own, -np.inf, -snr), axis=1, kind="stable")
    short = np.empty(len(rows), measurement_dtype(count))
    short["terminal"], short["serving"] = rows["terminal"], rows["serving"]
    short["far_snr"] = rows["far_snr"] + np.take_along_axis(snr, order[:, count:], 1).sum(axis=1)
    kept = np.sort(order[:, :count], axis=1)
    for name in ("sector", "snr_cdb", "sine"):
        short[name] = np.take_along_axis(rows[name], kept, 1)
    return short


@kernel
def _add_errors(rows: Rows, frame: int, error_cdb: float, error_rad: float, key: int) -> None:
    """Add σ z to each level and angle, with z normal by Box and Muller's method.

    The draws depend on the key, the terminal, the frame and the sector alone.
    """
    for row in rows:
        stream = subkey(subkey(key, int64(row["terminal"])), frame)
        for at in range(len(row["sector"])):
            if row["snr_cdb"][at] == SILENT_CDB:
                continue
            draw = 2 * int64(row["sector"][at])
            radius = math.sqrt(-2 * math.log1p(-uniform(stream, draw)))
            turn = 2 * math.pi * uniform(stream, draw + 1)
            cdb = row["snr_cdb"][at] + error_cdb * radius * math.cos(turn)
            angle = math.asin(row["sine"][at] / SINE_SCALE) + error_rad * radius * math.sin(turn)
            row["snr_cdb"][at] = min(max(round(cdb), SILENT_CDB + 1), -SILENT_CDB - 1)
            row["sine"][at] = round(math.sin(angle) * SINE_SCALE)
