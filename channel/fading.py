"""Fast fading over time and sub-bands. It keeps no state, so any row may be asked at any time.

`fading = world.fading(subbands)` holds a drop's parameters. In Python or in a kernel,

    gains = fading_gains(fading, links.sector, links.in_sight, terminal, sector, frame)

gives the factor on `links.snr` for each row of (terminal, sector, frame) and each sub-band.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ifco.channel.compiled import float64, int64, kernel
from ifco.channel.streams import subkey

QUANTILES = 256
"""How many values a link's delay spread and Rice factor are drawn from."""
TRACK_WAVELENGTHS = 128
STEPS_PER_WAVELENGTH = 16

_STEPS = TRACK_WAVELENGTHS * STEPS_PER_WAVELENGTH
_PACE = 1 + math.sqrt(2) / 200
"""Of the second reader over the first. It is irrational, so that their sum never repeats."""
_F = np.float32

Whole = NDArray[np.integer[Any]]


class Fading(NamedTuple):
    """The small-scale parameters of a drop with n terminals. Kernels take it as it is."""

    key: int
    enabled: bool
    antennas: int
    subbands: int
    sector_site: NDArray[np.int32]
    numbers: NDArray[np.int32]
    """(n,) each terminal's number in the drop."""
    doppler: NDArray[np.float64]
    """(n,) the greatest Doppler shift, in turns per frame."""
    state: NDArray[np.uint8]
    """(n, 2) a terminal's row of `rice` and `track`, out of sight and in sight."""
    rice: NDArray[np.float32]
    """(states, QUANTILES) power of the direct ray over that of the scattered ones."""
    track: NDArray[np.uint8]
    """(states, QUANTILES) which of `tracks` has the delay spread that goes with it."""
    tracks: NDArray[np.float32]
    """What `scattered_tracks` returns."""


def scattered_tracks(
    rng: np.random.Generator, spread: NDArray[np.float64], subbands: int
) -> NDArray[np.float32]:
    """The scattered field along a closed track, for each delay spread times sub-band width.

    At x wavelengths along it and in sub-band k, the field is a sum of 257 rays,

        s(x, k) = Σ_n a_n exp(2πj (φ_n + x cos θ_n - k Δf τ_n)),

    where a² is the share of directions θ nearest to the ray's (Clarke, 1968), φ is uniform, and
    the delays τ divide an exponential profile among the rays (Hoeher, 1992).
    The shape is (spreads, steps + 1, 2 w): w real parts, then w imaginary ones, w ≥ `subbands`.
    """
    line = np.arange(-TRACK_WAVELENGTHS, TRACK_WAVELENGTHS + 1)
    edges = np.clip(np.append(line - 0.5, line[-1] + 0.5) / TRACK_WAVELENGTHS, -1, 1)
    power = np.diff(np.arcsin(edges)) / np.pi
    # Steps of the golden ratio spread every range of delays over all directions.
    order = np.argsort((line * (math.sqrt(5) - 1) / 2 + rng.random()) % 1)
    delay = np.empty(len(line))
    delay[order] = -np.log(np.cumsum(power[order]) - power[order] / 2)
    # Reading between two steps loses this much of a ray's power, on average.
    kept = (2 + np.cos(2 * np.pi * line / _STEPS)) / 3
    width = -(-subbands // 16) * 16
    tracks = np.zeros((len(spread), _STEPS + 1, 2, width), np.float32)
    spectrum = np.zeros((subbands, _STEPS), np.complex128)
    for track, turns in zip(tracks, spread, strict=True):
        phase = rng.random(len(line)) - np.arange(subbands)[:, None] * turns * delay
        spectrum[:, line] = np.sqrt(power / kept) * np.exp(2j * np.pi * phase)
        field = np.fft.ifft(spectrum, norm="forward").T
        track[:-1, 0, :subbands], track[:-1, 1, :subbands] = field.real, field.imag
        track[-1] = track[0]
    return tracks.reshape(len(spread), _STEPS + 1, 2 * width)


@kernel
def fading_gains(
    fading: Fading,
    heard: NDArray[np.int32],
    in_sight: NDArray[np.bool_],
    terminal: Whole,
    sector: Whole,
    frame: Whole,
) -> NDArray[np.float32]:
    """(rows, subbands) power gains after maximum-ratio combining, whose mean is `antennas`.

    `heard` and `in_sight` are those of the `Links` of the rows' frames; `terminal`, `sector` and
    `frame` are (rows,). With x = f_D t wavelengths behind it, a link has in sub-band k the gain

        Σ_antennas |√K exp(2πj x cos θ) + (s(x₁ + x, k) + s(x₂ + pace x, k)) / √2|² / (K + 1),

    where s is its track. The terminal and site give K and the track; the terminal and sector give
    the direction θ of the direct ray, and each antenna's starting places x₁ and x₂.
    """
    rows, subbands, tracks = len(terminal), fading.subbands, fading.tracks.ravel()
    if not fading.enabled:
        return np.full((rows, subbands), _F(fading.antennas))
    size = fading.tracks.shape[2]
    gains, field = np.zeros((rows, subbands), _F), np.empty(size, _F)
    for row in range(rows):
        t, s = int64(terminal[row]), int64(sector[row])
        column = s
        if s >= heard.shape[1] or heard[t, s] != s:
            column = heard.shape[1] - 1
            while column >= 0 and heard[t, column] != s:
                column -= 1
        state = fading.state[t, 1 if column >= 0 and in_sight[t, column] else 0]
        of_terminal = subkey(fading.key, int64(fading.numbers[t]))
        quantile = subkey(of_terminal, 2 * int64(fading.sector_site[s])) % QUANTILES
        of_link = subkey(of_terminal, 2 * s + 1)
        rice, first = fading.rice[state, quantile], int64(fading.track[state, quantile])
        way = fading.doppler[t] * float64(frame[row])
        direct_re = direct_im = _F(0)
        if rice > 0:
            turns = way * np.cos(_F(of_link % 65536) * _F(math.pi / 65536))
            angle, share = _F(2 * math.pi * (turns - np.floor(turns))), rice / (rice + _F(1))
            direct_re, direct_im = np.sqrt(share) * np.cos(angle), np.sqrt(share) * np.sin(angle)
        weight = np.sqrt(_F(0.5) / (rice + _F(1)))
        for antenna in range(fading.antennas):
            starts = subkey(of_link, antenna)
            i, after_i = _place(starts, way)
            j, after_j = _place(starts >> 31, way * _PACE)
            a, b = weight * (_F(1) - after_i), weight * after_i
            c, d = weight * (_F(1) - after_j), weight * after_j
            # Unsigned indices spare the check for negative ones, which would prevent vectors.
            i, j = (first * (_STEPS + 1) + i) * size, (first * (_STEPS + 1) + j) * size
            for k in range(size):
                one = a * tracks[np.uint64(i + k)] + b * tracks[np.uint64(i + size + k)]
                field[k] = one + c * tracks[np.uint64(j + k)] + d * tracks[np.uint64(j + size + k)]
            for k in range(subbands):
                real, imaginary = field[k] + direct_re, field[np.uint64(size // 2 + k)] + direct_im
                gains[row, k] += real * real + imaginary * imaginary
    return gains


@kernel
def _place(start: int, wavelengths: float) -> tuple[int, np.float32]:
    """The step of a track and the fraction of the next, at `start` / 2²⁰ steps + `wavelengths`."""
    steps = (start & 0x7FFFFFFF) * 2.0**-20 + wavelengths * STEPS_PER_WAVELENGTH
    whole = np.floor(steps)
    return int64(whole) % _STEPS, _F(steps - whole)
