"""What no message holds, but the scenario gives: places, beams, and who disturbs whom."""

import functools

import numpy as np
from numpy.typing import NDArray

from ifco.agents.wire.rows import Rows
from ifco.channel.air import air_interface
from ifco.channel.antenna import steered_array
from ifco.channel.gains import Gains, Propagation
from ifco.channel.geometry import Bearings, ways_to_sectors_m
from ifco.channel.network import build_network
from ifco.channel.population import populate
from ifco.scenarios.scenario import Scenario
from ifco.tools.live.viewer.reel import Reel


class Scene:
    """Only `over_noise` can run code that the scenario names."""

    def __init__(self, scenario: Scenario, drop: int, reel: Reel) -> None:
        self.scenario, self.drop, self.reel = scenario, drop, reel
        settings = scenario.settings
        self.network = build_network(scenario)
        self._population = populate(scenario, self.network, drop)
        if list(self._population.names) != reel.setup.terminal_names:
            raise ValueError("its terminals are not those of its scenario")
        self._array = steered_array(settings)
        band = air_interface(settings, reel.setup.partitions).band
        self.subbands = len(band.blocks) if band else 0
        self._first_block = np.cumsum([0, *band.blocks]) if band else None
        self._xy_m = np.zeros((len(reel.edges) - 1, reel.terminals, 2))
        self._placed = 0

    def xy_m(self, moments: int) -> NDArray[np.float64]:
        """(moments, terminals, 2) where the channel took them to be."""
        settings = self.scenario.settings
        refresh = max(settings.frames(settings.radio.refresh_s), 1)
        while self._placed < moments:
            frame = self.reel.shown_frames[self._placed]
            time_s = frame // refresh * (refresh * settings.link.frame_s)
            self._xy_m[self._placed] = self._population.motion.at(time_s)[0]
            self._placed += 1
        return self._xy_m[:moments]

    def bursts(self, moment: int, resource: int) -> Rows:
        """Those on a partition, or under LTE and NR on a sub-band."""
        sent = self.reel.sent[moment]
        on_it = sent["partition"] == resource
        if (first := self._first_block) is not None:
            end = first[sent["partition"]] + sent["resource_blocks"]
            on_it = (sent["partition"] <= resource) & (first[resource] < end)
        return sent.compress(on_it)

    def steering_deg(self, moment: int, bursts: Rows) -> NDArray[np.float32]:
        """Counter-clockwise from the boresight."""
        if not len(bursts):
            return np.zeros(0, np.float32)
        sector = bursts["sector"].astype(np.int32)[:, None]
        xy_m = self.xy_m(moment + 1)[moment, bursts["terminal"]]
        _, _, sine = Bearings(self.network, sector, len(bursts)).at(xy_m)
        return np.degrees(np.arcsin(self._array.beam(sine[:, 0])))

    @functools.cached_property
    def _propagation(self) -> Propagation:
        return Propagation(self.scenario, self.network, self.drop)

    def over_noise(self, moment: int, bursts: Rows, terminal: int) -> NDArray[np.float32]:
        """What a terminal hears of each burst, before fast fading: power × SNR × beam gain."""
        if not len(bursts):
            return np.zeros(0, np.float32)
        xy_m, around = self.xy_m(moment + 1)[moment], self._population.surroundings
        sector, target = bursts["sector"].astype(np.int32), bursts["terminal"]
        _, aim = Gains(self._propagation, around[target], sector[:, None]).snr(xy_m[target])
        one = slice(terminal, terminal + 1)
        [snr], [sine] = Gains(self._propagation, around[one], sector[None]).snr(xy_m[one])
        return np.asarray(
            bursts["power"] * snr * self._array.gain(sine, self._array.beam(aim[:, 0]))
        )

    def offsets_m(self, moment: int, terminal: int, sectors: list[int]) -> list[list[float]]:
        """From a terminal to each of these sectors, or with wrap-around to its nearest copy."""
        xy_m = self.xy_m(moment + 1)[moment, terminal : terminal + 1]
        ways_m = ways_to_sectors_m(self.network, xy_m, np.array([sectors], np.int32))
        return list(ways_m[0].tolist())
