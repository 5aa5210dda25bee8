"""Who gets which sub-band of a slot, within what is permitted: round robin or proportional fair.

`holder` has the flow of each sub-band. `rate` and `worth` are (sub-bands, flows). `sinr`, `blocks`
and `bidder` are scratch space, with an entry for each sub-band.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ifco.agents.mac.cqi import block_rate, choose_format
from ifco.agents.mac.flow import TO_REPEAT, queued_bytes
from ifco.agents.mac.sending import next_channel
from ifco.agents.wire.rows import Record, Rows
from ifco.channel.compiled import float64, kernel

TERMS = np.dtype([("power", "f4"), ("power_db", "f4"), ("weight", "f4"), ("price", "f4")])
"""On what terms a flow may have a partition. A power of 0 bars it."""

NOBODY = -1
_LEAST_AVERAGE_BYTES = 1e-3
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@kernel
def appraise(
    link: Record, flows: Rows, terms: Rows, frame: int, channel: Ints, rate: Floats, worth: Floats
) -> bool:
    """Find what each flow would get from each sub-band. Return whether any has something to send.

    `channel` is the HARQ channel that a flow would use, or -1. `rate` is its expected bytes per
    resource block, or 0 where it is barred. New data is worth

        weight × rate × blocks of a partition / average - price    under proportional fair,
        weight × slots since the flow's last new burst              under round robin,

    where the average of its expected bytes per slot fades over `link.fairness_window_s`.
    """
    anyone = False
    for slot in range(len(flows)):
        flow = flows[slot]
        flow["average_bytes"] *= 1 - link["fairness_weight"]
        channel[slot] = next_channel(link, flow) if flow["active"] else -1
        repeats = channel[slot] >= 0 and flow["state"][channel[slot]] == TO_REPEAT
        if not (repeats or queued_bytes(flow)):
            channel[slot] = -1
        scale = link["partition_blocks"] / (flow["average_bytes"] + _LEAST_AVERAGE_BYTES)
        for subband in range(len(rate)):
            term = terms[slot, link["subband_partition"][subband]]
            rate[subband, slot] = worth[subband, slot] = 0
            if channel[slot] < 0 or term["power"] == 0:
                continue
            anyone = True
            expected = rate[subband, slot] = block_rate(link, _sinr_db(link, flow, term, subband))
            if repeats:
                continue
            if link["round_robin"]:
                waited = frame + 1 - flow["waits_from_frame"]
                worth[subband, slot] = term["weight"] * float64(waited)
            else:
                worth[subband, slot] = term["weight"] * expected * scale - term["price"]
    return anyone


@kernel
def _sinr_db(link: Record, flow: Record, term: Record, subband: int) -> float:
    """The SINR to expect: that of the CQI, plus the power and the outer loop's offset, in dB."""
    return float64(link["cqi_db"][flow["cqi"][subband]] + term["power_db"] + flow["offset_db"])


@kernel
def place_repeat(link: Record, slot: int, needed: int, rate: Floats, holder: Ints) -> None:
    """Give a repeat its best free sub-bands, until it has about the `needed` resource blocks.

    It makes do with fewer if no more are permitted, but waits if other repeats have taken them.
    """
    blocks = link["subband_blocks"]
    permitted = free = 0
    for subband in range(len(holder)):
        if rate[subband, slot] > 0:
            permitted += blocks[subband]
            free += blocks[subband] * (holder[subband] == NOBODY)
    missing, slack = min(needed, permitted), (blocks[0] - 1) // 2
    if free < missing - slack:
        return
    while missing > slack:
        best, highest = 0, 0.0
        for subband in range(len(holder)):
            if holder[subband] == NOBODY and rate[subband, slot] > highest:
                best, highest = subband, rate[subband, slot]
        holder[best] = slot
        missing -= blocks[best]


@kernel
def place_new_data(
    link: Record,
    formats: Rows,
    flows: Rows,
    terms: Rows,
    first: int,
    worth: Floats,
    holder: Ints,
    bidder: Ints,
    sinr: NDArray[np.float32],
    blocks: Ints,
) -> None:
    """Give out the free pair of sub-band and flow that is worth most, while any is above 0.

    A flow drops out once its burst would empty its queue. Equal sub-bands go in order from
    `first`, so that lightly loaded sectors do not all start at the same end of the band.
    """
    subbands, slots = worth.shape
    for subband in range(subbands):
        bidder[subband] = NOBODY
    sated = NOBODY
    while True:
        best, highest = -1, 0.0
        for step in range(subbands):
            subband = first + step - subbands * (first + step >= subbands)
            if holder[subband] != NOBODY:
                continue
            if bidder[subband] == sated:
                leader, bid = 0, worth[subband, 0]
                for slot in range(1, slots):
                    leader = slot if worth[subband, slot] > bid else leader
                    bid = max(bid, worth[subband, slot])
                bidder[subband] = leader
            if worth[subband, bidder[subband]] > highest:
                best, highest = subband, worth[subband, bidder[subband]]
        if best < 0:
            return
        slot = holder[best] = bidder[best]
        flow, sated = flows[slot], NOBODY
        wanted_bytes = queued_bytes(flow)
        if wanted_bytes > link["max_pdu_bytes"]:
            continue
        fragments = wanted_bytes // link["packet_bytes"] + 2
        wanted_bytes += link["pdu_overhead_bytes"] + fragments * link["packing_header_bytes"]
        profile, total, _ = held_format(link, formats, flow, terms, slot, holder, sinr, blocks)
        if formats[total, profile]["size_bytes"] >= wanted_bytes:
            sated = slot
            for subband in range(subbands):
                worth[subband, slot] = 0


@kernel
def held_format(
    link: Record,
    formats: Rows,
    flow: Record,
    terms: Rows,
    slot: int,
    holder: Ints,
    sinr: NDArray[np.float32],
    blocks: Ints,
) -> tuple[int, int, int]:
    """For the sub-bands that a flow holds: its profile, their resource blocks, and its limit."""
    count = total = 0
    for subband in range(len(holder)):
        if holder[subband] == slot:
            term = terms[slot, link["subband_partition"][subband]]
            sinr[count] = math.exp(math.log(10) / 10 * _sinr_db(link, flow, term, subband))
            blocks[count] = link["subband_blocks"][subband]
            total += blocks[count]
            count += 1
    profile, limit = choose_format(link, formats[total], sinr, blocks, count)
    return profile, total, limit
