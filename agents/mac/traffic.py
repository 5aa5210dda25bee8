"""Packet arrivals at a constant rate, or in files with exponential gaps."""

import math

from ifco.agents.mac.parameters import CONSTANT
from ifco.agents.wire.rows import Record
from ifco.channel.compiled import kernel
from ifco.channel.streams import subkey, uniform


@kernel
def first_gap_frames(link: Record, flow: Record, terminal: int) -> float:
    """From a terminal's coming to its first arrival, with u uniform in [0, 1):

    interval × u at a constant rate, and -interval × ln(1 - u) for files.
    """
    draw = uniform(subkey(link["traffic_key"], terminal), flow["arrivals"])
    gap: float = link["arrival_interval_frames"]
    return gap * (draw if link["traffic"] == CONSTANT else -math.log1p(-draw))


@kernel
def arrive(link: Record, flow: Record, terminal: int) -> int:
    """Queue the next file, or all constant-rate packets of the next frame that has any."""
    flow["arrivals"] += 1
    packets: int = link["arrival_packets"]
    if link["traffic"] == CONSTANT:
        interval = link["arrival_interval_frames"]
        due = flow["next_arrival_frame"]
        packets = int((math.ceil(due) - due) / interval) + 1
        flow["next_arrival_frame"] += packets * interval
    else:
        flow["next_arrival_frame"] += first_gap_frames(link, flow, terminal)
    flow["offered_bytes"] += packets * link["packet_bytes"]
    return packets
