"""Slow prices from the coordinator, and fast choices at the sites.

This file uses public names alone, so a copy of it runs as `scheme.name = "copy.py:Priced"`.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ifco import (
    Colouring,
    Offers,
    PatternScheme,
    RateCurve,
    Reports,
    Site,
    array_gain,
    kernel,
    rate_at,
)

Values = NDArray[np.float64]
Indices = NDArray[np.int64]

COLOURS_PER_TERMINAL = 1.5
"""Few, because link adaptation learns once in each round of the pattern."""
STEP = 0.125
"""The weight of one rehearsal in the averages."""
USUAL_POWER = 0.4
"""The mean power of a busy sector, for what no rehearsal tells."""
FAINT = 0.04
"""A sector that cannot add this share to a terminal's interference pays nothing for it."""
FLOOR_SHARE = 0.003
"""Added to each R, to keep utilities finite."""
ARRIVALS = 1.8
"""A factor on the chance that an idle terminal will have data, for those unseen so far."""
MARKUP = 1.2
"""A factor on all prices, for the harm that a change does to link adaptation."""
_GOLDEN = 0.618


class _Outlook(NamedTuple):
    """What the coordinator expects for n terminals, in the units of `Offers`."""

    terminal: NDArray[np.int32]
    serving: NDArray[np.int32]
    interference: Values
    price: Values
    plan: NDArray[np.int8]


