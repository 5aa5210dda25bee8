"""The tables of LTE and NR: modulation and coding schemes (MCS), CQIs and block sizes."""

import bisect
import math
from typing import NamedTuple

import numpy as np

MODULATION_NAMES = {2: "QPSK", 4: "16QAM", 6: "64QAM", 8: "256QAM"}
CRC_BITS = 24


class Coding(NamedTuple):
    symbol_bits: int
    code_rate: float


class Block(NamedTuple):
    """A transport block, and what the encoder makes of it."""

    bits: int
    code_blocks: int
    checked_bits: int
    """With all CRCs."""


def _codings(rates_x1024: dict[int, list[float]]) -> tuple[Coding, ...]:
    return tuple(Coding(bits, rate / 1024) for bits, rates in rates_x1024.items() for rate in rates)


# TS 38.214, tables 5.2.2.1-2 (which is LTE's too) and 5.2.2.1-3, from CQI 1.
LTE_CQI = _codings(
    {2: [78, 120, 193, 308, 449, 602], 4: [378, 490, 616], 6: [466, 567, 666, 772, 873, 948]}
)
NR_CQI = _codings(
    {2: [78, 193, 449], 4: [378, 490, 616], 6: [466, 567, 666, 772, 873], 8: [711, 797, 885, 948]}
)
# TS 38.214, table 5.1.3.1-2.
NR_MCS = _codings(
    {
        2: [120, 193, 308, 449, 602],
        4: [378, 434, 490, 553, 616, 658],
        6: [466, 517, 567, 616, 666, 719, 772, 822, 873],
        8: [682.5, 711, 754, 797, 841, 885, 916.5, 948],
    }
)
# TS 36.213, table 7.1.7.1-1: the bits per symbol and the row of block sizes of each MCS.
LTE_MCS = tuple(
    (bits, row)
    for bits, rows in {2: range(10), 4: range(9, 16), 6: range(15, 27)}.items()
    for row in rows
)

# TS 36.213, table 7.1.7.2.1-1, for so many resource blocks.
_LTE_COLUMNS = (1, 3, 6, 15, 25, 50, 75, 100)
_LTE_BITS = (
    (16, 56, 152, 392, 680, 1384, 2088, 2792),
    (24, 88, 208, 520, 904, 1800, 2728, 3624),
    (32, 144, 256, 648, 1096, 2216, 3368, 4584),
    (40, 176, 328, 872, 1416, 2856, 4392, 5736),
    (56, 208, 408, 1064, 1800, 3624, 5352, 7224),
    (72, 224, 504, 1320, 2216, 4392, 6712, 8760),
    (88, 256, 600, 1544, 2600, 5160, 7736, 10296),
    (104, 328, 712, 1800, 3112, 6200, 9144, 12216),
    (120, 392, 808, 2088, 3496, 6968, 10680, 14112),
    (136, 456, 936, 2344, 4008, 7992, 11832, 15840),
    (144, 504, 1032, 2664, 4392, 8760, 12960, 17568),
    (176, 584, 1192, 2984, 4968, 9912, 15264, 19848),
    (208, 680, 1352, 3368, 5736, 11448, 16992, 22920),
    (224, 744, 1544, 3880, 6456, 12960, 19080, 25456),
    (256, 840, 1736, 4264, 7224, 14112, 21384, 28336),
    (280, 904, 1800, 4584, 7736, 15264, 22920, 30576),
    (328, 968, 1928, 4968, 7992, 16416, 24496, 32856),
    (336, 1064, 2152, 5352, 9144, 18336, 27376, 36696),
    (376, 1160, 2344, 5992, 9912, 19848, 29296, 39232),
    (408, 1288, 2600, 6456, 10680, 21384, 32856, 43816),
    (440, 1384, 2792, 6968, 11448, 22920, 35160, 46888),
    (488, 1480, 2984, 7480, 12576, 25456, 37888, 51024),
    (520, 1608, 3240, 7992, 13536, 27376, 40576, 55056),
    (552, 1736, 3496, 8504, 14112, 28336, 43816, 57336),
    (584, 1800, 3624, 9144, 15264, 30576, 45352, 61664),
    (616, 1864, 3752, 9528, 15840, 31704, 46888, 63776),
    (712, 2216, 4392, 11064, 18336, 36696, 55056, 75376),
)
# TS 38.214, table 5.1.3.2-1.
_NR_SMALL_BITS = (
    *range(24, 192, 8), *range(192, 384, 16), *range(384, 576, 24), *range(576, 768, 32),
    768, 808, 848, 888, 928, 984, 1032, 1064, *range(1128, 1352, 32), *range(1352, 1992, 64),
    *range(2024, 2344, 64), *range(2408, 2920, 64), 2976, 3104, 3240, 3368, 3496, 3624, 3752, 3824,
)  # fmt: skip


def lte_block(row: int, resource_blocks: int) -> Block:
    """The standard's size for every whole carrier, and interpolated between them."""
    bits = 8 * round(float(np.interp(resource_blocks, _LTE_COLUMNS, _LTE_BITS[row])) / 8)
    return _segmented(bits, CRC_BITS, 6144)


def nr_block(information_bits: float, code_rate: float) -> Block:
    """TS 38.214, 5.1.3.2, from N_info = elements × bits per symbol × code rate."""
    if information_bits <= 3824:
        step = 2 ** max(3, math.floor(math.log2(information_bits)) - 6)
        bits = _NR_SMALL_BITS[bisect.bisect_left(_NR_SMALL_BITS, information_bits // step * step)]
        return _segmented(bits, 16, 3840)
    step = 2 ** (math.floor(math.log2(information_bits - CRC_BITS)) - 5)
    bits = max(3840, step * math.floor((information_bits - CRC_BITS) / step + 0.5))
    longest_bits = 3840 if code_rate <= 0.25 else 8448
    unit = 8 * _segmented(bits, CRC_BITS, longest_bits).code_blocks
    return _segmented(-(-(bits + CRC_BITS) // unit) * unit - CRC_BITS, CRC_BITS, longest_bits)


def _segmented(bits: int, crc_bits: int, longest_bits: int) -> Block:
    """A block too long for one code block is cut into several, each with a CRC of its own."""
    if bits + crc_bits <= longest_bits:
        return Block(bits, 1, bits + crc_bits)
    count = -(-(bits + crc_bits) // (longest_bits - CRC_BITS))
    return Block(bits, count, bits + crc_bits + count * CRC_BITS)
