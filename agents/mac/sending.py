"""The sending side of a sector: HARQ with stop-and-wait channels, and ARQ behind it."""

import math

import numpy as np
from numpy.typing import NDArray

from ifco.agents.mac.adaptation import averaged, choose_profile, learn, power_offset_db
from ifco.agents.mac.flow import AWAITING_FEEDBACK, FREE, TO_REPEAT, queued_bytes
from ifco.agents.mac.packing import pack
from ifco.agents.mac.ranges import add_range
from ifco.agents.mac.traffic import arrive, first_gap_frames
from ifco.agents.wire.rows import GRANT, OUTCOME, SEGMENTS, Record, Rows, rows_in
from ifco.channel.compiled import brief_kernel, float64, int64, kernel

SENT = np.dtype(
    [
        ("pending", "i4"),
        ("slot", "i4"),
        ("channel", "i4"),
        ("colour", "i4"),
        ("colouring", "i4"),
        ("decoded", "i4"),
        ("sinr_db", "f8"),
        ("offset_db", "f8"),
        ("capacity_bytes", "i4"),
        ("limit", "i4"),
    ]
)
"""A burst whose feedback does not count yet, at [frame % feedback delay, partition or sub-band]."""


@brief_kernel
def transmit(
    parameters: Rows,
    sector: int,
    owners: NDArray[np.int32],
    flows: Rows,
    sent: Rows,
    bursts: Rows,
    grants: bytes,
    feedback: bytes,
    start: int,
    stop: int,
) -> int:
    """Use the sector's grants in frames `start` to `stop - 1`, and return the number of bursts.

    `owners` has the terminal of each flow. Rows of other sectors and frames are passed over.
    """
    link = parameters[0]
    delay, partitions = sent.shape
    note_feedback(sector, sent, feedback)
    rows = rows_in(grants, GRANT)
    count = row = 0
    for frame in range(start, stop):
        for partition in range(partitions):
            entry = sent[frame % delay, partition]
            if entry["pending"]:
                flow, sinr_db = flows[entry["slot"]], entry["sinr_db"] - entry["offset_db"]
                learn(link, flow, entry["colour"], entry["colouring"], sinr_db)
                settle(link, flow, entry)
        while row < len(rows) and rows[row]["frame"] <= frame:
            grant = rows[row]
            row += 1
            if grant["frame"] < frame or grant["sector"] != sector:
                continue
            for slot in range(len(owners)):
                if owners[slot] == grant["terminal"] and flows[slot]["active"]:
                    entry = sent[frame % delay, grant["partition"]]
                    entry["slot"] = slot
                    count += _send(link, flows[slot], grant, entry, bursts[count])
    return count


@kernel
def note_feedback(sector: int, sent: Rows, feedback: bytes) -> None:
    """File the sector's outcomes with their bursts, where they wait until they count."""
    for outcome in np.frombuffer(feedback, OUTCOME):
        if outcome["sector"] == sector:
            entry = sent[outcome["frame"] % len(sent), outcome["partition"]]
            entry["decoded"] = outcome["decoded"]
            entry["sinr_db"] = outcome["sinr_cdb"] / 100


@kernel
def settle(link: Record, flow: Record, entry: Record) -> None:
    """Free a decoded burst's channel. A failed one is repeated, or at last left to ARQ."""
    entry["pending"] = 0
    channel = entry["channel"]
    yielded = float64(entry["capacity_bytes"] * entry["decoded"])
    flow["burst_bytes"] = averaged(flow["burst_bytes"], yielded, link["average_weight"])
    if entry["decoded"]:
        flow["state"][channel] = FREE
        for segment in range(SEGMENTS):
            flow["acknowledged_bytes"] += flow["length_bytes"][channel, segment]
    elif flow["attempt"][channel] + 1 < link["harq_transmissions"]:
        flow["state"][channel] = TO_REPEAT
    else:
        _give_to_arq(flow, int64(channel))


@kernel
def _give_to_arq(flow: Record, channel: int) -> None:
    """Free a HARQ channel, and queue its bytes to be packed anew."""
    flow["state"][channel] = FREE
    for segment in range(SEGMENTS):
        first, length = flow["first_byte"][channel, segment], flow["length_bytes"][channel, segment]
        if length:
            flow["arq_count"] = add_range(flow["arq"], flow["arq_count"], first, first + length)


@kernel
def next_channel(link: Record, flow: Record) -> int:
    """The HARQ channel of the failed burst with the oldest data, or else a free one, or -1."""
    free = channel = -1
    for index in range(link["harq_channels"]):
        if flow["state"][index] == FREE and free < 0:
            free = index
        elif flow["state"][index] == TO_REPEAT and (
            channel < 0 or flow["first_byte"][index, 0] < flow["first_byte"][channel, 0]
        ):
            channel = index
    return channel if channel >= 0 else free