class Priced(PatternScheme):
    """The coordinator rehearses what the sites will do, and tells them what that costs others."""

    coordinated = True
    reads_usage = True
    gives_permits = True
    alpha = 2.0
    """Fixed, because the prices are worked out for U(R) = R − knee² / R."""
    refresh_s = 1.0
    _last: _Outlook | None = None
    _followed = -1

    def __init__(self, settings: Any, network: Any) -> None:
        super().__init__(settings, network)
        scheme = settings.scheme
        self.knee = scheme.priced_knee
        self._powers = 10 ** (-scheme.power_step_db * np.arange(scheme.power_levels) / 10)
        self._unit = self.partitions * settings.link.feedback_frames
        self._chooser = network.sector_site.copy()
        """Sectors with the same number choose together."""
        if self.permitting:
            self.knee /= 2  # The peak rates of LTE and NR lie further above the usual ones.
            self._unit, self._chooser = self.partitions, np.arange(network.sectors, dtype=np.int32)

    def offers(self, site: Site) -> Offers:
        reports, hints, known = site.reports, site.hints, ~site.newcomer
        outlook = self._guess(reports, hints["level"].shape[1] if hints else self._unit)
        if known.any():
            outlook.interference[known] = hints["interference"][known]
            outlook.price[known] = hints["price"][known]
            outlook.plan[known] = hints["level"][known]
        for row in np.flatnonzero(site.newcomer):
            if (mates := known & (site.sector_of == site.sector_of[row])).any():
                outlook.price[row] = outlook.price[mates].mean(axis=0)
        plan = outlook.plan if site.colourings != self._followed else None
        self._followed = site.colourings
        crosstalk = self.crosstalk(reports)
        return Offers(outlook.interference, crosstalk, self._powers, outlook.price, plan)

    def colour(self, reports: Reports, seed: int) -> Colouring:
        rehearsals = self.settings.scheme.priced_rehearsals * (3 if self._last is None else 1)
        self._last = outlook = self._recall(reports)
        site_of = self._chooser[reports.serving]
        by_site = np.argsort(site_of, kind="stable")
        sites = np.split(by_site, np.flatnonzero(np.diff(site_of[by_site])) + 1)
        crosstalk = [self.crosstalk(reports[rows]) for rows in sites]
        for busy in self._futures(reports, rehearsals, np.random.default_rng(seed)):
            served, power = self._rehearse(outlook, busy, sites, crosstalk)
            interference, price = map(self._as_learnt, self._assess(reports, served, power))
            outlook.interference[:] += STEP * (interference - outlook.interference)
            outlook.price[:] += STEP * (MARKUP * price - outlook.price)
        sent = np.s_[:, : self.partitions if self.permitting else None]
        hints: dict[str, NDArray[Any]] = {
            "interference": outlook.interference[sent].clip(1e-7, 6e4).astype(np.float16),
            "price": outlook.price[sent].clip(0, 6e4).astype(np.float16),
            "level": outlook.plan[sent].copy(),
        }
        return Colouring(outlook.plan[sent] >= 0, hints)

    def _as_learnt(self, values: Values) -> Values:
        """A scheduler follows no pattern in time, so all colours of a partition are alike to it."""
        if not self.permitting:
            return values
        frames = values.reshape(len(values), -1, self.partitions, *values.shape[2:])
        return np.broadcast_to(frames.mean(axis=1, keepdims=True), frames.shape).reshape(
            values.shape
        )

    def _signal(self, reports: Reports) -> Values:
        signal = reports.serving_snr * self.steered_array.table[0]
        return np.asarray(np.maximum(signal, 1e-9), np.float64)

    def _guess(self, reports: Reports, colours: int, load: float = 1.0) -> _Outlook:
        """For terminals that no rehearsal has seen: the usual interference, and no price."""
        others = reports.snr.sum(axis=1) - reports.serving_snr + reports.far_snr
        noise = 1 + load * USUAL_POWER * self.steered_array.mean_gain * others.clip(min=0)
        shape = len(reports), colours
        interference = (noise / self._signal(reports))[:, None].repeat(colours, axis=1)
        price, plan = np.zeros((*shape, len(self._powers))), np.full(shape, -1, np.int8)
        return _Outlook(reports.terminal, reports.serving, interference, price, plan)

    def _recall(self, reports: Reports) -> _Outlook:
        """The last outlook, for the terminals that are still in their sector."""
        crowd = len(reports) / len(np.unique(reports.serving))
        colours = self._unit * int(np.ceil(COLOURS_PER_TERMINAL * crowd / self._unit))
        outlook, last = self._guess(reports, colours), self._last
        if last is not None:
            row = np.searchsorted(last.terminal, reports.terminal).clip(max=len(last.terminal) - 1)
            stays = (last.terminal[row] == reports.terminal) & (
                last.serving[row] == reports.serving
            )
            old = np.ix_(row[stays], np.arange(colours) % last.plan.shape[1])
            outlook.interference[stays] = last.interference[old]
            outlook.price[stays], outlook.plan[stays] = last.price[old], last.plan[old]
        return outlook

    @cached_property
    def _curve(self) -> RateCurve:
        return self.rate_curve(spread_db=2.5)

    def _futures(
        self, reports: Reports, count: int, random: np.random.Generator
    ) -> NDArray[np.bool_]:
        """(count, n) who may have data at moments while the next colouring is in force.

        The last is who has data now, because the sites start from the last rehearsal.
        """
        crowd = np.bincount(reports.serving, reports.queued_bytes > 0)
        load = np.count_nonzero(crowd) / len(np.unique(reports.serving))
        sinr = 1 / self._guess(reports, 1, load).interference[:, 0]
        alone_bps = self._curve.bps(sinr) * self.partitions + 1
        crowd = crowd[reports.serving]
        scheme = self.settings.scheme
        turn = np.arange(count)[:, None]
        ahead_s = scheme.delay_s + scheme.update_period_s * (1 - (turn + 0.5) / count)
        still = 8 * reports.queued_bytes > ahead_s * alone_bps / np.maximum(crowd, 1)
        # By Little's law, the share of time with data is what is offered over the pace of service.
        chance = ARRIVALS * reports.received_bps.mean() * (1 + crowd / 2) / alone_bps
        # Steps of the golden ratio spread each terminal's draws evenly over the rehearsals.
        draw = (random.random(len(reports)) + _GOLDEN * turn) % 1
        busy = still | (draw < np.minimum(chance, 0.5))
        busy[-1] = reports.queued_bytes > 0
        return np.asarray(busy)

    def _rehearse(
        self,
        outlook: _Outlook,
        busy: NDArray[np.bool_],
        sites: list[Indices],
        crosstalk: list[Values],
    ) -> tuple[Indices, Values]:
        """Let every site choose as it would. Return (sectors, colours) who is served, and power."""
        shape = self.network.sectors, outlook.plan.shape[1]
        served, level, power = np.full(shape, -1), np.zeros(shape, np.int64), np.zeros(shape)
        row, colour = np.nonzero((outlook.plan >= 0) & busy[:, None])
        served[outlook.serving[row], colour] = row
        level[outlook.serving[row], colour] = outlook.plan[row, colour]
        for everyone, heard in zip(sites, crosstalk, strict=True):
            waiting = busy[everyone]
            if len(rows := everyone[waiting]):
                serving = outlook.serving[rows]
                own = slice(serving.min(), serving.max() + 1)
                terminal = np.where(served[own] >= 0, np.searchsorted(rows, served[own]), -1)
                offers = Offers(
                    outlook.interference[rows], heard[waiting][:, waiting],
                    self._powers, outlook.price[rows],
                )  # fmt: skip
                power[own] = self.share_out(serving - own.start, offers, terminal, level[own])
                served[own] = np.where(terminal >= 0, rows[terminal], -1)
        outlook.plan[:] = -1
        sector, colour = np.nonzero(served >= 0)
        outlook.plan[served[sector, colour], colour] = level[sector, colour]
        return served, power

    def _assess(self, reports: Reports, served: Indices, power: Values) -> tuple[Values, Values]:
        """`Offers.interference` and `Offers.price` for all terminals, after one rehearsal."""
        array, signal = self.steered_array, self._signal(reports)
        member = np.argsort(reports.serving, kind="stable")
        first = np.searchsorted(reports.serving[member], np.arange(len(served) + 1))
        noise = 1 + reports.far_snr[:, None] * array.mean_gain * power.mean(axis=0)
        return _interference_and_prices(
            reports.serving.copy(), reports.sector.copy(), reports.snr / signal[:, None],
            reports.sine.copy(), noise / signal[:, None], array.beam(reports.serving_sine),
            array.table, self._chooser, first, member, served, power,
            self._powers, self.share_table, self.knee,
        )  # fmt: skip


