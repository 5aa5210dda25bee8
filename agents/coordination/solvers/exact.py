"""The optimum of the inner problem, by branch and bound over its options.

Options that some optimum must contain are taken without branching. What is left falls into
independent parts, each searched depth first against a bound from a cover by cliques.
"""

import numpy as np
from numpy.typing import NDArray

from ifco.agents.coordination.inner import InnerProblem, Solver
from ifco.agents.coordination.scheme import Allocation
from ifco.agents.coordination.solvers.options import (
    UNIT,
    Longs,
    Options,
    list_options,
    unpacked,
    whole_units,
    write_grants,
)
from ifco.channel.compiled import kernel
from ifco.channel.streams import subkey
from ifco.scenarios.schema import Settings

Flags = NDArray[np.bool_]

LOTS = 128
OPEN, DROPPED, TAKEN = 0, 1, 2
# Rows of the table of terminals: the worth of any grant, the extra worth of the first, and how
# many of its options are open and taken.
WEIGHT, BONUS, LEFT, SERVED = 0, 1, 2, 3


class ExactSolver(Solver):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._branches = settings.scheme.exact_branches
        self._problem: InnerProblem | None = None

    def solve(self, problem: InnerProblem, frame: int, seed: int) -> Allocation:
        if problem is not self._problem:
            self._problem, self._options = problem, list_options(problem)
        lists, conflicts, shape = self._options
        table = _worth(lists, problem.utility, problem.served_frame, frame, seed)
        terminal = np.empty(shape, np.int32)
        _, proven = _maximise(lists, conflicts, table, self._branches, terminal)
        return Allocation(terminal, None, proven)


def proven_optimum(options: Options, weight: Longs, branches: int) -> int | None:
    """The most that `weight` a grant and UNIT a served terminal add up to, if quickly proven."""
    lists, conflicts, shape = options
    table = np.zeros((4, len(weight)), np.int64)
    table[WEIGHT], table[BONUS] = weight, UNIT
    value, proven = _maximise(lists, conflicts, table, branches, np.empty(shape, np.int32))
    return value if proven else None


