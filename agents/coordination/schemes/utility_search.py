"""Coordinate ascent on an alpha-fair sum of rates, over who is served where and at what power."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ifco.agents.coordination.rates import rate_at, utility_gain
from ifco.agents.coordination.reports import Reports
from ifco.channel.antenna import SteeredArray, array_gain
from ifco.channel.compiled import kernel

Indices = NDArray[np.int64]
Values = NDArray[np.float64]

WEAK_SHARE = 1e-3
"""A sector that cannot reach this share of a terminal's signal counts as steady noise."""
FLOOR_RATE = 0.003
"""Added to each rate, as a share of the top rate on all colours, to keep utilities finite."""


class Coupling(NamedTuple):
    """Who is served by, and who hears, each sector. Powers are over noise, at the full level."""

    member_start: Indices
    member: Indices
    signal: Values
    beam: NDArray[np.float32]
    noise: Values
    hearer_start: Indices
    hearer: Indices
    hearer_snr: Values
    hearer_sine: NDArray[np.float32]
    table: NDArray[np.float32]


class Plan(NamedTuple):
    terminal: Indices
    """(colours, sectors) a row of the reports, or -1 for silence."""
    level: Indices
    """(colours, sectors) an index into the power levels."""


def couple(reports: Reports, array: SteeredArray, sectors: int) -> Coupling:
    own = reports.sector == reports.serving[:, None]
    signal = reports.serving_snr.astype(np.float64) * array.table[0]
    strong = ~own & (reports.snr * array.table[0] > WEAK_SHARE * signal[:, None])
    weak_snr = (reports.snr * ~(own | strong)).sum(axis=1, dtype=np.float64) + reports.far_snr
    row, column = np.nonzero(strong)
    # The most exposed come first, so that a harmful choice is ruled out early.
    exposure = reports.snr[row, column] / np.maximum(signal[row], 1e-30)
    order = np.lexsort((-exposure, reports.sector[row, column]))
    row, column = row[order], column[order]
    member, edges = np.argsort(reports.serving, kind="stable"), np.arange(sectors + 1)
    return Coupling(
        member_start=np.searchsorted(reports.serving[member], edges),
        member=member,
        signal=signal,
        beam=array.beam(reports.serving_sine),
        noise=1 + weak_snr * array.mean_gain / 3,  # A third is the usual mean power level.
        hearer_start=np.searchsorted(reports.sector[row, column], edges),
        hearer=row,
        hearer_snr=reports.snr[row, column].astype(np.float64),
        hearer_sine=reports.sine[row, column],
        table=array.table,
    )


def improve(
    plan: Plan,
    coupling: Coupling,
    powers: Values,
    curve: Values,
    alpha: float,
    partitions: int,
    passes: int,
    random: np.random.Generator,
) -> Values:
    """Change the plan in place. Return each terminal's predicted rate, summed over colours."""
    colours, sectors = plan.terminal.shape
    rates, totals = np.zeros((colours, sectors)), np.zeros(len(coupling.signal))
    for index in range(passes + 1):
        # The first pass visits no sector, and so only finds the rates of the plan as it is.
        orders = random.permutation(colours), random.permutation(sectors if index else 0)
        _pass(plan, coupling, powers, curve, alpha, partitions, *orders, rates, totals)
    return totals


@kernel
def _pass(
    plan: Plan,
    coupling: Coupling,
    powers: Values,
    curve: Values,
    alpha: float,
    partitions: int,
    colour_order: Indices,
    sector_order: Indices,
    rates: Values,
    totals: Values,
) -> None:
    """Raise Σ_k R_k^(1−α) / (1−α), one colour and sector at a time, in the orders given.

    R_k = `totals[k]` sums `rates` (colours, sectors) over k's colours, and a rate is
    curve(p_k signal_k / (noise_k + Σ_s p_s snr_ks gain(sine_ks, beam_s))).
    """
    colours, sectors = plan.terminal.shape
    terminals = len(totals)
    interference, power = np.zeros(terminals), np.zeros(terminals)
    worth = np.zeros((terminals, 2))
    victims = np.zeros((sectors, 8))
    for colour in colour_order:
        served, level = plan.terminal[colour], plan.level[colour]
        for row in range(terminals):
            interference[row], power[row] = coupling.noise[row], 0.0
        for sector in range(sectors):
            row = served[sector]
            if row >= 0:
                totals[row] -= rates[colour, sector]
                power[row] = powers[level[sector]]
                _radiate(coupling, sector, row, power[row], interference)
        for row in range(terminals if len(sector_order) else 0):
            elsewhere = max(totals[row], 0.0) + FLOOR_RATE * colours
            worth[row, 0], worth[row, 1] = elsewhere**-alpha, alpha / (2 * elsewhere)
        for sector in sector_order:
            before = served[sector]
            count = _find_victims(
                coupling, sector, before, power, interference, worth, curve, victims
            )
            row, step = _best_choice(
                plan, coupling, colour, sector, partitions, powers,
                interference, worth, curve, victims, count,
            )  # fmt: skip
            if row != before or step != level[sector]:
                if before >= 0:
                    _radiate(coupling, sector, before, -power[before], interference)
                    power[before] = 0.0
                if row >= 0:
                    power[row] = powers[step]
                    _radiate(coupling, sector, row, power[row], interference)
                served[sector], level[sector] = row, step
        for sector in range(sectors):
            rates[colour, sector] = 0.0
            row = served[sector]
            if row >= 0:
                signal = coupling.signal[row] * power[row]
                rates[colour, sector] = rate_at(curve, signal, max(interference[row], 1.0))
                totals[row] += rates[colour, sector]


