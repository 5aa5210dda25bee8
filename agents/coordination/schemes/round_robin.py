"""Round robin among the terminals that may use a partition, weighted by their utilities."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ifco.agents.coordination.graph import Ints, group
from ifco.agents.coordination.scheme import Allocation, Scheme, Site
from ifco.channel.compiled import kernel
from ifco.channel.streams import uniform
from ifco.scenarios.schema import Settings

if TYPE_CHECKING:
    from ifco.channel.network import Network

FRAMES = 4
"""Frames in one allocation of a scheme that has no virtual frame of its own."""
MOST_OVERDUE = 2.0
"""Rounds of credit that terminals save up while they cannot be served."""
LEAST_UTILITY = 1e-6
# Columns of a terminal's state: the rounds until its turn, where in its round that turn lies, and
# the partitions it has lost in a row to other sectors while overdue or with its sector silent.
ROUNDS, POSITION, MISSED = 0, 1, 2
_NO_CONFLICTS = np.zeros((0, 0), np.bool_)


class RoundRobin(Scheme):
    """Each terminal has one turn a round, and its rounds pass at the pace of its utility.

    A subclass defines `usable`. The arguments are those of `Scheme`.
    """

    once_per_frame = False
    order = "shuffled"
    """Drawn anew for each round, or "fixed". `scheme.round_robin` overrules it."""

    def __init__(self, settings: Settings, network: "Network") -> None:
        super().__init__(settings, network)
        self._shuffled = (settings.scheme.round_robin or self.order) == "shuffled"
        self._site: Site | None = None
        self._weight: NDArray[np.float64] | None = None
        self._terminals: list[int] = []
        self._turns = np.zeros((0, 3))

    def usable(self, site: Site) -> NDArray[np.bool_]:
        """(n, colours) the partitions of one allocation that each terminal of `site` may use."""
        raise NotImplementedError

    def weight(self, site: Site) -> NDArray[np.float64] | None:
        """(n,) factors on the utilities of the terminals of `site`, if any."""
        return None

    def allocate(self, site: Site, frame: int, seed: int) -> Allocation:
        if self.permitting:
            return Allocation(permits=self._permits(site), weight=self.weight(site))
        if site is not self._site:
            self._adopt(site, seed)
        pace = site.utility if self._weight is None else site.utility * self._weight
        return Allocation(_take_turns(*self._layout, pace, self._turns, self._shuffled, seed))

    def _permits(self, site: Site) -> NDArray[np.bool_]:
        return self.usable(site)

    def _adopt(self, site: Site, seed: int) -> None:
        self._site, self._weight = site, self.weight(site)
        conflicts = _NO_CONFLICTS if site.conflicts is None else site.conflicts.copy()
        members = group(site.sector_of.copy())
        self._layout = (len(site.sectors), *members, self.usable(site).copy(), conflicts)
        terminals = site.reports.terminal.tolist()
        if terminals != self._terminals:
            known = dict(zip(self._terminals, self._turns.tolist(), strict=True))
            turns = [known.get(t) or [uniform(seed, -1 - t)] * 2 + [0] for t in terminals]
            self._terminals, self._turns = terminals, np.array(turns)


@kernel
def _take_turns(
    sectors: int,
    first: Ints,
    member: Ints,
    usable: NDArray[np.bool_],
    conflicts: NDArray[np.bool_],
    utility: NDArray[np.float64],
    turns: NDArray[np.float64],
    shuffled: bool,
    seed: int,
) -> Ints:
    """(sectors, colours) each colour goes to the free terminal with the least wait − missed.

    A terminal is free if the colour is `usable` (n, colours) and no terminal chosen for it
    `conflicts` (n, n). A turn adds (1 − old position + new position) / utility to its wait.
    `turns` (n, 3) carries the state from call to call.
    """
    n, colours = usable.shape
    period = np.zeros(n, np.float64)
    wait = np.zeros(n, np.float64)
    for t in range(n):
        period[t] = 1 / max(utility[t], LEAST_UTILITY)
        wait[t] = turns[t, ROUNDS] * period[t]
    terminal = np.empty((sectors, colours), np.int32)
    free = np.zeros(n, np.bool_)
    for c in range(colours):
        for t in range(n):
            free[t] = usable[t, c]
            turns[t, MISSED] += free[t]
        for s in range(sectors):
            terminal[s, c] = -1
        for step in range(len(first) - 1):
            # Where sectors can block each other, the one with the most urgent terminal goes first.
            # Missed partitions add urgency, so that nobody stays blocked.
            low, high = (0, n) if len(conflicts) else (first[step], first[step + 1])
            place, soonest = -1, np.inf
            for i in range(low, high):
                t = member[i]
                due = wait[t] - turns[t, MISSED] if free[t] else np.inf
                place = i if due < soonest else place
                soonest = min(due, soonest)
            if place < 0:
                continue
            s = 0
            while first[s + 1] <= place:
                s += 1
            chosen = terminal[s, c] = member[place]

            # The sector's clock moves on to this turn. It stops for all who had to stand aside
            # once one of them is far overdue, which bounds their credit and keeps their order.
            passed = aside = max(wait[chosen], 0.0)
            for i in range(first[s], first[s + 1]):
                t = member[i]
                aside = min(aside, np.inf if free[t] else wait[t] + MOST_OVERDUE * period[t])
            for i in range(first[s], first[s + 1]):
                t = member[i]
                wait[t] -= passed if free[t] else max(aside, 0.0)
                turns[t, MISSED] *= (not free[t]) & (wait[t] < -period[t])
                free[t] = False
            position = uniform(seed, c * sectors + s) if shuffled else turns[chosen, POSITION]
            wait[chosen] += (1 - turns[chosen, POSITION] + position) * period[chosen]
            turns[chosen, POSITION] = position
            for t in range(len(conflicts)):
                free[t] &= not conflicts[chosen, t]
    for t in range(n):
        turns[t, ROUNDS] = wait[t] / period[t]
    return terminal
