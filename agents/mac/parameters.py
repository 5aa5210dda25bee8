"""The link's settings, as one record that kernels can read."""

import numpy as np
from numpy.typing import NDArray

from ifco.agents.wire.rows import Rows
from ifco.channel.bler import GRID_DB
from ifco.channel.profiles import PROFILES
from ifco.scenarios.schema import Settings

GREEDY, CONSTANT, FILES = range(3)
MAX_HARQ_CHANNELS = 16

PARAMETERS = np.dtype(
    [
        ("capacity_bytes", "i8", (len(PROFILES),)),
        ("block_bytes", "i8", (len(PROFILES),)),
        ("threshold_db", "f8", (len(PROFILES),)),
        ("average_weight", "f8"),
        ("per_colour", "i8"),
        ("follows_power", "i8"),
        ("colour_weight", "f8"),
        ("harq_channels", "i8"),
        ("harq_transmissions", "i8"),
        ("pdu_overhead_bytes", "i8"),
        ("fragment_header_bytes", "i8"),
        ("packing_header_bytes", "i8"),
        ("packet_bytes", "i8"),
        ("traffic", "i8"),
        ("arrival_packets", "i8"),
        ("arrival_interval_frames", "f8"),
        ("traffic_key", "i8"),
        ("decoding_key", "i8"),
    ]
)


def link_parameters(
    settings: Settings,
    partitions: int,
    adaptation: str,
    log_success: NDArray[np.float64],
    traffic_key: int,
    decoding_key: int,
) -> Rows:
    link, traffic = settings.link, settings.traffic
    capacity_bytes = np.array([p.slot_bytes * (link.slots // partitions) for p in PROFILES])
    block_bytes = np.array([profile.block_bytes for profile in PROFILES])
    blocks = -(-capacity_bytes // block_bytes)
    good = blocks[:, None] * log_success >= np.log1p(-link.target_error_rate)
    packets = -(-traffic.file_bytes // traffic.packet_bytes) if traffic.model == "files" else 1
    values = {
        "capacity_bytes": capacity_bytes,
        "block_bytes": block_bytes,
        "threshold_db": np.where(good.any(axis=1), GRID_DB[good.argmax(axis=1)], np.inf),
        "average_weight": link.average_weight,
        "per_colour": adaptation != "terminal",
        "follows_power": adaptation == "colour-and-power",
        "colour_weight": link.colour_weight,
        "harq_channels": link.harq_channels,
        "harq_transmissions": link.harq_transmissions,
        "pdu_overhead_bytes": link.pdu_overhead_bytes,
        "fragment_header_bytes": link.fragment_header_bytes,
        "packing_header_bytes": link.packing_header_bytes,
        "packet_bytes": traffic.packet_bytes,
        "traffic": {"greedy": GREEDY, "constant": CONSTANT, "files": FILES}[traffic.model],
        "arrival_packets": packets,
        "arrival_interval_frames": (
            8 * packets * traffic.packet_bytes / traffic.rate_bps / link.frame_s
        ),
        "traffic_key": traffic_key,
        "decoding_key": decoding_key,
    }
    parameters = np.zeros(1, PARAMETERS)
    for name, value in values.items():
        parameters[name] = value
    return parameters
