"""What terminals read from pilots, as rows on the bus."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ifco.agents.wire.rows import SINE_SCALE, Rows, measurement_dtype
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
    with np.errstate(divide="ignore"):
        rows["snr_cdb"] = np.rint(1000 * np.log10(links.snr)).clip(SILENT_CDB, 32767)
    rows["sine"] = np.rint(links.sine * SINE_SCALE)
    return rows


def in_terminal_order(payloads: list[bytes], heard: int) -> Rows:
    rows = np.frombuffer(b"".join(payloads), measurement_dtype(heard))
    return rows if len(payloads) == 1 else rows[np.argsort(rows["terminal"])]


def linear_snr(snr_cdb: NDArray[Any]) -> NDArray[np.float32]:
    return _linear().take(snr_cdb.view(np.uint16))


@functools.cache
def _linear() -> NDArray[np.float32]:
    """The linear value of every 16-bit number of hundredths of a dB."""
    cdb = np.arange(2**16, dtype=np.uint16).view(np.int16)
    return np.where(cdb == SILENT_CDB, 0, 10 ** (cdb / 1000)).astype(np.float32)
