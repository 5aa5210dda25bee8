"""The fast scheduler of LTE and NR: who gets which sub-band of a slot, within what is permitted."""

import math

import numpy as np
from numpy.typing import NDArray

from ifco.agents.mac.cqi import block_rate, choose_format, correct
from ifco.agents.mac.flow import TO_REPEAT, queued_bytes
from ifco.agents.mac.sending import launch, load, next_channel, note_feedback, settle
from ifco.agents.wire.rows import GRANT, QUALITY, Record, Rows
from ifco.channel.compiled import float64, int64, kernel
from ifco.channel.streams import subkey

TERMS = np.dtype([("power", "f4"), ("power_db", "f4"), ("weight", "f4"), ("price", "f4")])
"""On what terms a flow may have a partition. A power of 0 bars it."""

_NOBODY = -1
_LEAST_AVERAGE_BYTES = 1e-3
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@kernel
def schedule(
    parameters: Rows,
    formats: Rows,
    sector: int,
    owners: NDArray[np.int32],
    flows: Rows,
    sent: Rows,
    terms: Rows,
    terms_frame: int,
    grants: bytes,
    feedback: bytes,
    quality: bytes,
    start: int,
    stop: int,
    bursts: Rows,
) -> int:
    """Fill slots `start` to `stop - 1`, and return the number of rows in `bursts`.

    In each slot, feedback and CQIs count first. Repeats then take their sub-bands, new data takes
    the rest, and each terminal that holds any gets one burst over all of them.

    `terms` (frames, flows, partitions) repeats from `terms_frame`. Under a scheme that names its
    terminals, it is filled from `grants`. Rows of other sectors and frames are passed over.
    """
    link = parameters[0]
    delay, subbands = sent.shape
    note_feedback(sector, sent, feedback)
    granted, reported = np.frombuffer(grants, GRANT), np.frombuffer(quality, QUALITY)
    channel, holder = np.empty(len(owners), np.int64), np.empty(subbands, np.int64)
    rate, worth = np.empty((subbands, len(owners))), np.empty((subbands, len(owners)))
    sinr, blocks = np.empty(subbands, np.float32), np.empty(subbands, np.int64)
    bidder = np.empty(subbands, np.int64)
    count = grant = report = 0
    for frame in range(start, stop):
        for subband in range(subbands):
            entry = sent[frame % delay, subband]
            if entry["pending"]:
                correct(link, flows[entry["slot"]], entry)
                settle(link, flows[entry["slot"]], entry)
            holder[subband] = _NOBODY
        report = _take_cqis(reported, report, frame, sector, owners, flows, subbands)
        now = terms[(frame - terms_frame) % len(terms)]
        if not link["gives_permits"]:
            grant = _take_grants(granted, grant, frame, sector, owners, now)
        if not _appraise(link, flows, now, frame, channel, rate, worth):
            continue
        for slot in range(len(owners)):
            if channel[slot] >= 0 and flows[slot]["state"][channel[slot]] == TO_REPEAT:
                needed = int64(flows[slot]["resource_blocks"][channel[slot]])
                _place_repeat(link, slot, needed, rate, holder)
        first = subkey(link["scheduling_key"], frame * 65536 + sector) % subbands
        _place_new_data(link, formats, flows, now, first, worth, holder, bidder, sinr, blocks)
        for subband in range(subbands):
            slot = holder[subband]
            if slot == _NOBODY or channel[slot] < 0:
                continue
            flow, entry, burst = flows[slot], sent[frame % delay, subband], bursts[count]
            if flow["state"][channel[slot]] == TO_REPEAT:
                flow["attempt"][channel[slot]] += 1
            else:
                profile, total, limit = _format(
                    link, formats, flow, now, slot, holder, sinr, blocks
                )
                size_bytes = formats[total, profile]["size_bytes"]
                load(link, flow, channel[slot], profile, size_bytes)
                flow["size_bytes"][channel[slot]] = size_bytes
                flow["resource_blocks"][channel[slot]] = total
                flow["turn_frame"], entry["limit"] = frame, limit
            launch(flow, channel[slot], entry, burst)
            entry["slot"], entry["capacity_bytes"] = slot, burst["size_bytes"]
            burst["frame"], burst["terminal"], burst["sector"] = frame, owners[slot], sector
            count = _write_runs(link, flow, now, slot, rate, holder, bursts, count)
            channel[slot] = -1
    return count


