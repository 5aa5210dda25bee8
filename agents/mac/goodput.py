"""What the link delivers at a steady SINR."""

import numpy as np
from numpy.typing import NDArray

from ifco.agents.partitioning import partitioned
from ifco.channel.bler import GRID_DB
from ifco.scenarios.scenario import Scenario


def goodput_bps(
    scenario: Scenario, partitions: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """SINRs in even steps of dB, and the IP throughput of one partition in every frame at each.

    The profile is the one that link adaptation chooses. With f_k the chance that the first k of
    N chase-combined transmissions fail, a partition carries payload × (1 − f_N) / Σ_{k<N} f_k.
    Under LTE and NR the SINR is the effective one, after fading and combining.
    """
    link = scenario.settings.link
    air = partitioned(scenario, partitions)
    formats = air.formats[air.partition_blocks]
    profile = np.zeros(len(GRID_DB), np.intp)
    for index, threshold_db in enumerate(formats["threshold_db"]):
        profile[threshold_db <= GRID_DB] = index
    chosen = formats[profile]
    blocks = -(-chosen["size_bytes"] // chosen["code_block_bytes"])
    failing, transmissions = np.ones(len(GRID_DB)), np.zeros(len(GRID_DB))
    for combined in range(1, link.harq_transmissions + 1):
        spreads = (GRID_DB + 10 * np.log10(combined) - chosen["midpoint_db"]) / chosen["spread_db"]
        at = np.searchsorted(GRID_DB, spreads).clip(max=len(GRID_DB) - 1)
        transmissions += failing
        failing *= -np.expm1(blocks * air.log_success[chosen["curve"], at])
    header_bytes = -(-chosen["size_bytes"] // air.max_pdu_bytes) * link.pdu_overhead_bytes
    payload_bytes = np.maximum(chosen["size_bytes"] - header_bytes - link.fragment_header_bytes, 0)
    return GRID_DB, 8 * payload_bytes * (1 - failing) / transmissions / link.frame_s