@kernel
def _interference_and_prices(
    serving: NDArray[np.int32],
    sector: NDArray[np.int32],
    snr: Values,
    sine: NDArray[np.float32],
    noise: Values,
    beam: NDArray[np.float32],
    gains: NDArray[np.float32],
    site: NDArray[np.int32],
    first: Indices,
    member: Indices,
    served: Indices,
    power: Values,
    powers: Values,
    table: Values,
    knee: float,
) -> tuple[Values, Values]:
    """What other sites' patterns do to each terminal, and what serving it would do to them.

    interference[k, c] = noise[k, c] + Σ_s power[s, c] snr[k, s] gain(sine[k, s], beam of s)
    price[k, c, l] = C Σ_v U(R_v while k's sector is silent on c) − U(R_v while it serves k at l)

    The sums are over the sectors s, and the terminals v served on c, of other sites. Powers are
    over each terminal's signal. Sector s has the terminals `member[first[s]:first[s + 1]]`.
    """
    n, colours = noise.shape
    share, levels = 1 / colours, len(powers)
    aim = np.zeros(served.shape, np.float32)
    for s in range(len(served)):
        for c in range(colours):
            aim[s, c] = beam[served[s, c]]
    foreign, heard, total = noise.copy(), noise.copy(), np.zeros(n)
    for k in range(n):
        for j in range(sector.shape[1]):
            if sector[k, j] < 0 or sector[k, j] == serving[k]:
                continue
            s, level, towards = sector[k, j], snr[k, j], sine[k, j]
            is_foreign = site[s] != site[serving[k]]
            for c in range(colours):
                added = power[s, c] * level * array_gain(gains, towards, aim[s, c])
                heard[k, c] += added
                foreign[k, c] += added * is_foreign
        for c in range(colours):
            if served[serving[k], c] == k:
                total[k] += rate_at(table, power[serving[k], c], heard[k, c]) * share

    price = np.zeros((n, colours, levels))
    for v in range(n):
        for c in range(colours):
            if served[serving[v], c] != v:
                continue
            signal = power[serving[v], c]
            elsewhere = total[v] - rate_at(table, signal, heard[v, c]) * share + FLOOR_SHARE
            for j in range(sector.shape[1]):
                s, level, towards = sector[v, j], snr[v, j], sine[v, j]
                if level * gains[0] < FAINT * heard[v, c] or s < 0 or site[s] == site[serving[v]]:
                    continue
                own = power[s, c] * level * array_gain(gains, towards, aim[s, c])
                rest = max(heard[v, c] - own, noise[v, c])
                quiet = elsewhere + rate_at(table, signal, rest) * share
                for place in range(first[s], first[s + 1]):
                    k = member[place]
                    exposure = level * array_gain(gains, towards, beam[k])
                    for at in range(levels):
                        left = rate_at(table, signal, rest + powers[at] * exposure)
                        loud = elsewhere + left * share
                        # U(R) = R − knee² / R
                        price[k, c, at] += colours * (quiet - loud) * (1 + knee**2 / (quiet * loud))
    return foreign, price
