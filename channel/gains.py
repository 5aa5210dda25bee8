"""The gain of every path: loss, shadowing and the antenna's pattern, without the steered array."""

import math

import numpy as np
from numpy.typing import NDArray

from ifco.channel.compiled import vector_kernel
from ifco.channel.element import Column, element_pattern
from ifco.channel.geometry import MIN_DISTANCE_M, Bearings
from ifco.channel.masts import Masts
from ifco.channel.network import Network
from ifco.channel.pathloss import Erceg, Floats, Paths
from ifco.channel.pathloss_choice import SightModel, path_loss_model
from ifco.channel.shadowing import FieldReader, SiteFields
from ifco.channel.streams import generator
from ifco.channel.surroundings import Surroundings
from ifco.scenarios.scenario import Scenario

_F = np.float32
_OCTAVES_PER_DB = _F(math.log2(10) / 10)
_LN_2 = _F(math.log(2))
_E2, _E3, _E4, _E5 = (_F(1 / math.factorial(n)) for n in range(2, 6))


class Propagation:
    """The radio environment of one drop."""

    def __init__(self, scenario: Scenario, network: Network, drop: int) -> None:
        self.settings = settings = scenario.settings
        self.network = network
        self.path_loss = path_loss_model(scenario)
        self.element = element_pattern(scenario)
        self.column = Column(settings.antenna) if settings.antenna.column_elements > 1 else None
        self._drop = drop
        radio = settings.radio
        self.noise_dbm = (
            radio.noise_density_dbm_hz + 10 * math.log10(radio.bandwidth_hz) + radio.noise_figure_db
        )
        halving_m, model = radio.shadowing_halving_m, self.path_loss
        self.shadowing = self._fields("shadowing", halving_m, radio.shadowing_site_correlation)
        self.sight = None
        if isinstance(model, SightModel):
            self.sight = self._fields("line of sight", model.sight_halving_m or halving_m, 0)

    def _fields(self, purpose: str, halving_m: float, site_correlation: float) -> SiteFields:
        rng = generator(self.settings.seed, self._drop, purpose)
        return SiteFields(rng, self.network, halving_m, site_correlation)


