"""The link's settings, as one record that kernels can read."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ifco.agents.wire.rows import Rows
from ifco.channel.air import CQIS, MAX_PROFILES, AirInterface
from ifco.scenarios.limits import SUBBANDS
from ifco.scenarios.schema import Settings

GREEDY, CONSTANT, FILES = range(3)
MAX_HARQ_CHANNELS = 16
RATE_POINTS_PER_DB = 10
RATE_GRID_DB = np.arange(-40 * RATE_POINTS_PER_DB, 30 * RATE_POINTS_PER_DB) / RATE_POINTS_PER_DB

PARAMETERS = np.dtype(
    [
        ("harq_channels", "i8"),
        ("harq_transmissions", "i8"),
        ("max_pdu_bytes", "i8"),
        ("pdu_overhead_bytes", "i8"),
        ("fragment_header_bytes", "i8"),
        ("packing_header_bytes", "i8"),
        ("packet_bytes", "i8"),
        ("traffic", "i8"),
        ("arrival_packets", "i8"),
        ("arrival_interval_frames", "f8"),
        ("traffic_key", "i8"),
        ("decoding_key", "i8"),
        ("average_weight", "f8"),
        # The profiles on one partition, and how 802.16e chooses among them.
        ("profiles", "i8"),
        ("capacity_bytes", "i8", (MAX_PROFILES,)),
        ("threshold_db", "f8", (MAX_PROFILES,)),
        ("per_colour", "i8"),
        ("follows_power", "i8"),
        ("colour_weight", "f8"),
        # LTE and NR alone.
        ("gives_permits", "i8"),
        ("round_robin", "i8"),
        ("fairness_weight", "f8"),
        ("scheduling_key", "i8"),
        ("noise", "f8"),
        ("subbands", "i8"),
        ("subband_blocks", "i8", (SUBBANDS,)),
        ("subband_partition", "u8", (SUBBANDS,)),
        ("partition_blocks", "f8"),
        ("wideband", "i8"),
        ("cqi_db", "f8", (CQIS,)),
        ("cqi_beta", "f8", (CQIS,)),
        ("outer_loop_down_db", "f8"),
        ("outer_loop_up_db", "f8"),
        ("block_rate", "f4", (len(RATE_GRID_DB),)),
    ]
)


def link_parameters(
    settings: Settings,
    air: AirInterface,
    partitions: int,
    adaptation: str,
    gives_permits: bool,
    keys: tuple[int, int, int],
) -> Rows:
    """`keys` are those of the random streams for traffic, decoding and scheduling."""
    link, traffic = settings.link, settings.traffic
    packets = -(-traffic.file_bytes // traffic.packet_bytes) if traffic.model == "files" else 1
    values = {
        "harq_channels": link.harq_channels,
        "harq_transmissions": link.harq_transmissions,
        "max_pdu_bytes": air.max_pdu_bytes,
        "pdu_overhead_bytes": link.pdu_overhead_bytes,
        "fragment_header_bytes": link.fragment_header_bytes,
        "packing_header_bytes": link.packing_header_bytes,
        "packet_bytes": traffic.packet_bytes,
        "traffic": {"greedy": GREEDY, "constant": CONSTANT, "files": FILES}[traffic.model],
        "arrival_packets": packets,
        "arrival_interval_frames": (
            8 * packets * traffic.packet_bytes / traffic.rate_bps / link.frame_s
        ),
        **dict(zip(("traffic_key", "decoding_key", "scheduling_key"), keys, strict=True)),
        "average_weight": link.average_weight,
        "profiles": len(air.profile_names),
        "capacity_bytes": air.formats["size_bytes"][air.partition_blocks],
        "threshold_db": air.formats["threshold_db"][air.partition_blocks],
        "per_colour": adaptation != "terminal",
        "follows_power": adaptation == "colour-and-power",
        "colour_weight": link.colour_weight,
        "gives_permits": gives_permits,
        **_of_scheduler(settings, air, partitions),
    }
    parameters = np.zeros(1, PARAMETERS)
    for name, value in values.items():
        parameters[name].reshape(-1)[: np.size(value)] = value
    return parameters


def _of_scheduler(settings: Settings, air: AirInterface, partitions: int) -> dict[str, Any]:
    link, band = settings.link, air.band
    if band is None:
        return {}
    subbands, step_db, target = len(band.blocks), link.outer_loop_step_db, link.target_error_rate
    return {
        "round_robin": link.scheduler == "round-robin",
        "fairness_weight": -math.expm1(-link.frame_s / link.fairness_window_s),
        "noise": band.width_hz / settings.radio.bandwidth_hz,
        "subbands": subbands,
        "subband_blocks": band.blocks,
        "subband_partition": np.arange(subbands) * partitions // subbands,
        "partition_blocks": band.blocks.sum() / partitions,
        "wideband": link.cqi == "wideband",
        "cqi_db": band.cqi_db,
        "cqi_beta": band.cqi_beta,
        "outer_loop_down_db": step_db,
        "outer_loop_up_db": step_db * target / (1 - target),
        "block_rate": _block_rate(air.formats[-1]) / band.blocks.sum(),
    }


def _block_rate(formats: Rows) -> NDArray[np.float64]:
    """The bytes of a burst on `RATE_GRID_DB`: through the profiles, and below them as the SINR."""
    usable = formats[formats["threshold_db"] < np.inf]
    below_db = np.minimum(RATE_GRID_DB - usable["threshold_db"][0], 0)
    size_bytes = np.interp(RATE_GRID_DB, usable["threshold_db"], usable["size_bytes"])
    return np.asarray(size_bytes * 10 ** (below_db / 10))
