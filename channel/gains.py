"""The gain of every path: loss, shadowing and the element's pattern, without the array."""

import math

import numpy as np
from numpy.typing import NDArray

from ifco.channel.element import element_pattern
from ifco.channel.geometry import Bearings
from ifco.channel.network import Network
from ifco.channel.pathloss import Floats, Itu, Paths, path_loss_model
from ifco.channel.shadowing import FieldReader, SiteFields
from ifco.channel.streams import generator
from ifco.scenarios.scenario import Scenario


class Propagation:
    """The radio environment of one drop."""

    def __init__(self, scenario: Scenario, network: Network, drop: int) -> None:
        self.settings = settings = scenario.settings
        self.network = network
        self.path_loss = path_loss_model(scenario)
        self.element = element_pattern(scenario)
        self._drop = drop
        radio = settings.radio
        self.noise_dbm = (
            radio.noise_density_dbm_hz + 10 * math.log10(radio.bandwidth_hz) + radio.noise_figure_db
        )
        self.shadowing = self._fields("shadowing", radio.shadowing_site_correlation)
        self.sight = self._fields("line of sight", 0) if isinstance(self.path_loss, Itu) else None

    def penetration_db(self, terminals: int) -> NDArray[np.float32]:
        """The loss of the building or vehicle that each terminal is in."""
        radio, seed = self.settings.radio, self.settings.seed
        indoor, vehicle = generator(seed, self._drop, "surroundings").random((terminals, 2)).T
        body_db = generator(seed, self._drop, "vehicle loss").normal(
            radio.vehicle_loss_db, radio.vehicle_loss_spread_db, terminals
        )
        outdoor_db = np.where(vehicle < radio.vehicle_share, body_db, 0)
        loss_db = np.where(indoor < radio.indoor_share, radio.indoor_loss_db, outdoor_db)
        return loss_db.astype(np.float32)

    def _fields(self, purpose: str, site_correlation: float) -> SiteFields:
        rng = generator(self.settings.seed, self._drop, purpose)
        halving_m = self.settings.radio.shadowing_halving_m
        return SiteFields(rng, self.network, halving_m, site_correlation)


class Gains:
    """The paths from m sectors to each of n terminals, which may move."""

    def __init__(
        self,
        propagation: Propagation,
        penetration_db: NDArray[np.float32],
        sector: NDArray[np.int32] | None = None,
    ) -> None:
        """`sector` is (n, m), padded with -1; by default every terminal hears all sectors."""
        network, settings = propagation.network, propagation.settings
        if sector is None:
            sector = np.arange(network.sectors, dtype=np.int32)[None]
        terminals = len(penetration_db)
        self._propagation = propagation
        self._bearings = Bearings(network, sector, terminals)
        self._site = site = network.sector_site[sector]
        self._height_m = _per_path(network.sector_height_m, sector)
        self._tilt_deg = _per_path(network.sector_tilt_deg, sector)
        self._shadowing = FieldReader(propagation.shadowing, site, terminals)
        self._sight = propagation.sight and FieldReader(propagation.sight, site, terminals)
        budget_db = (
            network.sector_power_dbm
            + propagation.element.gain_dbi
            - settings.radio.feeder_loss_db
            - propagation.noise_dbm
        )
        padded = np.append(budget_db, -np.inf).astype(np.float32)
        self._budget_db = padded[sector] - penetration_db[:, None]

    def snr_db(self, xy_m: NDArray[np.float64]) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """Power over noise at full power, and the sine of the angle off boresight, each (n, m)."""
        propagation = self._propagation
        settings = propagation.settings
        distance_m, azimuth_deg, sine = self._bearings.at(xy_m)
        paths = Paths(
            distance_m,
            self._height_m,
            self._site,
            xy_m[:, :1],
            xy_m[:, 1:],
            settings.terminals.height_m,
            settings.radio.carrier_hz,
        )
        pattern_db = propagation.element.attenuation_db(azimuth_deg, paths, self._tilt_deg)
        loss_db, spread_db = self._loss_db(paths, xy_m)
        snr_db = self._budget_db - loss_db - pattern_db - spread_db * self._shadowing.at(xy_m)
        return snr_db, sine

    def snr(self, xy_m: NDArray[np.float64]) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """As `snr_db`, but linear."""
        snr, sine = self.snr_db(xy_m)
        snr *= math.log(10) / 10
        return np.exp(snr, out=snr), sine

    def _loss_db(self, paths: Paths, xy_m: NDArray[np.float64]) -> tuple[Floats, Floats | float]:
        """The mean loss and the standard deviation of shadowing."""
        model, radio = self._propagation.path_loss, self._propagation.settings.radio
        if self._sight is None:
            return model(paths), radio.shadowing_db
        assert isinstance(model, Itu)
        in_sight = _normal_cdf(self._sight.at(xy_m)) <= model.los_probability(paths.distance_m)
        los_spread_db = np.where(
            paths.distance_m < model.breakpoint_m(paths),
            np.float32(radio.los_shadowing_db),
            np.float32(radio.los_far_shadowing_db),
        )
        return (
            np.where(in_sight, model.los_loss_db(paths), model(paths)),
            np.where(in_sight, los_spread_db, radio.shadowing_db),
        )


def _per_path(of_sector: NDArray[np.float64], sector: NDArray[np.int32]) -> NDArray[np.float32]:
    """One value a path, or a single one where all are equal, which NumPy handles faster."""
    values = of_sector.astype(np.float32)
    return values[:1, None] if (values == values[0]).all() else values[sector]


def _normal_cdf(z: NDArray[np.float32]) -> Floats:
    """Within 0.0002 (Page, 1977)."""
    return 0.5 + 0.5 * np.tanh(math.sqrt(2 / math.pi) * z * (1 + 0.044715 * z * z))
