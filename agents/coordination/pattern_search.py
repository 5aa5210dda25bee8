"""Coordinate ascent over the pattern of one site."""

import numpy as np
from numpy.typing import NDArray

from ifco.agents.coordination.rates import rate_at, utility_gain
from ifco.channel.compiled import kernel

Values = NDArray[np.float64]

FLOOR_SHARE = 0.003
"""Added to each R, to keep utilities finite."""
MOST_PASSES = 4


@kernel
def improve_pattern(
    sector_of: NDArray[np.int32],
    interference: Values,
    crosstalk: Values,
    power: Values,
    price: Values,
    table: Values,
    alpha: float,
    knee: float,
    loyalty: float,
    terminal: NDArray[np.int64],
    level: NDArray[np.int64],
) -> Values:
    """Raise C Σ_k U(R_k) − Σ price, one colour and sector at a time. Return the power sent.

    Terminal k has the rate r = table(p_k / (interference[k, c] + Σ_j p_j crosstalk[k, j])) on
    colour c, where j are those served in the site's other sectors, and R_k is its mean over the C
    colours. The shapes are those of `Offers`; `terminal` and `level` are (sectors, C).
    """
    sectors, colours = terminal.shape
    n, levels = len(sector_of), power.shape[2]
    sent, rates = np.zeros((sectors, colours)), np.zeros((sectors, colours))
    total, worth, bend = np.zeros(n), np.zeros(n), np.zeros(n)
    others = np.zeros(sectors)
    for sweep in range(MOST_PASSES + 1):
        moved = sweep == 0  # The first sweep only finds the rates of the pattern as it is.
        for c in range(colours):
            served, on_air = terminal[:, c], sent[:, c]
            for s in range(sectors):
                if served[s] >= 0:
                    on_air[s] = power[served[s], c, level[s, c]]
                    total[served[s]] -= rates[s, c]
            for k in range(n if sweep else 0):
                elsewhere = max(total[k], 0.0) / colours + FLOOR_SHARE
                fairness = (knee / elsewhere) ** alpha
                worth[k] = 1 + fairness
                bend[k] = alpha * fairness / (2 * worth[k] * elsewhere * colours)
            for s in range(sectors if sweep else 0):
                on_air[s] = 0.0
                for t in range(sectors):
                    if t != s and served[t] >= 0:
                        others[t] = _heard(served[t], t, c, interference, crosstalk, served, on_air)
                best, choice, step = 0.0, -1, 0
                for k in range(n):
                    if sector_of[k] != s:
                        continue
                    heard = _heard(k, s, c, interference, crosstalk, served, on_air)
                    for at in range(levels):
                        p = power[k, c, at]
                        net = utility_gain(worth[k], bend[k], rate_at(table, p, heard))
                        net = net * (loyalty if k == served[s] else 1.0) - price[k, c, at]
                        for t in range(sectors):
                            v = served[t]
                            if net > best and t != s and v >= 0:
                                before = rate_at(table, on_air[t], others[t])
                                after = rate_at(table, on_air[t], others[t] + p * crosstalk[v, k])
                                net -= utility_gain(worth[v], bend[v], before)
                                net += utility_gain(worth[v], bend[v], after)
                        if net > best:
                            best, choice, step = net, k, at
                moved |= choice != served[s] or step != level[s, c]
                served[s], level[s, c] = choice, step
                on_air[s] = power[choice, c, step] if choice >= 0 else 0.0
            for s in range(sectors):
                rates[s, c] = 0.0
                if served[s] >= 0:
                    heard = _heard(served[s], s, c, interference, crosstalk, served, on_air)
                    rates[s, c] = rate_at(table, on_air[s], heard)
                    total[served[s]] += rates[s, c]
        if not moved:
            break
    return sent


@kernel
def _heard(
    k: int,
    sector: int,
    colour: int,
    interference: Values,
    crosstalk: Values,
    served: NDArray[np.int64],
    on_air: Values,
) -> float:
    """interference[k, colour] + Σ p_j crosstalk[k, j], over the other sectors' terminals j."""
    heard: float = interference[k, colour]
    for other in range(len(served)):
        if other != sector and served[other] >= 0:
            heard += on_air[other] * crosstalk[k, served[other]]
    return heard
