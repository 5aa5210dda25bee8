"""What terminals read from pilots, as rows on the bus."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ifco.agents.wire.rows import SINE_SCALE, Rows, measurement_dtype, rows_in
from ifco.channel.compiled import brief_kernel
from ifco.channel.sinr import Paths
from ifco.channel.world import Links

SILENT_CDB = -32768


def measure(links: Links, home_sector: NDArray[np.int32]) -> Rows:
    """One row a terminal."""
    terminals, heard = links.sector.shape
    rows = np.empty(terminals, measurement_dtype(heard))
    rows["terminal"] = np.arange(terminals)
    rows["serving"] = np.where(links.present, home_sector, -1)
    rows["far_snr"] = links.far_snr
    rows["sector"] = links.sector
    rows["snr_cdb"] = to_cdb(links.snr)
    rows["sine"] = np.rint(links.sine * SINE_SCALE)
    return rows


def to_cdb(snr: NDArray[np.float32]) -> NDArray[np.float32]:
    """round(1000 log₁₀ snr), within the range of 16 bits."""
    with np.errstate(divide="ignore", invalid="ignore"):
        # NumPy's natural logarithm is five times as fast, but may round the other way.
        rough = np.log(snr) * np.float32(1000 / math.log(10))
        cdb: NDArray[np.float32] = np.rint(rough)
        close = np.flatnonzero(np.abs(rough - cdb) > 0.48)
    cdb.put(close, np.rint(1000 * np.log10(snr.take(close))))
    return cdb.clip(SILENT_CDB, 32767, out=cdb)


def in_terminal_order(payloads: list[bytes], heard: int) -> Rows:
    rows = np.frombuffer(b"".join(payloads), measurement_dtype(heard))
    return rows if len(payloads) == 1 else rows[np.argsort(rows["terminal"])]


def linear_snr(snr_cdb: NDArray[Any]) -> NDArray[np.float32]:
    return _linear().take(snr_cdb.view(np.uint16))


def paths_of(rows: Rows) -> Paths:
    """What measurements say of the sectors heard, in the units of `Links`."""
    shape = rows["sector"].shape
    paths = np.empty(shape, np.int32), np.empty(shape, np.float32), np.empty(shape, np.float32)
    _read_paths(rows.tobytes(), _linear(), *paths)
    return paths


@brief_kernel
def _read_paths(
    rows: bytes,
    linear: NDArray[np.float32],
    sector: NDArray[np.int32],
    snr: NDArray[np.float32],
    sine: NDArray[np.float32],
) -> None:
    """Each row ends with its three lists of m 16-bit words, so one kernel serves for every m."""
    words, (n, m) = rows_in(rows, np.int16), sector.shape
    for t in range(n):
        own = words[(t + 1) * len(words) // n - 3 * m :]
        for k in range(m):
            sector[t, k] = own[np.uint32(k)]
            snr[t, k] = linear[np.uint16(own[np.uint32(m + k)])]
            sine[t, k] = np.float32(own[np.uint32(2 * m + k)]) * np.float32(1 / SINE_SCALE)


@functools.cache
def _linear() -> NDArray[np.float32]:
    """The linear value of every 16-bit number of hundredths of a dB."""
    cdb = np.arange(2**16, dtype=np.uint16).view(np.int16)
    return np.where(cdb == SILENT_CDB, 0, 10 ** (cdb / 1000)).astype(np.float32)
