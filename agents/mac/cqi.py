"""Link adaptation under LTE and NR: CQIs, the profile that they allow, and the outer loop."""

import math

import numpy as np
from numpy.typing import NDArray

from ifco.agents.mac.parameters import RATE_GRID_DB, RATE_POINTS_PER_DB
from ifco.agents.wire.rows import Record, Rows
from ifco.channel.coding import effective_sinr
from ifco.channel.compiled import float64, kernel

MOST_OFFSET_DB = 20.0
SLOWEST, FASTEST = -1, 1
"""The limits of link adaptation that a burst can be at; 0 is neither."""
_LOWEST_DB = RATE_GRID_DB[0]


@kernel
def quantise(parameters: Rows, sinr: NDArray[np.float32], reports: Rows) -> None:
    """Give each report the highest CQIs whose thresholds its row of linear `sinr` reaches.

    That is for each sub-band, or for all alike by their effective SINR at that CQI's β.
    """
    link, subbands = parameters[0], sinr.shape[1]
    least = (10 ** (link["cqi_db"] / 10)).astype(np.float32)
    blocks = link["subband_blocks"].copy()
    for row in range(len(sinr)):
        cqi, own = reports[row]["cqi"], sinr[row]
        highest = 0
        for subband in range(subbands):
            reached = 0
            for index in range(1, len(link["cqi_db"])):
                reached += own[subband] >= least[index]
            cqi[subband], highest = reached, max(highest, reached)
        if link["wideband"]:
            while highest:
                if (
                    effective_sinr(own, blocks, subbands, link["cqi_beta"][highest])
                    >= least[highest]
                ):
                    break
                highest -= 1
            cqi[:subbands] = highest


@kernel
def block_rate(link: Record, sinr_db: float) -> float:
    """The bytes that a resource block carries at an SINR, from the table without steps."""
    position = (sinr_db - _LOWEST_DB) * RATE_POINTS_PER_DB
    return float64(link["block_rate"][int(min(max(position, 0.0), len(link["block_rate"]) - 1.0))])


@kernel
def choose_format(
    link: Record, formats: Rows, sinr: NDArray[np.float32], blocks: NDArray[np.int64], count: int
) -> tuple[int, int]:
    """The fastest profile whose threshold the effective SINR of `count` sub-bands reaches.

    If none does, it is the most robust with room for data. Also return the limit that it is at.
    """
    summed = total = 0.0
    for index in range(count):
        summed, total = summed + sinr[index] * blocks[index], total + blocks[index]
    # No effective SINR exceeds the mean, which spares most of them.
    mean_db = 10 * math.log10(summed / total)
    chosen, limit = -1, FASTEST
    for profile in range(len(formats) - 1, -1, -1):
        option = formats[profile]
        if option["threshold_db"] == math.inf:
            continue
        if option["size_bytes"] <= link["pdu_overhead_bytes"] + link["fragment_header_bytes"]:
            break
        if option["threshold_db"] <= mean_db and (
            count == 1
            or 10 * math.log10(effective_sinr(sinr, blocks, count, option["beta"]))
            >= option["threshold_db"]
        ):
            return profile, limit
        chosen, limit = profile, 0
    return chosen, SLOWEST


@kernel
def correct(link: Record, flow: Record, entry: Record) -> None:
    """The outer loop: after a first transmission, move the offset on the flow's CQIs by

    -step if it failed, and by +step × target / (1 - target) if not, which balance at the target
    error rate. The offset rests while it could only push the profile beyond a limit.
    """
    if flow["attempt"][entry["channel"]]:
        return
    if entry["decoded"] and entry["limit"] != FASTEST:
        flow["offset_db"] = min(flow["offset_db"] + link["outer_loop_up_db"], MOST_OFFSET_DB)
    elif not entry["decoded"] and entry["limit"] != SLOWEST:
        flow["offset_db"] = max(flow["offset_db"] - link["outer_loop_down_db"], -MOST_OFFSET_DB)