@kernel
def _worth(
    lists: Longs, utility: NDArray[np.float64], served_frame: Longs, frame: int, seed: int
) -> Longs:
    """The (4, n) table of terminals, with three aims as the digits of one number.

    WEIGHT = weight × scale + a lot, and BONUS = UNIT × scale + frames waited × a smaller scale. So
    the fitness decides, then the waits of the served, then the lottery.
    """
    weight = whole_units(utility)
    n, options = len(weight), len(unpacked(lists)[1])
    heaviest = UNIT
    for t in range(n):
        heaviest = max(heaviest, weight[t])
    scale = 2**62 // (heaviest * (options + n + 1))
    wait_scale = LOTS * (options + 1)
    longest = max(scale // wait_scale - 1, 0) // max(n, 1)
    table = np.zeros((4, n), np.int64)
    for t in range(n):
        wait = min(max(frame - served_frame[t], 0), longest)
        table[WEIGHT, t] = weight[t] * scale + subkey(seed, t) % LOTS
        table[BONUS, t] = UNIT * scale + wait * wait_scale
    return table


@kernel
def _maximise(
    lists: Longs, conflicts: Flags, table: Longs, branches: int, terminal: NDArray[np.int32]
) -> tuple[int, bool]:
    """Maximise Σ_t (WEIGHT_t × options taken + BONUS_t if any is), taking no two that clash.

    Writes the best choice found to `terminal`. Returns its worth, and whether it is proven best.
    """
    first, owner, _, _, start, clash = unpacked(lists)
    count = len(owner)
    for t in range(len(first) - 1):
        table[LEFT, t] = first[t + 1] - first[t]
    state = np.zeros(count, np.int64)
    # Options in the order they were closed; the last entry is their number.
    trail = np.zeros(count + 1, np.int64)
    part = np.zeros(count, np.int64)
    scratch = np.zeros((2, count), np.int64)
    stack = np.zeros((count, 3), np.int64)
    placed = np.zeros(count, np.bool_)
    taken = np.zeros(count, np.bool_)
    for v in range(count):
        part[v] = v
    total = _reduce(part, count, owner, start, clash, conflicts, table, state, trail)
    for v in range(count):
        taken[v] = state[v] == TAKEN

    proven = True
    for root in range(count):
        if state[root] != OPEN or placed[root]:
            continue
        size = _gather(root, part, placed, first, owner, start, clash, table, state)
        best, value, depth = -1, 0, 0
        while True:
            bound, v = _bound(part, size, owner, start, clash, conflicts, table, state, scratch)
            if v < 0 and value > best:
                best = value
                for i in range(size):
                    taken[part[i]] = state[part[i]] == TAKEN
            if value + bound > best:
                stack[depth, 0], stack[depth, 1], stack[depth, 2] = v, value, trail[count]
                depth += 1
                value += _take(v, owner, start, clash, table, state, trail)
            elif depth == 0 or branches == 0:
                proven &= depth == 0
                break
            else:
                branches -= 1
                depth -= 1
                v, value = stack[depth, 0], stack[depth, 1]
                while trail[count] > stack[depth, 2]:
                    trail[count] -= 1
                    last = trail[trail[count]]
                    table[LEFT, owner[last]] += 1
                    table[SERVED, owner[last]] -= state[last] == TAKEN
                    state[last] = OPEN
                _drop(v, owner, table, state, trail)
            value += _reduce(part, size, owner, start, clash, conflicts, table, state, trail)
        total += best
    write_grants(taken, lists, terminal)
    return total, proven


@kernel
def _drop(v: int, owner: Longs, table: Longs, state: Longs, trail: Longs) -> None:
    """Close option v: LEFT of its owner falls by 1, and `trail` notes it for the way back."""
    state[v] = DROPPED
    table[LEFT, owner[v]] -= 1
    trail[trail[-1]] = v
    trail[-1] += 1


@kernel
def _take(
    v: int, owner: Longs, start: Longs, clash: Longs, table: Longs, state: Longs, trail: Longs
) -> int:
    """Take option v and drop its clashes. Return WEIGHT, plus BONUS if its owner had none."""
    t = owner[v]
    gain: int = table[WEIGHT, t] + table[BONUS, t] * (table[SERVED, t] == 0)
    _drop(v, owner, table, state, trail)
    state[v] = TAKEN
    table[SERVED, t] += 1
    for i in range(start[v], start[v + 1]):
        if state[clash[i]] == OPEN:
            _drop(clash[i], owner, table, state, trail)
    return gain


@kernel
def _reduce(
    part: Longs,
    size: int,
    owner: Longs,
    start: Longs,
    clash: Longs,
    conflicts: Flags,
    table: Longs,
    state: Longs,
    trail: Longs,
) -> int:
    """Take every option that surely gains as much as all it displaces; return their worth.

    That is gain_v ≥ the sum of its open rivals' worths, or their maximum if they are a clique.
    """
    gained = 0
    closed = -1
    while closed != trail[-1]:
        closed = trail[-1]
        for place in range(size):
            v = part[place]
            if state[v] != OPEN:
                continue
            t = owner[v]
            last_chance = (table[SERVED, t] == 0) & (table[LEFT, t] == 1)
            gain = table[WEIGHT, t] + table[BONUS, t] * last_chance
            own, most, summed, clique = 0, 0, 0, True
            for i in range(start[v], start[v + 1]):
                rival = owner[clash[i]]
                if state[clash[i]] != OPEN:
                    continue
                if rival == t:
                    own = gain
                    continue
                loss = table[WEIGHT, rival] + table[BONUS, rival] * (table[SERVED, rival] == 0)
                most, summed = max(most, loss), summed + loss
                if most > gain:
                    break
                for j in range(start[v], i if clique else 0):
                    clique &= (state[clash[j]] != OPEN) | conflicts[rival, owner[clash[j]]]
            if gain >= own + (most if clique else summed):
                gained += _take(v, owner, start, clash, table, state, trail)
    return gained


@kernel
def _gather(
    root: int,
    part: Longs,
    placed: Flags,
    first: Longs,
    owner: Longs,
    start: Longs,
    clash: Longs,
    table: Longs,
    state: Longs,
) -> int:
    """List the open options tied to `root` by clashes or by a terminal that is still unserved."""
    part[0], placed[root] = root, True
    done, size = 0, 1
    while done < size:
        v = part[done]
        done += 1
        t = owner[v]
        clashes = start[v + 1] - start[v]
        siblings = (first[t + 1] - first[t]) * (table[SERVED, t] == 0)
        for i in range(clashes + siblings):
            other = clash[start[v] + i] if i < clashes else first[t] + i - clashes
            if state[other] == OPEN and not placed[other]:
                part[size], placed[other] = other, True
                size += 1
    return size


@kernel
def _bound(
    part: Longs,
    size: int,
    owner: Longs,
    start: Longs,
    clash: Longs,
    conflicts: Flags,
    table: Longs,
    state: Longs,
    scratch: Longs,
) -> tuple[int, int]:
    """The most the open options can add, and the one to branch on, or -1 if there is none.

    The bound is the bonuses still open, plus Σ_Q y_Q over cliques Q whose y cover each option's
    weight. The branch is on the greatest worth / (1 + open rivals).
    """
    bound, choice, promise = 0, -1, -1.0
    for place in range(size):
        v = part[place]
        scratch[0, v] = 0
        if state[v] != OPEN:
            continue
        t = owner[v]
        bonus = table[BONUS, t] * (table[SERVED, t] == 0)
        # A terminal's last option carries its bonus; until then the bonus counts as sure.
        share = (bonus + table[LEFT, t] - 1) // table[LEFT, t]
        scratch[0, v] = table[WEIGHT, t] + share * (table[LEFT, t] == 1)
        bound += share * (table[LEFT, t] > 1)
        rivals = 1
        for i in range(start[v], start[v + 1]):
            rivals += state[clash[i]] == OPEN
        if (table[WEIGHT, t] + share) / rivals > promise:
            choice, promise = v, (table[WEIGHT, t] + share) / rivals

    # At most one option of a clique is taken, so one payment covers that much of each member.
    for place in range(size):
        v = part[place]
        paid = scratch[0, v]
        if paid <= 0:
            continue
        bound += paid
        scratch[0, v] = 0
        members = 0
        for i in range(start[v], start[v + 1]):
            other = clash[i]
            fits = state[other] == OPEN and scratch[0, other] > 0
            for j in range(members if fits else 0):
                a, b = owner[other], scratch[1, j]
                fits &= a == b if a == owner[v] or b == owner[v] else conflicts[a, b]
            if fits:
                scratch[0, other] -= paid
                scratch[1, members] = owner[other]
                members += 1
    return bound, choice
