"""Schemes whose sites repeat a pattern of colours, and share it out among those who wait."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ifco.agents.coordination.pattern_search import FLOOR_SHARE, improve_pattern
from ifco.agents.coordination.rates import RateCurve
from ifco.agents.coordination.reports import Reports
from ifco.agents.coordination.scheme import Allocation, Scheme, Site
from ifco.scenarios.schema import Settings

if TYPE_CHECKING:
    from ifco.channel.network import Network

Values = NDArray[np.float64]
Indices = NDArray[np.int64]

SPREAD_DB = 2.5
"""How far a burst's SINR is taken to stray from its prediction."""
FILE_ALPHA = 0.7
"""Below 1, or terminals that can never catch up hold back the files of all the others."""
LOYALTY = 1.05
"""The lead that takes a colour from its terminal. Each change upsets others' link adaptation."""


@dataclass(frozen=True)
class Offers:
    """What each colour offers each of a site's n terminals, at each of some power levels."""

    interference: Values
    """(n, colours) noise and other sites' interference, over the signal at full power."""
    crosstalk: Values
    """(n, n) at [k, j]: what k hears of a full-power burst to j, over its own signal."""
    power: Values
    """Linear power, in any shape that broadcasts to (n, colours, levels)."""
    price: Values | float = 0.0
    """The utility that such a burst costs other sites, times `colours`. It broadcasts likewise."""
    plan: NDArray[np.int8] | None = None
    """(n, colours) a pattern to start from: the level on a terminal's colours, or else -1."""


