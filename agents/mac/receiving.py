"""The receiving side: chase combining, decoding and in-order reassembly."""

import math

import numpy as np
from numpy.typing import NDArray

from ifco.agents.mac.parameters import MAX_HARQ_CHANNELS
from ifco.agents.mac.ranges import MAX_RANGES, add_range, remove_range
from ifco.agents.wire.rows import BURST, SEGMENTS, Record, Rows, rows_in
from ifco.channel.bler import LOWEST_DB, burst_success
from ifco.channel.compiled import brief_kernel, float64, int64, kernel
from ifco.channel.streams import subkey, uniform

RECEIVER = np.dtype(
    [
        ("next_byte", "i8"),
        ("early_count", "i8"),
        ("combined_sinr", "f8", (MAX_HARQ_CHANNELS,)),
        ("first_blocks", "i8", (MAX_HARQ_CHANNELS,)),
        ("early", "i8", (MAX_RANGES, 2)),
    ]
)
HIGHEST_DB = 300.0


@brief_kernel
def receive(
    parameters: Rows,
    formats: Rows,
    log_success: NDArray[np.float64],
    first_terminal: int,
    receivers: Rows,
    outcomes: Rows,
    bursts: bytes,
    sinrs: bytes,
) -> int:
    """Decode bursts, each terminal's in order of time, into one outcome each. Return the count.

    A burst is decoded with the chance of its format at the sum of its transmissions' linear SINRs
    (chase combining). Each counts in proportion to its resource blocks, over those of the first.
    """
    link = parameters[0]
    rows, linear = rows_in(bursts, BURST), rows_in(sinrs, np.float32)
    for index in range(len(rows)):
        burst, outcome, sinr = rows[index], outcomes[index], float64(linear[index])
        receiver = receivers[burst["terminal"] - first_terminal]
        sinr_db = combined_db = _decibels(sinr)
        combined, channel = receiver["combined_sinr"], burst["harq_channel"]
        first_blocks = receiver["first_blocks"]
        if burst["attempt"]:
            if first_blocks[channel]:
                sinr *= burst["resource_blocks"] / first_blocks[channel]
            sinr += combined[channel]
            combined_db = _decibels(sinr)
        else:
            first_blocks[channel] = burst["resource_blocks"]
        combined[channel] = sinr
        form = formats[first_blocks[channel], burst["profile"]]
        code_blocks = -(-int64(burst["size_bytes"]) // form["code_block_bytes"])
        spreads = (combined_db - form["midpoint_db"]) / form["spread_db"]
        chance = burst_success(log_success, form["curve"], code_blocks, spreads)
        key = subkey(link["decoding_key"], int64(burst["terminal"]))
        decoded = uniform(key, burst["frame"] * 256 + burst["partition"]) < chance
        outcome["frame"], outcome["partition"] = burst["frame"], burst["partition"]
        outcome["terminal"], outcome["sector"] = burst["terminal"], burst["sector"]
        outcome["profile"], outcome["attempt"] = burst["profile"], burst["attempt"]
        outcome["decoded"], outcome["sinr_cdb"] = decoded, math.floor(100 * sinr_db + 0.5)
        outcome["resource_blocks"] = burst["resource_blocks"]
        outcome["packets"] = _reassemble(receiver, burst, link["packet_bytes"]) if decoded else 0
    return len(rows)


@kernel
def _decibels(linear: float) -> float:
    """10 log₁₀, kept within what an outcome can carry."""
    return min(max(10 * math.log10(max(linear, 1e-30)), LOWEST_DB), HIGHEST_DB)


@kernel
def _reassemble(receiver: Record, burst: Record, packet_bytes: int) -> int:
    """Take a decoded burst's data and return how many packets it completes, in order."""
    early, count = receiver["early"], receiver["early_count"]
    for segment in range(SEGMENTS):
        first, length = burst["first_byte"][segment], burst["length_bytes"][segment]
        if length:
            count = add_range(early, count, first, first + length)
    before: int = receiver["next_byte"]
    after = before
    if count and early[0, 0] == before:
        after = early[0, 1]
        count = remove_range(early, count, 0)
    receiver["next_byte"], receiver["early_count"] = after, count
    return after // packet_bytes - before // packet_bytes
