"""The fast scheduler of LTE and NR: a sector's slots, from feedback and CQIs to bursts."""

import math

import numpy as np
from numpy.typing import NDArray

from ifco.agents.mac.cqi import correct
from ifco.agents.mac.flow import TO_REPEAT
from ifco.agents.mac.sending import launch, load, note_feedback, settle
from ifco.agents.mac.sharing import (
    NOBODY,
    Floats,
    Ints,
    appraise,
    held_format,
    place_new_data,
    place_repeat,
)
from ifco.agents.wire.rows import GRANT, QUALITY, Record, Rows
from ifco.channel.compiled import float64, int64, kernel
from ifco.channel.streams import subkey


@kernel
def schedule(
    parameters: Rows,
    formats: Rows,
    sector: int,
    owners: NDArray[np.int32],
    flows: Rows,
    sent: Rows,
    bursts: Rows,
    terms: Rows,
    terms_frame: int,
    grants: bytes,
    feedback: bytes,
    quality: bytes,
    start: int,
    stop: int,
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
            holder[subband] = NOBODY
        report = _take_cqis(reported, report, frame, sector, owners, flows, subbands)
        now = terms[(frame - terms_frame) % len(terms)]
        if not link["gives_permits"]:
            grant = _take_grants(granted, grant, frame, sector, owners, now)
        if not appraise(link, flows, now, frame, channel, rate, worth):
            continue
        for slot in range(len(owners)):
            if channel[slot] >= 0 and flows[slot]["state"][channel[slot]] == TO_REPEAT:
                needed = int64(flows[slot]["resource_blocks"][channel[slot]])
                place_repeat(link, slot, needed, rate, holder)
        first = subkey(link["scheduling_key"], frame * 65536 + sector) % subbands
        place_new_data(link, formats, flows, now, first, worth, holder, bidder, sinr, blocks)
        for subband in range(subbands):
            slot = holder[subband]
            if slot == NOBODY or channel[slot] < 0:
                continue
            flow, entry, burst = flows[slot], sent[frame % delay, subband], bursts[count]
            if flow["state"][channel[slot]] == TO_REPEAT:
                flow["attempt"][channel[slot]] += 1
            else:
                profile, total, limit = held_format(
                    link, formats, flow, now, slot, holder, sinr, blocks
                )
                size_bytes = formats[total, profile]["size_bytes"]
                load(link, flow, channel[slot], profile, size_bytes)
                flow["size_bytes"][channel[slot]] = size_bytes
                flow["resource_blocks"][channel[slot]] = total
                flow["waits_from_frame"], entry["limit"] = frame + 1, limit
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