class PatternScheme(Scheme):
    """Each site maximises Σ U(R) less prices, with U′(R) = 1 + (knee / R)^alpha.

    R is a terminal's rate as a share of a sector's peak rate. A subclass defines `offers`. A site
    changes its pattern as little as it can, so that its neighbours can learn each colour's SINR.
    With `gives_permits`, the offers become permits under LTE and NR.
    The arguments are those of `Scheme`.
    """

    keeps_to_colours = False
    once_per_frame = False
    adaptation = "colour-and-power"
    alpha = 1.0
    """How steeply the worth of more rate falls."""
    knee = 100.0
    """The R above which the total counts for more than fairness. At 100, U is alpha-fair."""
    refresh_s = 0.2
    """How long a pattern stands while the same terminals wait and no colouring comes."""

    def __init__(self, settings: Settings, network: "Network") -> None:
        super().__init__(settings, network)
        self._inputs: tuple[bytes, bytes, int] | None = None
        self.scheduler_alpha = 1.0 if settings.traffic.model == "greedy" else FILE_ALPHA
        """With permits: the fairness of the weights, R^(1 − alpha). 1 is proportional fair."""
        self._refresh_frame = 0
        self._numbers = self._level = np.zeros((0, 0), np.int64)

    def offers(self, site: Site) -> Offers:
        """The slow part: what the colours offer the terminals of `site`, in whole frames."""
        raise NotImplementedError("a pattern scheme must define offers()")

    @cached_property
    def share_table(self) -> Values:
        """For `rate_at`: the rate on a colour, as a share of the highest."""
        table = self.rate_curve(SPREAD_DB).table
        # The slope keeps a worth where HARQ gives up, so that nobody waits on an idle sector.
        return np.asarray(table / max(table[-1], 1.0) + np.linspace(0, 1e-3, len(table)))

    def crosstalk(self, reports: Reports) -> Values:
        """`Offers.crosstalk`, from the `reports` of one site's terminals."""
        first = reports.serving.min()
        heard = reports.sector[:, :, None] == np.arange(first, reports.serving.max() + 1)
        snr, sine = (
            np.einsum("km,kms->ks", values, heard)[:, reports.serving - first]
            for values in (reports.snr, reports.sine)
        )
        array = self.steered_array
        heard_snr = snr * array.gain(sine, array.beam(sine.diagonal()))
        return np.asarray(heard_snr / np.maximum(heard_snr.diagonal(), 1e-9)[:, None], np.float64)

    def share_out(
        self, sector_of: NDArray[np.int32], offers: Offers, terminal: Indices, level: Indices
    ) -> Values:
        """Improve one site's pattern in place, and return its (sectors, colours) power.

        Args:
            sector_of: (n,) each terminal's sector, counted from the site's first.
            offers: for these terminals; its `plan` is not read.
            terminal: (sectors, colours) the row that is served, or -1.
            level: (sectors, colours) its power level.
        """
        power, price = np.empty((2, *offers.interference.shape, np.shape(offers.power)[-1]))
        power[:], price[:] = offers.power, offers.price
        return improve_pattern(
            np.array(sector_of, np.int32), np.array(offers.interference, np.float64, order="C"),
            np.array(offers.crosstalk, np.float64, order="C"), power, price, self.share_table,
            float(self.alpha), float(self.knee), LOYALTY, terminal, level,
        )  # fmt: skip

    def allocate(self, site: Site, frame: int, seed: int) -> Allocation:
        """The pattern from `frame` until the next news of the queues. `seed` is not used."""
        if self.permitting:
            return self._permits(site)
        inputs = site.reports.terminal.tobytes(), site.reports.serving.tobytes(), site.colourings
        if inputs != self._inputs or frame >= self._refresh_frame:
            self._inputs = inputs
            self._refresh_frame = frame + self.settings.frames(self.refresh_s)
            self._renew(site)
        hop = self.settings.link.backhaul_frames
        first = frame * self.partitions % self._terminal.shape[1]
        piece = slice(first, first + (hop - frame % hop) * self.partitions)
        return Allocation(self._terminal[:, piece], self._power[:, piece], first_colour=first)

    def _permits(self, site: Site) -> Allocation:
        """Everyone may use every colour, at the power that makes U′(R) × rate − price greatest.

        R is what a terminal would get beside those that wait now. The scheduler's claims are in
        units of weight × rate / R, and the prices are converted to them.
        """
        offers = self.offers(site)
        n, colours = offers.interference.shape
        shape = n, colours, np.shape(offers.power)[-1]
        power, price = np.broadcast_to(offers.power, shape), np.broadcast_to(offers.price, shape)
        rate = RateCurve(self.share_table).bps(power / offers.interference[:, :, None])
        waits = site.reports.queued_bytes > 0 if self.reads_usage else np.zeros(n)
        others = np.bincount(site.sector_of, waits)[site.sector_of] - waits
        expected = rate.max(axis=2).mean(axis=1) / (1 + others) + FLOOR_SHARE
        worth = 1 + (self.knee / expected) ** self.alpha
        best = *np.ogrid[:n, :colours], (worth[:, None, None] * rate - price).argmax(axis=2)
        weight = expected ** (1 - self.scheduler_alpha)
        scale = weight / (worth * expected * colours)
        return Allocation(permits=power[best], weight=weight, price=price[best] * scale[:, None])

    def _renew(self, site: Site) -> None:
        offers = _long_enough(self.offers(site), np.bincount(site.sector_of).max())
        shape, numbers = (len(site.sectors), offers.interference.shape[1]), site.reports.terminal
        if offers.plan is not None or self._numbers.shape != shape:
            self._numbers, self._level = np.full(shape, -1), np.zeros(shape, np.int64)
        if offers.plan is not None:
            row, colour = np.nonzero(offers.plan >= 0)
            self._numbers[site.sector_of[row], colour] = numbers[row]
            self._level[site.sector_of[row], colour] = offers.plan[row, colour]
        row = np.searchsorted(numbers, self._numbers).clip(max=len(numbers) - 1)
        stays = (numbers[row] == self._numbers) & (site.sector_of[row] == np.c_[: shape[0]])
        terminal = np.where(stays, row, -1)
        power = self.share_out(site.sector_of, offers, terminal, self._level)
        self._numbers = np.where(terminal >= 0, numbers[terminal], -1)
        self._terminal, self._power = terminal.astype(np.int32), power.astype(np.float32)


def _long_enough(offers: Offers, crowd: int) -> Offers:
    """The offers, repeated until a sector with `crowd` terminals has a colour for each."""
    n, colours = offers.interference.shape
    if crowd <= colours:
        return offers
    shape = n, colours, np.shape(offers.power)[-1]
    again = np.arange(colours * 2 ** int(np.ceil(np.log2(crowd / colours)))) % colours
    return replace(
        offers,
        interference=offers.interference[:, again],
        power=np.broadcast_to(offers.power, shape)[:, again],
        price=np.broadcast_to(offers.price, shape)[:, again],
        plan=None if offers.plan is None else offers.plan[:, again],
    )
