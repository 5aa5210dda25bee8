"""The checks that every colouring and allocation passes before it is used."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ifco.agents.coordination.scheme import Allocation, Colouring, Scheme, Site
from ifco.bus.errors import RunError
from ifco.channel.compiled import brief_kernel
from ifco.scenarios.usercode import explain

MAX_COLOURS = 65_535

_RULES = (
    "",
    "{who} is not one of that sector's terminals",
    "rule (9): {who} does not have that colour",
    "rule (11): {who} is served twice in one frame",
    "rule (12): {who} shares it with a neighbour in the inner graph",
    "the power must be above 0, and its mean over the partitions of a frame at most 1",
)
_UNUSED = np.zeros((0, 0), np.bool_)
FULL_POWER = np.zeros((0, 0), np.float32)
"""Stands in for `Allocation.power = None` where a kernel needs an array."""


class RuleError(RunError):
    """A scheme gave an answer that the rules do not allow."""


def checked_colouring(colouring: object, terminals: int, partitions: int, frame: int) -> Colouring:
    refusal = f"the colouring for frame {frame} is refused"
    if not isinstance(colouring, Colouring):
        raise RuleError(f"{refusal}: colour() must return a Colouring")
    allowed = np.asarray(colouring.allowed)
    if allowed.dtype != np.bool_ or not _fits(allowed.shape, terminals, partitions):
        raise RuleError(
            f"{refusal}: `allowed` must be booleans of shape ({terminals}, a multiple of "
            f"{partitions}), not {allowed.dtype} of shape {allowed.shape}"
        )
    if not isinstance(colouring.hints, Mapping):
        raise RuleError(f"{refusal}: `hints` must map names to arrays")
    hints = {name: np.asarray(values) for name, values in colouring.hints.items()}
    for name, values in hints.items():
        if values.dtype.kind not in "biuf" or values.shape[:1] != (terminals,):
            raise RuleError(f"{refusal}: hint {name!r} must be numbers with one row per terminal")
    return Colouring(allowed, hints)


def checked_powers(powers: ArrayLike, sectors: int, partitions: int) -> NDArray[np.float32]:
    refusal = "the powers are refused"
    shape = f"they must be numbers of shape ({sectors} sectors, {partitions} partitions)"
    try:
        given = np.asarray(powers)
    except ValueError:
        raise RuleError(f"{refusal}: {shape}, not rows of unequal length") from None
    if given.dtype.kind not in "biuf" or given.shape != (sectors, partitions):
        raise RuleError(f"{refusal}: {shape}, not {given.dtype} of shape {given.shape}")
    sound = (given >= 0).all(axis=1) & (given.mean(axis=1) <= 1 + 1e-6)
    if not sound.all():
        sector = int(sound.argmin())
        raise RuleError(
            f"{refusal}: each must be at least 0, and a sector's mean at most 1, but sector "
            f"{sector} has {given[sector].tolist()}"
        )
    return given.astype(np.float32)


def allocation_of(scheme: Scheme, site: Site, frame: int, seed: int) -> Allocation:
    """Asks the scheme, and points out a likely cause if it fails for want of colours."""
    try:
        return scheme.allocate(site, frame, seed)
    except (AttributeError, TypeError, LookupError, ValueError) as error:
        if scheme.coordinated or type(scheme).colour is Scheme.colour:
            raise
        name = type(scheme).__name__
        raise RuleError(
            f"{name} lacks `coordinated = True`, so its colour() is never called, site.allowed is "
            f"None and site.hints is empty; allocate() raised {explain(error)}"
        ) from error


def checked_allocation(
    allocation: Allocation, site: Site, scheme: Scheme, frame: int
) -> tuple[NDArray[np.int32], NDArray[np.float32]]:
    """The allocation's terminals and power, in the form that kernels take."""
    if not isinstance(allocation, Allocation):
        raise _refusal(site, frame, "allocate() must return an Allocation")
    if allocation.permits is not None:
        cause = 'permits need gives_permits = True, and link.standard = "lte" or "nr"'
        raise _refusal(site, frame, cause)
    terminal, partitions = np.asarray(allocation.terminal), scheme.partitions
    allowed = site.allowed if scheme.keeps_to_colours else None
    if (
        terminal.dtype.kind != "i"
        or not _fits(terminal.shape, len(site.sectors), partitions)
        or (allowed is not None and terminal.shape[1] != allowed.shape[1])
    ):
        colours = f"a multiple of {partitions}" if allowed is None else allowed.shape[1]
        cause = f"`terminal` must be integers of shape ({len(site.sectors)}, {colours})"
        raise _refusal(site, frame, f"{cause}, not {terminal.dtype} of shape {terminal.shape}")
    first, last = allocation.first_colour, MAX_COLOURS - terminal.shape[1]
    if first is not None and not (isinstance(first, int | np.integer) and 0 <= first <= last):
        raise _refusal(site, frame, f"`first_colour` must be an integer from 0 to {last}")
    terminal, power = np.ascontiguousarray(terminal, np.int32), FULL_POWER
    if allocation.power is not None:
        power = np.ascontiguousarray(allocation.power, np.float32)
        if power.shape != terminal.shape:
            raise _refusal(site, frame, f"`power` must have the shape {terminal.shape}")
    rule, sector, colour = _first_breach(
        terminal,
        power,
        site.sector_of,
        _UNUSED if allowed is None else allowed,
        _UNUSED if site.conflicts is None else site.conflicts,
        partitions,
        scheme.once_per_frame,
    )
    if rule:
        row = terminal[sector, colour]
        known = 0 <= row < len(site.reports)
        who = f"terminal {site.reports.terminal[row]} (row {row})" if known else f"row {row}"
        place = f"frame {frame + colour // partitions}, sector {site.sectors[sector]}"
        raise _refusal(site, frame, f"in {place}, colour {colour}: {_RULES[rule].format(who=who)}")
    return terminal, power