@kernel
def _take_cqis(
    rows: Rows, at: int, frame: int, sector: int, owners: NDArray[np.int32], flows: Rows, size: int
) -> int:
    """Keep the CQIs that count from `frame`, reading on from row `at`. Return where to go on."""
    while at < len(rows) and rows[at]["frame"] <= frame:
        row = rows[at]
        at += 1
        if row["frame"] == frame and row["sector"] == sector:
            for slot in range(len(owners)):
                if owners[slot] == row["terminal"]:
                    for subband in range(size):
                        flows[slot]["cqi"][subband] = row["cqi"][subband]
    return at


@kernel
def _take_grants(
    rows: Rows, at: int, frame: int, sector: int, owners: NDArray[np.int32], terms: Rows
) -> int:
    """Permit each partition of `frame` to the one terminal granted it. Return where to go on."""
    for slot in range(len(owners)):
        for partition in range(terms.shape[1]):
            terms[slot, partition]["power"] = 0
    while at < len(rows) and rows[at]["frame"] <= frame:
        row = rows[at]
        at += 1
        if row["frame"] == frame and row["sector"] == sector:
            for slot in range(len(owners)):
                if owners[slot] == row["terminal"]:
                    term = terms[slot, row["partition"]]
                    term["power"], term["weight"] = row["power"], 1
                    term["power_db"] = 10 * math.log10(row["power"])
    return at


@kernel
def _appraise(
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
                worth[subband, slot] = term["weight"] * float64(frame + 1 - flow["turn_frame"])
            else:
                worth[subband, slot] = term["weight"] * expected * scale - term["price"]
    return anyone


@kernel
def _sinr_db(link: Record, flow: Record, term: Record, subband: int) -> float:
    """The SINR to expect: that of the CQI, plus the power and the outer loop's offset, in dB."""
    return float64(link["cqi_db"][flow["cqi"][subband]] + term["power_db"] + flow["offset_db"])


@kernel
def _place_repeat(link: Record, slot: int, needed: int, rate: Floats, holder: Ints) -> None:
    """Give a repeat its best free sub-bands, until it has about the `needed` resource blocks.

    It makes do with fewer if no more are permitted, but waits if other repeats have taken them.
    """
    blocks = link["subband_blocks"]
    permitted = free = 0
    for subband in range(len(holder)):
        if rate[subband, slot] > 0:
            permitted += blocks[subband]
            free += blocks[subband] * (holder[subband] == _NOBODY)
    missing, slack = min(needed, permitted), (blocks[0] - 1) // 2
    if free < missing - slack:
        return
    while missing > slack:
        best, highest = 0, 0.0
        for subband in range(len(holder)):
            if holder[subband] == _NOBODY and rate[subband, slot] > highest:
                best, highest = subband, rate[subband, slot]
        holder[best] = slot
        missing -= blocks[best]


@kernel
def _place_new_data(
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
        bidder[subband] = _NOBODY
    sated = _NOBODY
    while True:
        best, highest = -1, 0.0
        for step in range(subbands):
            subband = first + step - subbands * (first + step >= subbands)
            if holder[subband] != _NOBODY:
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
        flow, sated = flows[slot], _NOBODY
        wanted_bytes = queued_bytes(flow)
        if wanted_bytes > link["max_pdu_bytes"]:
            continue
        fragments = wanted_bytes // link["packet_bytes"] + 2
        wanted_bytes += link["pdu_overhead_bytes"] + fragments * link["packing_header_bytes"]
        profile, total, _ = _format(link, formats, flow, terms, slot, holder, sinr, blocks)
        if formats[total, profile]["size_bytes"] >= wanted_bytes:
            sated = slot
            for subband in range(subbands):
                worth[subband, slot] = 0


@kernel
def _format(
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


@kernel
def _write_runs(
    link: Record,
    flow: Record,
    terms: Rows,
    slot: int,
    rate: Floats,
    holder: Ints,
    bursts: Rows,
    first: int,
) -> int:
    """Spread the burst in row `first` over a row for each run of its sub-bands at one power.

    The flow's average is charged with what they are expected to carry. Return the next free row.
    """
    row, power = first - 1, 0.0
    for subband in range(len(holder)):
        if holder[subband] != slot:
            power = 0.0
            continue
        blocks, term = link["subband_blocks"][subband], link["subband_partition"][subband]
        flow["average_bytes"] += link["fairness_weight"] * rate[subband, slot] * blocks
        if terms[slot, term]["power"] != power:
            row, power = row + 1, float64(terms[slot, term]["power"])
            if row > first:
                bursts[row] = bursts[first]
            run = bursts[row]
            run["partition"], run["power"], run["resource_blocks"] = subband, power, 0
        bursts[row]["resource_blocks"] += blocks
    return row + 1
