"""The air interface for a scheme's partitions, or why the frame cannot hold them."""

import numpy as np

from ifco.channel.air import AirInterface, air_interface
from ifco.scenarios import limits, standards
from ifco.scenarios.errors import InputError
from ifco.scenarios.scenario import Scenario

_MOST_PARTITIONS = 255
"""Messages number them in a byte."""


def partitioned(scenario: Scenario, partitions: object) -> AirInterface:
    settings, link = scenario.settings, scenario.settings.link
    if link.has_scheduler:
        blocks, bandwidth_hz = standards.resource_blocks(settings), settings.radio.bandwidth_hz
        frame = f"{scenario.name}: radio.bandwidth_hz = {bandwidth_hz:g} ({blocks} blocks)"
        possible = list(range(1, min(blocks, limits.SUBBANDS) + 1))
    else:
        frame = f"{scenario.name}: link.slots = {link.slots}"
        possible = [n for n in range(1, _MOST_PARTITIONS + 1) if link.slots % n == 0]
    if not isinstance(partitions, int) or partitions not in possible:
        name = settings.scheme.name
        raise InputError(f"{frame} cannot be divided into {name}'s {partitions} partitions")

    air = air_interface(settings, partitions, scenario.bler_table())
    # 802.16e needs room at the most robust profile. A scheduler goes up until one has room.
    pieces, size_bytes = f"{partitions} partitions", air.formats["size_bytes"][0, 0]
    if air.band:
        pieces = f"{len(air.band.blocks)} sub-bands (link.subbands)"
        smallest = air.formats[air.band.blocks.min()]
        size_bytes = smallest["size_bytes"][smallest["threshold_db"] < np.inf].max(initial=0)
    if size_bytes <= link.pdu_overhead_bytes + link.fragment_header_bytes:
        raise InputError(
            f"{frame} in {pieces} leaves {size_bytes} bytes in a burst, which its headers use up"
        )
    return air