def checked_permits(
    allocation: Allocation, site: Site, scheme: Scheme, frame: int
) -> tuple[NDArray[np.float32], NDArray[np.float32], NDArray[np.float32]]:
    """The allocation's powers, weights and prices, with their defaults."""
    if not isinstance(allocation, Allocation) or allocation.permits is None:
        raise _refusal(site, frame, "with gives_permits, allocate() must return `permits`")
    if np.size(allocation.terminal) or allocation.power is not None:
        raise _refusal(site, frame, "`permits` take the place of `terminal` and `power`")
    rows, weight, price = len(site.reports), allocation.weight, allocation.price
    try:
        power = np.asarray(allocation.permits, np.float32)
        weight = np.asarray(np.ones(rows) if weight is None else weight, np.float32)
        price = np.asarray(np.zeros(power.shape) if price is None else price, np.float32)
    except (TypeError, ValueError):
        raise _refusal(site, frame, "`permits`, `weight` and `price` must be numbers") from None
    allowed = site.allowed if scheme.keeps_to_colours else None
    if not _fits(power.shape, rows, scheme.partitions) or (
        allowed is not None and power.shape != allowed.shape
    ):
        colours = f"a multiple of {scheme.partitions}" if allowed is None else allowed.shape[1]
        cause = f"`permits` must have the shape ({rows}, {colours}), not {power.shape}"
        raise _refusal(site, frame, cause)
    if weight.shape != (rows,) or not (np.isfinite(weight) & (weight > 0)).all():
        raise _refusal(site, frame, f"`weight` must be {rows} finite numbers above 0")
    if price.shape != power.shape or not (price >= 0).all():
        raise _refusal(site, frame, f"`price` must have the shape {power.shape}, and be at least 0")
    if allowed is not None and len(strays := np.argwhere((power != 0) & ~allowed)):
        row, colour = strays[0]
        who = f"terminal {site.reports.terminal[row]} (row {row})"
        raise _refusal(site, frame, f"colour {colour}: {_RULES[2].format(who=who)}")
    for position, sector in enumerate(site.sectors.tolist()):
        own = power[site.sector_of == position]
        spent = own.max(axis=0, initial=0).reshape(-1, scheme.partitions).mean(axis=1)
        if not ((own >= 0).all() and (spent <= 1 + 1e-5).all()):
            cause = "must be at least 0, and the mean of the highest over a frame at most 1"
            raise _refusal(site, frame, f"in sector {sector}, the powers of `permits` {cause}")
    return power, weight, price


def _fits(shape: tuple[int, ...], rows: int, partitions: int) -> bool:
    if len(shape) != 2:
        return False
    return shape[0] == rows and 0 < shape[1] <= MAX_COLOURS and shape[1] % partitions == 0


def _refusal(site: Site, frame: int, cause: str) -> RuleError:
    return RuleError(f"the allocation of site {site.index} at frame {frame} is refused: {cause}")


@brief_kernel
def _first_breach(
    terminal: NDArray[np.int32],
    power: NDArray[np.float32],
    sector_of: NDArray[np.int32],
    allowed: NDArray[np.bool_],
    conflicts: NDArray[np.bool_],
    partitions: int,
    once_per_frame: bool,
) -> tuple[int, int, int]:
    """(index into `_RULES`, sector, colour) of the first rule broken, or zeros.

    With t = terminal[s, c]: sector_of[t] = s; allowed[t, c] (9); t occurs once among the colours of
    a frame (11); not conflicts[t, terminal[s′, c]] (12); and Σ power[s, c] ≤ N_p over a frame. An
    empty array is not checked.
    """
    sectors, colours = terminal.shape
    for sector in range(sectors):
        for first in range(0, colours, partitions):
            spent = 0.0
            for colour in range(first, first + partitions):
                row = terminal[sector, colour]
                if row == -1:
                    continue
                if not 0 <= row < len(sector_of) or sector_of[row] != sector:
                    return 1, sector, colour
                if len(allowed) and not allowed[row, colour]:
                    return 2, sector, colour
                for earlier in range(first, colour if once_per_frame else first):
                    if terminal[sector, earlier] == row:
                        return 3, sector, colour
                for other in range(sector if len(conflicts) else 0):
                    if terminal[other, colour] >= 0 and conflicts[row, terminal[other, colour]]:
                        return 4, sector, colour
                if len(power):
                    spent += power[sector, colour]
                    if not (power[sector, colour] > 0 and spent <= partitions * (1 + 1e-5)):
                        return 5, sector, colour
    return 0, 0, 0
