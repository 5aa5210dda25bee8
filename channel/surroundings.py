"""The building or vehicle that each terminal is in."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ifco.channel.streams import generator
from ifco.scenarios.radio_checks import STOREY_M
from ifco.scenarios.schema import Settings

_INSIDE_DB_PER_M = 0.5


@dataclass(frozen=True)
class Surroundings:
    """One value for each of n terminals. An index selects terminals."""

    indoor: NDArray[np.bool_]
    loss_db: NDArray[np.float32]
    """Of the building or vehicle."""
    height_m: NDArray[np.float32]
    depth_m: NDArray[np.float32]
    """How much of each path lies within the building."""
    key: NDArray[np.uint32]
    """Random bits, from which each of the terminal's paths draws what is its own."""

    def __getitem__(self, which: slice | NDArray[np.int32]) -> "Surroundings":
        return Surroundings(*(getattr(self, f.name)[which] for f in dataclasses.fields(self)))

    def chance(self, site: NDArray[np.int32]) -> NDArray[np.float32]:
        """(n, m) uniform in [0, 1), and always the same for a terminal and site."""
        bits = (self.key[:, None] ^ site.astype(np.uint32)) * np.uint32(0x9E3779B1)
        bits = (bits ^ (bits >> 16)) * np.uint32(0x85EBCA6B)
        return np.asarray((bits >> 8).astype(np.float32) * np.float32(2**-24))


def wall_loss_db(carrier_hz: float) -> tuple[float, float]:
    """Through the outer wall of a low-loss and of a high-loss building.

    TR 38.901 V17, tables 7.4.3-1 and 7.4.3-2.
    """
    ghz = carrier_hz / 1e9
    glass, coated_glass, concrete = (
        10 ** (-(constant + per_ghz * ghz) / 10)
        for constant, per_ghz in ((2, 0.2), (23, 0.3), (5, 4))
    )
    low, high = 0.3 * glass + 0.7 * concrete, 0.7 * coated_glass + 0.3 * concrete
    return 5 - 10 * math.log10(low), 5 - 10 * math.log10(high)


def surroundings(settings: Settings, drop: int, terminals: int) -> Surroundings:
    radio, seed = settings.radio, settings.seed
    building, vehicle = generator(seed, drop, "surroundings").random((terminals, 2)).T
    body_db = generator(seed, drop, "vehicle loss").normal(
        radio.vehicle_loss_db, radio.vehicle_loss_spread_db, terminals
    )
    indoor = building < radio.indoor_share
    outdoor_db = np.where(vehicle < radio.vehicle_share, body_db, 0)

    kind, tall, up, *depths = generator(seed, drop, "buildings").random((terminals, 5)).T
    floors = radio.min_floors + np.floor(tall * (radio.max_floors - radio.min_floors + 1))
    height_m = settings.terminals.height_m + STOREY_M * np.floor(up * floors) * indoor
    depth_m, indoor_db = np.zeros(terminals), np.full(terminals, radio.indoor_loss_db)
    if radio.building_loss == "3gpp":
        low_db, high_db = wall_loss_db(radio.carrier_hz)
        normal = generator(seed, drop, "wall loss").standard_normal(terminals)
        high = kind < radio.high_loss_share
        depth_m = radio.building_depth_m * np.min(depths, axis=0) * indoor
        indoor_db = np.where(high, high_db + 6.5 * normal, low_db + 4.4 * normal)
        indoor_db += _INSIDE_DB_PER_M * depth_m
    return Surroundings(
        indoor,
        np.where(indoor, indoor_db, outdoor_db).astype(np.float32),
        height_m.astype(np.float32),
        depth_m.astype(np.float32),
        generator(seed, drop, "paths").integers(2**32, size=terminals, dtype=np.uint32),
    )
