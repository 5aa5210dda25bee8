"""The terminals of one drop."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ifco.channel.areas import sector_areas
from ifco.channel.mobility import Bouncing, Motion
from ifco.channel.network import Network
from ifco.channel.streams import generator
from ifco.scenarios.scenario import Scenario


@dataclass(frozen=True)
class Population:
    names: tuple[str, ...]
    home_sector: NDArray[np.int32]
    """(n,) ascending."""
    motion: Motion


def populate(scenario: Scenario, network: Network, drop: int) -> Population:
    settings = scenario.settings
    terminals = settings.terminals
    areas = sector_areas(network, terminals.min_distance_m)
    home = np.repeat(np.arange(network.sectors, dtype=np.int32), terminals.per_sector)
    xy_m = areas.drop(generator(settings.seed, drop, "places"), home)
    heading_rad = generator(settings.seed, drop, "headings").uniform(0, 2 * np.pi, len(home))
    motion = Bouncing(areas, home, xy_m, heading_rad, terminals.speed_kmh / 3.6)
    return Population(tuple(map(str, range(len(home)))), home, motion)
