"""This project's scheme: the coordinator plans terminals and power levels for throughput."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ifco.agents.coordination.reports import Reports
from ifco.agents.coordination.scheme import Allocation, Colouring, Scheme, Site
from ifco.agents.coordination.schemes.utility_rates import rate_curve
from ifco.agents.coordination.schemes.utility_search import Plan, couple, improve
from ifco.channel.compiled import kernel
from ifco.scenarios.schema import Settings

if TYPE_CHECKING:
    from ifco.channel.network import Network

COLOURS_PER_TERMINAL = 8
USUAL_MOST_COLOURS = 256
FRAMES_PER_CHANGE = 2
"""The plan's length changes in steps of this many frames, which spares warm starts."""


class Utility(Scheme):
    """A terminal's colours are all on which its sector sends. The hint `level` marks its own."""

    coordinated = True
    adaptation = "colour"

    def __init__(self, settings: Settings, network: "Network") -> None:
        super().__init__(settings, network)
        steps = np.arange(settings.scheme.power_levels)
        self._powers = 10 ** (-settings.scheme.power_step_db * steps / 10)
        self._last: Plan | None = None

    @cached_property
    def _curve(self) -> NDArray[np.float64]:
        return rate_curve(self.settings.scheme.margin_db)

    def colour(self, reports: Reports, seed: int) -> Colouring:
        scheme = self.settings.scheme
        plan = self._warm_start(reports, self._colours(reports))
        passes = scheme.passes * (2 if self._last is None else 1)
        coupling = couple(reports, self.steered_array, self.network.sectors)
        improve(
            plan, coupling, self._powers, self._curve, scheme.alpha,
            self.partitions, passes, np.random.default_rng(seed),
        )  # fmt: skip
        sends = plan.terminal >= 0
        self._last = Plan(np.where(sends, reports.terminal[plan.terminal], -1), plan.level)
        level = np.full((len(reports), len(sends)), -1, np.int8)
        level[plan.terminal[sends], np.nonzero(sends)[0]] = plan.level[sends]
        return Colouring(sends.T[reports.serving], {"level": level})

    def _colours(self, reports: Reports) -> int:
        _, loads = np.unique(reports.serving, return_counts=True)
        wanted = max(min(COLOURS_PER_TERMINAL * loads.mean(), USUAL_MOST_COLOURS), 2 * loads.max())
        unit = FRAMES_PER_CHANGE * self.partitions
        return max(round(wanted / unit), 1) * unit

    def _warm_start(self, reports: Reports, colours: int) -> Plan:
        """The last plan, less the terminals that have left their sector."""
        shape = colours, self.network.sectors
        if self._last is None:
            return Plan(np.full(shape, -1, np.int64), np.zeros(shape, np.int64))
        terminal, level = (np.resize(values, shape) for values in self._last)
        row = np.searchsorted(reports.terminal, terminal).clip(max=len(reports) - 1)
        stays = (reports.terminal[row] == terminal) & (reports.serving[row] == np.arange(shape[1]))
        return Plan(np.where(stays, row, -1), level)

    def allocate(self, site: Site, frame: int, seed: int) -> Allocation:
        assert site.allowed is not None
        shape = len(site.sectors), site.allowed.shape[1]
        level = site.hints.get("level", np.zeros(site.allowed.shape, np.int8))
        terminal, power = np.full(shape, -1, np.int32), np.ones(shape, np.float32)
        _follow(
            level, site.allowed, site.newcomer, site.sector_of, site.served_frame,
            self._powers, self.partitions, terminal, power,
        )  # fmt: skip
        return Allocation(terminal, power)


@kernel
def _follow(
    level: NDArray[np.int8],
    allowed: NDArray[np.bool_],
    newcomer: NDArray[np.bool_],
    sector_of: NDArray[np.int32],
    served_frame: NDArray[np.int64],
    powers: NDArray[np.float64],
    partitions: int,
    terminal: NDArray[np.int32],
    power: NDArray[np.float32],
) -> None:
    """Fill `terminal` and `power` (sectors, colours) with each row that has level[row, c] ≥ 0.

    A lent or empty colour goes to the allowed row with the least (not a newcomer, turns so far,
    last grant) that is not yet served in that frame.
    """
    rows, colours = allowed.shape
    usual_power, turns = np.zeros(rows), np.zeros(rows, np.int64)
    for row in range(rows):
        for colour in range(0 if newcomer[row] else colours):
            if level[row, colour] >= 0:
                terminal[sector_of[row], colour] = row
                power[sector_of[row], colour] = powers[level[row, colour]]
                usual_power[row] = max(usual_power[row], powers[level[row, colour]])
    for sector in range(len(terminal)):
        for colour in range(colours):
            best, planned = -1, terminal[sector, colour] >= 0
            for row in range(rows):
                if planned and not newcomer[row]:
                    continue
                if sector_of[row] != sector or not allowed[row, colour]:
                    continue
                sooner = best < 0 or (not newcomer[row], turns[row], served_frame[row]) < (
                    not newcomer[best], turns[best], served_frame[best],
                )  # fmt: skip
                if sooner and not _in_frame(terminal, sector, colour, partitions, row):
                    best = row
            if best >= 0:
                turns[best] += 1
                terminal[sector, colour] = best
                power[sector, colour] = usual_power[best] if usual_power[best] else 1.0


@kernel
def _in_frame(
    terminal: NDArray[np.int32], sector: int, colour: int, partitions: int, row: int
) -> bool:
    """Whether terminal[sector, c] = row for some c in the frame of `colour`."""
    found, first = False, colour - colour % partitions
    for other in range(first, first + partitions):
        found |= terminal[sector, other] == row
    return found