@kernel
def load(link: Record, flow: Record, channel: int, profile: int, capacity_bytes: int) -> bool:
    """Pack a new burst into a free HARQ channel. Return whether there was anything to pack."""
    size_bytes = pack(link, flow, channel, capacity_bytes)
    flow["attempt"][channel], flow["profile"][channel] = 0, profile
    flow["size_bytes"][channel] = size_bytes
    return size_bytes > 0


@kernel
def launch(flow: Record, channel: int, entry: Record, burst: Record) -> None:
    """Copy what a HARQ channel holds into a burst, and have the channel await its feedback."""
    flow["state"][channel] = AWAITING_FEEDBACK
    entry["pending"], entry["channel"], burst["harq_channel"] = 1, channel, channel
    burst["profile"], burst["attempt"] = flow["profile"][channel], flow["attempt"][channel]
    burst["size_bytes"] = flow["size_bytes"][channel]
    for segment in range(SEGMENTS):
        burst["first_byte"][segment] = flow["first_byte"][channel, segment]
        burst["length_bytes"][segment] = flow["length_bytes"][channel, segment]


@kernel
def _send(link: Record, flow: Record, grant: Record, entry: Record, burst: Record) -> int:
    """Fill a grant with a repeat, or else a new burst. Return 1 if sent."""
    offset_db = power_offset_db(link, float64(grant["power"]))
    channel = next_channel(link, flow)
    if channel < 0:
        return 0
    if flow["state"][channel] == TO_REPEAT:
        flow["attempt"][channel] += 1
    else:
        profile = choose_profile(link, flow, grant["colour"], grant["colouring"], offset_db)
        if not load(link, flow, channel, profile, link["capacity_bytes"][profile]):
            return 0
    launch(flow, channel, entry, burst)
    entry["colour"], entry["colouring"] = grant["colour"], grant["colouring"]
    entry["offset_db"], entry["capacity_bytes"] = (
        offset_db,
        link["capacity_bytes"][burst["profile"]],
    )
    burst["frame"], burst["partition"] = grant["frame"], grant["partition"]
    burst["terminal"], burst["sector"] = grant["terminal"], grant["sector"]
    burst["power"] = grant["power"]
    return 1


@kernel
def abandon_harq(flows: Rows, slot: int) -> None:
    """Hand ARQ every burst of a flow that waits for a repeat."""
    flow = flows[slot]
    for channel in range(len(flow["state"])):
        if flow["state"][channel] == TO_REPEAT:
            _give_to_arq(flow, channel)


@kernel
def start_traffic(parameters: Rows, flows: Rows, slot: int, terminal: int, frame: int) -> None:
    """Set a flow's next arrival to one gap after `frame`."""
    gap = first_gap_frames(parameters[0], flows[slot], terminal)
    flows[slot]["next_arrival_frame"] = frame + gap


@kernel
def queue_arrivals(
    parameters: Rows, owners: NDArray[np.int32], flows: Rows, frame: int, arrivals: Rows
) -> int:
    """Queue what has arrived by `frame`, as far as `arrivals` has room. Return the rows used."""
    count = 0
    for slot in range(len(owners)):
        flow = flows[slot]
        while flow["active"] and flow["next_arrival_frame"] <= frame and count < len(arrivals):
            row = arrivals[count]
            row["frame"], row["terminal"] = math.ceil(flow["next_arrival_frame"]), owners[slot]
            row["packets"] = arrive(parameters[0], flow, int64(owners[slot]))
            count += 1
    return count


@kernel
def next_arrival_frame(flows: Rows) -> float:
    """The earliest over the active flows, or infinity."""
    earliest = math.inf
    for flow in flows:
        if flow["active"]:
            earliest = min(earliest, flow["next_arrival_frame"])
    return earliest


@kernel
def describe_queues(owners: NDArray[np.int32], flows: Rows, queues: Rows) -> int:
    """Write a row for each active flow. It is waiting if it has queued bytes or a repeat."""
    count = 0
    for slot in range(len(owners)):
        flow = flows[slot]
        if flow["active"]:
            waiting = queued_bytes(flow) > 0
            for state in flow["state"]:
                waiting |= state == TO_REPEAT
            row = queues[count]
            row["terminal"], row["waiting"] = owners[slot], waiting
            row["burst_bytes"] = 0.0 if math.isnan(flow["burst_bytes"]) else flow["burst_bytes"]
            count += 1
    return count


@kernel
def describe_usage(
    owners: NDArray[np.int32], flows: Rows, period_s: float, weight: float, usage: Rows
) -> int:
    """Average in what was acknowledged in the period that ends now. Return the rows used."""
    count = 0
    for slot in range(len(owners)):
        flow = flows[slot]
        if flow["active"]:
            latest_bps = 8 * flow["acknowledged_bytes"] / period_s
            flow["received_bps"] = averaged(flow["received_bps"], latest_bps, weight)
            flow["acknowledged_bytes"] = 0
            row = usage[count]
            row["terminal"], row["queued_bytes"] = owners[slot], queued_bytes(flow)
            row["received_bps"] = flow["received_bps"]
            count += 1
    return count
