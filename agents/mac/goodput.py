"""What the link delivers at a steady SINR."""

import functools

import numpy as np
from numpy.typing import NDArray

from ifco.agents.mac.packing import MAX_PDU_BYTES
from ifco.agents.mac.parameters import link_parameters
from ifco.channel.bler import GRID_DB, log_success_table
from ifco.scenarios.scenario import Scenario

_built_in_curves = functools.cache(log_success_table)


def goodput_bps(
    scenario: Scenario, partitions: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """SINRs in even steps of dB, and the IP throughput of one partition in every frame at each.

    The profile is the one that link adaptation chooses. With f_k the chance that the first k of
    N chase-combined transmissions fail, a partition carries payload × (1 − f_N) / Σ_{k<N} f_k.
    """
    settings, curves = scenario.settings, scenario.bler_table()
    log_success = log_success_table(curves) if curves else _built_in_curves()
    link = link_parameters(settings, partitions, "terminal", log_success, 0, 0)[0]
    profile = np.zeros(len(GRID_DB), np.intp)
    for index, threshold_db in enumerate(link["threshold_db"]):
        profile[threshold_db <= GRID_DB] = index
    capacity_bytes = link["capacity_bytes"][profile]
    blocks = -(-capacity_bytes // link["block_bytes"][profile])
    failing, transmissions = np.ones(len(GRID_DB)), np.zeros(len(GRID_DB))
    for combined in range(1, link["harq_transmissions"] + 1):
        at = np.searchsorted(GRID_DB, GRID_DB + 10 * np.log10(combined)).clip(max=len(GRID_DB) - 1)
        transmissions += failing
        failing *= -np.expm1(blocks * log_success[profile, at])
    header_bytes = -(-capacity_bytes // MAX_PDU_BYTES) * link["pdu_overhead_bytes"]
    payload_bytes = capacity_bytes - header_bytes - link["fragment_header_bytes"]
    return GRID_DB, 8 * payload_bytes * (1 - failing) / transmissions / settings.link.frame_s