@kernel
def _radiate(coupling: Coupling, sector: int, row: int, power: float, interference: Values) -> None:
    """interference[k] += power × snr_k × gain(sine_k, beam of `row`) for all who hear `sector`."""
    table, beam = coupling.table, coupling.beam[row]
    for at in range(coupling.hearer_start[sector], coupling.hearer_start[sector + 1]):
        gain = array_gain(table, coupling.hearer_sine[at], beam)
        interference[coupling.hearer[at]] += power * coupling.hearer_snr[at] * gain


_SNR, _SINE, _SIGNAL, _OTHERS, _WEIGHT, _BEND, _GAIN, _EXPOSURE = range(8)


@kernel
def _find_victims(
    coupling: Coupling,
    sector: int,
    served: int,
    power: Values,
    interference: Values,
    worth: Values,
    curve: Values,
    victims: Values,
) -> int:
    """Describe those who hear the sector on this colour, as they would be if it were silent.

    Each gets a row of `victims`, with I_v − power × snr_v × gain(sine_v, beam of `served`) as its
    interference and `utility_gain` of the rate at that. Returns their number.
    """
    table, hearer, count = coupling.table, coupling.hearer, 0
    for at in range(coupling.hearer_start[sector], coupling.hearer_start[sector + 1]):
        row = hearer[at]
        if power[row] > 0:
            snr, sine, others = coupling.hearer_snr[at], coupling.hearer_sine[at], interference[row]
            if served >= 0:
                others -= power[served] * snr * array_gain(table, sine, coupling.beam[served])
            signal, others = coupling.signal[row] * power[row], max(others, 1.0)
            victims[count, _SNR], victims[count, _SINE] = snr, sine
            victims[count, _SIGNAL], victims[count, _OTHERS] = signal, others
            victims[count, _WEIGHT], victims[count, _BEND] = worth[row, 0], worth[row, 1]
            victims[count, _GAIN] = utility_gain(
                worth[row, 0], worth[row, 1], rate_at(curve, signal, others)
            )
            count += 1
    return count


@kernel
def _best_choice(
    plan: Plan,
    coupling: Coupling,
    colour: int,
    sector: int,
    partitions: int,
    powers: Values,
    interference: Values,
    worth: Values,
    curve: Values,
    victims: Values,
    count: int,
) -> tuple[int, int]:
    """The terminal and level with the greatest own gain − Σ_v (v's gain before − after).

    Gains are by `utility_gain`, and v are the first `count` victims. (-1, 0) if none is above 0.
    """
    table, served = coupling.table, plan.terminal
    best, best_row, best_step = 0.0, -1, 0
    first, frame_start = coupling.member_start[sector], colour - colour % partitions
    # The present choice goes first, because it is usually hard to beat.
    for at in range(first - 1, coupling.member_start[sector + 1]):
        row = served[colour, sector] if at < first else coupling.member[at]
        taken = False
        for other in range(frame_start, frame_start + partitions):
            taken |= served[other, sector] == row
        if row < 0 or (taken and at >= first):
            continue
        for v in range(count):
            gain = array_gain(table, victims[v, _SINE], coupling.beam[row])
            victims[v, _EXPOSURE] = victims[v, _SNR] * gain
        harm = 0.0
        for step in range(len(powers) - 1, -1, -1):
            own = rate_at(curve, coupling.signal[row] * powers[step], max(interference[row], 1.0))
            lead = utility_gain(worth[row, 0], worth[row, 1], own) - best
            # Harm grows with power, so that of a lower level is a bound.
            if harm >= lead:
                continue
            harm = 0.0
            for v in range(count):
                disturbed = victims[v, _OTHERS] + powers[step] * victims[v, _EXPOSURE]
                left = rate_at(curve, victims[v, _SIGNAL], disturbed)
                harm += victims[v, _GAIN] - utility_gain(
                    victims[v, _WEIGHT], victims[v, _BEND], left
                )
                if harm >= lead:
                    break
            if harm < lead:
                best, best_row, best_step = best + lead - harm, row, step
    return best_row, best_step
