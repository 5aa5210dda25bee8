"""One family of error curves for LTE and NR, and the effective SINR of several sub-bands.

In white noise, a code block of n bits at code rate r fails with the chance

    Q((SINR - midpoint) / spread), all in dB, where
    midpoint = C⁻¹(r) + 1.7 - 0.6 r,  spread = 3.7 / n^0.39,

and C is the capacity of the bit-interleaved modulation per coded bit. The four numbers are fitted
to the turbo-code curves of IMTAphy and ns-3.
"""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ifco.channel.compiled import float64, kernel

Floats = NDArray[np.float64]

_SNR_DB = np.arange(-25, 35.1, 0.25)
# For each number of bits per symbol, some code rates and their β, from 5G-LENA's calibration.
_BETAS = {
    2: ((0.117, 0.663), (1.6, 1.82)),
    4: ((0.332, 0.643), (3.97, 6.5)),
    6: ((0.428, 0.602, 0.926), (9.95, 17.06, 34.28)),
    8: ((0.667, 0.926), (56.48, 132.54)),
}


def midpoint_db(symbol_bits: int, code_rate: ArrayLike) -> Floats:
    """The SINR at which half the code blocks fail."""
    rate = np.asarray(code_rate, np.float64)
    return np.asarray(np.interp(rate, _capacity(symbol_bits), _SNR_DB) + 1.7 - 0.6 * rate)


def spread_db(code_block_bits: ArrayLike) -> Floats:
    return np.asarray(3.7 * np.asarray(code_block_bits, np.float64) ** -0.39)


def beta(symbol_bits: int, code_rate: ArrayLike) -> Floats:
    """The parameter of `effective_sinr`."""
    return np.asarray(np.interp(np.asarray(code_rate, np.float64), *_BETAS[symbol_bits]))


@functools.cache
def _capacity(symbol_bits: int) -> Floats:
    """Per coded bit at each of `_SNR_DB`: 1 + E log₂ P(bit | received), with Gray labels.

    A square QAM is two amplitude modulations, so one of them is integrated over the noise.
    """
    index = np.arange(2 ** (symbol_bits // 2))
    level, label = (index - index.mean()) / index.std(), index ^ (index >> 1)
    noise, weight = np.polynomial.hermite_e.hermegauss(24)
    # (SNRs, noise, level sent, level supposed)
    distance = 10 ** (_SNR_DB / 20)[:, None, None, None] * (level[:, None] - level)
    likelihood = np.exp(-0.5 * (distance + noise[:, None, None]) ** 2)
    agrees = [(label[:, None] ^ label) >> bit & 1 == 0 for bit in range(symbol_bits // 2)]
    belief = [(likelihood * same).sum(axis=3) / likelihood.sum(axis=3) for same in agrees]
    return np.asarray(1 + np.average(np.log2(belief).mean(axis=(0, 3)), axis=1, weights=weight))


@kernel
def effective_sinr(
    sinr: NDArray[np.float32], blocks: NDArray[np.int64], count: int, beta: float
) -> float:
    """The flat SINR that decodes as well as the first `count` sub-bands together (EESM):

    -β ln(Σ blocks × exp(-sinr / β) / Σ blocks), with linear SINRs.
    """
    least = float64(sinr[0])
    for index in range(1, count):
        least = min(least, float64(sinr[index]))
    total = weight = 0.0
    for index in range(count):
        excess = sinr[index] - least
        total += blocks[index] * (math.exp(-excess / beta) if excess else 1.0)
        weight += blocks[index]
    return least if total == weight else least - beta * math.log(total / weight)
