"""What a transceiver keeps for each terminal."""

import numpy as np

from ifco.agents.mac.parameters import MAX_HARQ_CHANNELS
from ifco.agents.mac.ranges import MAX_RANGES
from ifco.agents.wire.rows import SEGMENTS, Record
from ifco.channel.compiled import kernel
from ifco.scenarios.limits import SUBBANDS

FREE, AWAITING_FEEDBACK, TO_REPEAT = range(3)
"""States of a HARQ channel."""

COLOUR_AVERAGES = 512
"""Colours beyond these use the terminal's one average."""

FLOW = np.dtype(
    [
        ("active", "i8"),
        ("next_byte", "i8"),
        ("offered_bytes", "i8"),
        ("arrivals", "i8"),
        ("next_arrival_frame", "f8"),
        ("average_db", "f8"),
        ("burst_bytes", "f8"),
        ("acknowledged_bytes", "i8"),
        ("received_bps", "f8"),
        ("arq_count", "i8"),
        ("state", "u1", (MAX_HARQ_CHANNELS,)),
        ("attempt", "u1", (MAX_HARQ_CHANNELS,)),
        ("profile", "u1", (MAX_HARQ_CHANNELS,)),
        ("size_bytes", "u2", (MAX_HARQ_CHANNELS,)),
        ("length_bytes", "u2", (MAX_HARQ_CHANNELS, SEGMENTS)),
        ("first_byte", "i8", (MAX_HARQ_CHANNELS, SEGMENTS)),
        ("resource_blocks", "u2", (MAX_HARQ_CHANNELS,)),
        ("cqi", "u1", (SUBBANDS,)),
        ("offset_db", "f8"),
        ("average_bytes", "f8"),
        ("waits_from_frame", "i8"),
        ("arq", "i8", (MAX_RANGES, 2)),
        ("colouring", "i8"),
        ("colour_average_db", "f4", (COLOUR_AVERAGES,)),
    ]
)


@kernel
def queued_bytes(flow: Record) -> int:
    """What was never sent, and what ARQ is to send again."""
    queued: int = flow["offered_bytes"] - flow["next_byte"]
    for index in range(flow["arq_count"]):
        queued += flow["arq"][index, 1] - flow["arq"][index, 0]
    return queued