class Gains:
    """The paths from m sectors to each of n terminals, which may move."""

    def __init__(
        self,
        propagation: Propagation,
        surroundings: Surroundings,
        sector: NDArray[np.int32] | None = None,
    ) -> None:
        """`sector` is (n, m), padded with -1; by default every terminal hears all sectors."""
        network, settings = propagation.network, propagation.settings
        if sector is None:
            sector = np.arange(network.sectors, dtype=np.int32)[None]
        terminals = len(surroundings.indoor)
        self._propagation = propagation
        self._bearings = Bearings(network, sector, terminals)
        self._site = network.sector_site[sector]
        self._height_m = _per_path(network.sector_height_m, sector)
        self._tilt_deg = _per_path(network.sector_tilt_deg, sector)
        # A user's model is promised a column for each sector.
        shared = isinstance(propagation.path_loss, Erceg | SightModel)
        self._masts = masts = Masts(self._site, self._height_m, shared)
        self._shadowing = FieldReader(propagation.shadowing, masts.site, terminals)
        sight = propagation.sight
        self._sight = FieldReader(sight, masts.site, terminals) if sight else None
        budget_db = (
            network.sector_power_dbm
            + propagation.element.gain_dbi
            - settings.radio.feeder_loss_db
            - propagation.noise_dbm
        )
        self._outdoor_budget_db = np.append(budget_db, -np.inf).astype(np.float32)[sector]
        self.in_sight = np.zeros((terminals, sector.shape[1]), np.bool_)
        """(n, m) which paths had a line of sight at the last call of `snr`."""
        self.turn_to(surroundings)

    def turn_to(self, surroundings: Surroundings) -> None:
        """Serve as many other terminals, which hear the same sectors."""
        settings = self._propagation.settings
        upstairs = settings.radio.max_floors > 1 and settings.radio.indoor_share > 0
        self._surroundings = surroundings
        self._terminal_m = (
            surroundings.height_m[:, None] if upstairs else settings.terminals.height_m
        )
        self._budget_db = self._outdoor_budget_db - surroundings.loss_db[:, None]
        if self._sight:
            self._chance = surroundings.chance(self._masts.site)

    def snr(self, xy_m: NDArray[np.float64]) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """Linear power over noise, and the sine of the angle off boresight, each (n, m)."""
        propagation, masts = self._propagation, self._masts
        settings = propagation.settings
        distance_m, azimuth_deg, sine = self._bearings.at(xy_m)
        rest = xy_m[:, :1], xy_m[:, 1:], self._terminal_m, settings.radio.carrier_hz
        paths = Paths(distance_m, self._height_m, self._site, *rest)
        element, column = propagation.element, propagation.column
        if column is None:
            pattern_db = element.attenuation_db(azimuth_deg, paths, self._tilt_deg)
        else:
            pattern_db = element.attenuation_db(azimuth_deg, paths, np.zeros((1, 1), _F))
            column.apply(paths, self._tilt_deg, pattern_db, sine)
        paths = Paths(masts.of(distance_m), masts.height_m, masts.site, *rest)
        shadowing, model, radio = self._shadowing.at(xy_m), propagation.path_loss, settings.radio
        if isinstance(model, SightModel):
            loss_db, spread_db = self._shadowed_db(model, paths, xy_m, shadowing), 0.0
        elif radio.indoor_shadowing_db is None:
            loss_db, spread_db = model(paths), radio.shadowing_db
        else:
            loss_db, spread_db = model(paths) + self._spread_db(radio.shadowing_db) * shadowing, 0.0
        snr = np.empty_like(sine)
        loss_db, shadowing = masts.per_sector(loss_db), masts.per_sector(shadowing)
        terms = self._budget_db, loss_db, pattern_db, shadowing, snr
        _linear(spread_db, *(term.ravel() for term in terms))
        return snr, sine

    def _shadowed_db(
        self,
        model: SightModel,
        paths: Paths,
        xy_m: NDArray[np.float64],
        shadowing: NDArray[np.float32],
    ) -> Floats:
        """Loss and shadowing, which both depend on whether there is a line of sight."""
        assert self._sight is not None
        radio = self._propagation.settings.radio
        depth_m = self._surroundings.depth_m[:, None]
        outdoor_m = np.maximum(paths.distance_m - depth_m, MIN_DISTANCE_M)
        probability = model.los_probability(outdoor_m, paths.terminal_height_m)
        in_sight = _normal_cdf(self._sight.at(xy_m)) <= probability
        self.in_sight = self._masts.per_sector(in_sight)
        losses = model.losses(paths, self._chance)
        near = paths.distance_m < losses.breakpoint_m
        seen_db = np.where(near, _F(radio.los_shadowing_db), _F(radio.los_far_shadowing_db))
        spread_db = self._spread_db(np.where(in_sight, seen_db, _F(radio.shadowing_db)))
        loss_db: Floats = np.where(in_sight, losses.seen_db, losses.hidden_db)
        loss_db += spread_db * shadowing
        return loss_db

    def _spread_db(self, outdoor_db: Floats | float) -> Floats:
        """The standard deviation of shadowing, which may be another one indoors."""
        indoor_db = self._propagation.settings.radio.indoor_shadowing_db
        if indoor_db is None:
            return np.asarray(outdoor_db, _F)
        return np.where(self._surroundings.indoor[:, None], _F(indoor_db), outdoor_db)


@vector_kernel
def _linear(
    spread_db: float,
    budget_db: Floats,
    loss_db: Floats,
    pattern_db: Floats,
    shadowing: Floats,
    snr: Floats,
) -> None:
    """snr = 10^((budget - loss - pattern - spread · shadowing) / 10), for flat arrays of paths.

    It is within 0.0001 dB, and 0 below -300 dB, where arithmetic would soon turn slow.
    """
    for k in range(len(snr)):
        snr_db = budget_db[k] - loss_db[k] - pattern_db[k] - _F(spread_db) * shadowing[k]
        octaves = min(max(snr_db, _F(-300)), _F(300)) * _OCTAVES_PER_DB
        whole = np.floor(octaves + _F(0.5))
        x = (octaves - whole) * _LN_2
        series = _F(1) + x * (_F(1) + x * (_E2 + x * (_E3 + x * (_E4 + x * _E5))))
        scale = np.int32((np.int32(whole) + 127) << 23).view(np.float32)
        snr[k] = series * scale if snr_db > _F(-300) else _F(0)


def draw_server(
    snr: NDArray[np.float32], margin_db: float, draws: NDArray[np.float64]
) -> NDArray[np.intp]:
    """(n,) a column of each row, drawn among those within a margin of its largest.

    `draws` are uniform in [0, 1), in the shape of `snr`.
    """
    close = snr >= snr.max(axis=1, keepdims=True) * 10 ** (-margin_db / 10)
    return np.asarray(np.where(close, draws, -1).argmax(axis=1))


def _per_path(of_sector: NDArray[np.float64], sector: NDArray[np.int32]) -> NDArray[np.float32]:
    """One value a path, or a single one where all are equal, which NumPy handles faster."""
    values = of_sector.astype(np.float32)
    return values[:1, None] if (values == values[0]).all() else values[sector]


def _normal_cdf(z: NDArray[np.float32]) -> Floats:
    """Within 0.0002 (Page, 1977)."""
    return np.asarray(0.5 + 0.5 * np.tanh(math.sqrt(2 / math.pi) * z * (1 + 0.044715 * z * z)))
