"""The air interface: all that the agents need to know of a standard, as one value."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ifco.channel import coding, mcs
from ifco.channel.bler import GRID_DB, log_success_table, normal_log_success
from ifco.channel.profiles import PROFILES
from ifco.scenarios import limits, standards
from ifco.scenarios.schema import Settings

if TYPE_CHECKING:
    from ifco.scenarios.tables import BlerCurve

MAX_PROFILES = len(mcs.LTE_MCS)
CQIS = 16
FORMAT = np.dtype(
    [
        ("size_bytes", "i8"),
        ("code_block_bytes", "i8"),
        ("threshold_db", "f8"),
        ("curve", "i8"),
        ("midpoint_db", "f8"),
        ("spread_db", "f8"),
        ("beta", "f8"),
    ]
)
"""A burst of one profile on so many resources.

Its code blocks follow row `curve` of `log_success` at (SINR - midpoint) / spread. From
`threshold_db` it meets `link.target_error_rate`; that is infinite if it is never to be chosen.
"""

_WIMAX_PDU_BYTES = 2047
"""The length field of the 802.16 MAC header has 11 bits."""
_HIGHEST_CODE_RATE = {"lte": 0.93, "nr": 0.95}
"""Above it, a terminal need not try to decode."""
_CQI_BLOCK_BITS = 2000
_OUT_OF_RANGE_DB = 2.0
"""How far below CQI 1 a transceiver takes CQI 0 to be: one step of the table."""


@dataclass(frozen=True)
class Band:
    """An LTE or NR carrier. Its sub-bands are what fades, is reported and is scheduled as one."""

    blocks: NDArray[np.int64]
    """(sub-bands,) resource blocks. Each partition is equally many adjacent sub-bands."""
    width_hz: float
    """Of all resource blocks."""
    downlink_hz: float
    """The bandwidth times the downlink's share of it."""
    cqi_db: NDArray[np.float64]
    """(CQIS,) the SINR from which each CQI is reported, and that it is taken to mean."""
    cqi_beta: NDArray[np.float64]
    """(CQIS,)"""


@dataclass(frozen=True)
class AirInterface:
    profile_names: tuple[str, ...]
    formats: NDArray[np.void]
    """(resource blocks + 1, profiles) of `FORMAT`. 802.16e has row 0 alone, for a partition."""
    partition_blocks: int
    """The row of `formats` for the smallest partition."""
    log_success: NDArray[np.float64]
    """(curves, GRID_DB) the logarithm of the chance that one code block is decoded."""
    max_pdu_bytes: int
    band: Band | None
    """None under 802.16e, which has no fast scheduler."""


def air_interface(
    settings: Settings, partitions: int, curves: "Mapping[str, BlerCurve] | None" = None
) -> AirInterface:
    """For a scheme with so many partitions. `curves` replace those of 802.16e."""
    link = settings.link
    if not link.has_scheduler:
        return _wimax(settings, partitions, curves)
    blocks = standards.resource_blocks(settings)
    share = link.downlink_share if link.standard == "nr" else 1.0
    elements = round(link.data_elements * share)
    names, formats = _formats(link.standard, blocks, elements, link.target_error_rate)
    most = min(blocks, limits.SUBBANDS) // partitions
    subbands = partitions * min(-(-link.subbands // partitions), most)
    cqi = mcs.NR_CQI if link.standard == "nr" else mcs.LTE_CQI
    margin_db = NormalDist().inv_cdf(0.9) * coding.spread_db(_CQI_BLOCK_BITS)
    cqi_db = [coding.midpoint_db(*entry) + margin_db for entry in cqi]
    band = Band(
        blocks=np.diff(np.arange(subbands + 1) * blocks // subbands),
        width_hz=12 * blocks * standards.subcarrier_hz(settings),
        downlink_hz=settings.radio.bandwidth_hz * share,
        cqi_db=np.array([cqi_db[0] - _OUT_OF_RANGE_DB, *cqi_db]),
        cqi_beta=np.array([coding.beta(*entry) for entry in (cqi[0], *cqi)]),
    )
    whole_block = int(formats["size_bytes"].max())
    return AirInterface(
        names, formats, blocks // partitions, normal_log_success(), whole_block, band
    )


def _wimax(
    settings: Settings, partitions: int, curves: "Mapping[str, BlerCurve] | None"
) -> AirInterface:
    log_success = log_success_table(curves) if curves else _built_in_curves()
    formats = np.zeros(len(PROFILES), FORMAT)
    formats["size_bytes"] = [p.slot_bytes * (settings.link.slots // partitions) for p in PROFILES]
    formats["code_block_bytes"] = [profile.block_bytes for profile in PROFILES]
    formats["curve"], formats["spread_db"] = range(len(PROFILES)), 1
    code_blocks = -(-formats["size_bytes"] // formats["code_block_bytes"])
    good = code_blocks[:, None] * log_success >= np.log1p(-settings.link.target_error_rate)
    formats["threshold_db"] = np.where(good.any(axis=1), GRID_DB[good.argmax(axis=1)], np.inf)
    names = tuple(profile.name for profile in PROFILES)
    return AirInterface(names, formats[None], 0, log_success, _WIMAX_PDU_BYTES, None)


_built_in_curves = functools.cache(log_success_table)


@functools.lru_cache(8)
def _formats(
    standard: str, most_blocks: int, elements: int, target_error_rate: float
) -> tuple[tuple[str, ...], NDArray[np.void]]:
    """The name of each MCS, and its formats with `elements` data symbols per resource block."""
    counts = range(1, most_blocks + 1)
    table: list[tuple[int, list[mcs.Block]]]
    if standard == "lte":
        table = [(bits, [mcs.lte_block(row, n) for n in counts]) for bits, row in mcs.LTE_MCS]
    else:
        table = [
            (bits, [mcs.nr_block(n * elements * bits * rate, rate) for n in counts])
            for bits, rate in mcs.NR_MCS
        ]
    formats = np.zeros((most_blocks + 1, len(table)), FORMAT)
    formats["code_block_bytes"], formats["spread_db"], formats["beta"] = 1, 1, 1
    largest_bits: Any = 0
    for column, (symbol_bits, blocks) in zip(formats[1:].T, table, strict=True):
        bits, code_blocks, checked_bits = np.array(blocks).T
        code_rate = checked_bits / (np.array(counts) * elements * symbol_bits)
        column["size_bytes"] = bits // 8
        column["code_block_bytes"] = -(-bits // (8 * code_blocks))
        column["midpoint_db"] = coding.midpoint_db(symbol_bits, code_rate)
        column["spread_db"] = coding.spread_db(checked_bits / code_blocks)
        column["beta"] = coding.beta(symbol_bits, code_rate)
        needed = math.log1p(-target_error_rate) / code_blocks
        spreads = np.interp(needed, normal_log_success()[0], GRID_DB)
        usable = (code_rate <= _HIGHEST_CODE_RATE[standard]) & (bits > largest_bits)
        threshold_db = column["midpoint_db"] + spreads * column["spread_db"]
        column["threshold_db"] = np.where(usable, threshold_db, np.inf)
        largest_bits = np.where(usable, bits, largest_bits)
    names = tuple(f"{mcs.MODULATION_NAMES[bits]} {n}" for n, (bits, _) in enumerate(table))
    return names, formats
