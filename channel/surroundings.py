"""The building or vehicle that each terminal is in."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ifco.channel.streams import generator
from ifco.scenarios.schema import Settings


@dataclass(frozen=True)
class Surroundings:
    """One value for each of n terminals. An index selects terminals."""

    indoor: NDArray[np.bool_]
    loss_db: NDArray[np.float32]
    """Of the building or vehicle."""

    def __getitem__(self, which: slice) -> "Surroundings":
        return Surroundings(*(getattr(self, f.name)[which] for f in dataclasses.fields(self)))


def surroundings(settings: Settings, drop: int, terminals: int) -> Surroundings:
    radio, seed = settings.radio, settings.seed
    building, vehicle = generator(seed, drop, "surroundings").random((terminals, 2)).T
    body_db = generator(seed, drop, "vehicle loss").normal(
        radio.vehicle_loss_db, radio.vehicle_loss_spread_db, terminals
    )
    indoor = building < radio.indoor_share
    outdoor_db = np.where(vehicle < radio.vehicle_share, body_db, 0)
    loss_db = np.where(indoor, radio.indoor_loss_db, outdoor_db)
    return Surroundings(indoor, loss_db.astype(np.float32))
