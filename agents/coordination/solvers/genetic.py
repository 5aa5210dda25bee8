"""The paper's steady-state genetic algorithm for the inner problem (section V).

A genome is a list of terminals with repeats. Each entry has a number of its own, a gene, so that
lists are permutations and no operator alters how often a terminal occurs.
"""

import math

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from ifco.agents.coordination.graph import ZERO
from ifco.agents.coordination.inner import InnerProblem, Solver
from ifco.agents.coordination.scheme import Allocation
from ifco.agents.coordination.solvers.exact import proven_optimum
from ifco.agents.coordination.solvers.options import (
    UNIT,
    Longs,
    list_options,
    unpacked,
    whole_units,
    write_grants,
)
from ifco.channel.compiled import kernel
from ifco.channel.streams import subkey, uniform
from ifco.scenarios.schema import Settings

Flags = NDArray[np.bool_]
Genomes = NDArray[np.uint32]

BOUND_BRANCHES = 100
NO_BOUND = 2**62
WORD = 63
"""Up to this many options, placement works on the bits of one word."""


class GeneticSolver(Solver):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        scheme = settings.scheme
        children = round(scheme.population * scheme.replaced_share)
        self._parameters = (
            scheme.population,
            min(max(children, 1), scheme.population - 1),
            scheme.generations,
            float(scheme.crossover_probability),
            float(scheme.mutation_probability),
        )
        self._problem: InnerProblem | None = None

    def _pack(self, problem: InnerProblem) -> None:
        self._problem, self._utility = problem, b""
        self._options = options = list_options(problem)
        scheme, n = self.settings.scheme, len(problem.sector_of)
        length = math.ceil(math.prod(options.shape) * scheme.genome_length)
        if scheme.genome_repeats == "equal":
            self._genes = np.repeat(np.arange(n, dtype=np.int64), math.ceil(length / max(n, 1)))
        else:
            self._genes = _genes(options.lists, problem.partitions, length)

    def solve(self, problem: InnerProblem, frame: int, seed: int) -> Allocation:
        if problem is not self._problem:
            self._pack(problem)
        if (utility := problem.utility.tobytes()) != self._utility:
            self._utility, self._weight = utility, whole_units(problem.utility)
            # The first of the fittest genomes wins, so stopping at the optimum changes nothing.
            optimum = proven_optimum(self._options, self._weight, BOUND_BRANCHES)
            self._bound = NO_BOUND if optimum is None else optimum
        lists, _, shape = self._options
        terminal = np.empty(shape, np.int32)
        _evolve(self._genes, lists, self._weight, terminal, self._bound, seed, *self._parameters)
        return Allocation(terminal)


@kernel
def _genes(lists: Longs, partitions: int, length: int) -> Longs:
    """The terminal of each gene.

    A terminal occurs once for each frame in which it has a colour, and no less often than it takes
    for the list to reach `length`.
    """
    first, _, colour, _, _, _ = unpacked(lists)
    n = len(first) - 1
    repeats = np.zeros(n, np.int64)
    total = 0
    for t in range(n):
        for v in range(first[t], first[t + 1]):
            repeats[t] += v == first[t] or colour[v] // partitions != colour[v - 1] // partitions
        total += repeats[t]
    least = 0
    while n and total < length:
        least += 1
        for t in range(n):
            total += repeats[t] < least
            repeats[t] = max(repeats[t], least)
    genes = np.zeros(total, np.int64)
    gene = 0
    for t in range(n):
        for _ in range(repeats[t]):
            genes[gene] = t
            gene += 1
    return genes


@kernel
def _evolve(
    genes: Longs,
    lists: Longs,
    weight: Longs,
    terminal: NDArray[np.int32],
    bound: int,
    seed: int,
    population: int,
    children: int,
    generations: int,
    crossover: float,
    mutation: float,
) -> None:
    """Write to `terminal` what the genome with the greatest fitness takes (the paper's section V).

    Fitness is that of `_place`. In each generation, `children` replace the least fit of the
    `population`. The search stops early at a fitness of `bound`.
    """
    first, _, _, _, start, clash = unpacked(lists)
    options, length = len(start) - 1, len(genes)
    own = np.zeros(length, np.int64)
    spared = np.zeros(WORD + 1, np.int64)
    if options <= WORD:
        for gene in range(length):
            own[gene] = (1 << first[genes[gene] + 1]) - (1 << first[genes[gene]])
        spared[WORD] = -1
        for v in range(options):
            spared[v] = ~(1 << v)
            for i in range(start[v], start[v + 1]):
                spared[v] &= ~(1 << clash[i])
    taken = np.zeros(options, np.bool_)
    closed = np.zeros(options, np.bool_)
    cursor = np.zeros(len(weight), np.int64)
    where = np.empty((1, length), np.uint32)

    # `rank` lists the rows of the living genomes, fittest first, and then the rows for children.
    genome = np.empty((population + children, length), np.uint32)
    fitness = np.zeros(population + children, np.int64)
    rank = np.zeros(population + children, np.int64)
    for row in range(population + children):
        rank[row] = row
    best, record = 0, -1
    for birth in range(population + children * generations):
        key = subkey(seed, birth)
        slot = birth if birth < population else population + (birth - population) % children
        row = rank[slot]
        if birth < population:
            _shuffle(genome, row, key)
        else:
            _breed(genome, row, rank, population, where, crossover, mutation, key)
        if options <= WORD:
            fitness[row] = _place_bits(genome, row, own, spared, first, weight)
        else:
            fitness[row] = _place(
                genome, row, genes, first, start, clash, weight, taken, closed, cursor
            )
        if fitness[row] > record:
            best, record = row, fitness[row]
            if record >= bound:
                break
        if slot == population - 1:
            _sort(rank, fitness, ZERO, population)
        elif slot == population + children - 1:
            for i in range(population - children, population):
                rank[i], rank[i + children] = rank[i + children], rank[i]
            _sort(rank, fitness, population - children, population)
    _place(genome, best, genes, first, start, clash, weight, taken, closed, cursor)
    write_grants(taken, lists, terminal)


@kernel
def _below(key: int, counter: int, count: int) -> int:
    """⌊u × count⌋ for draw number `counter` of a stream of uniform u."""
    return ((subkey(key, counter) >> 32) * count) >> 31


@kernel
def _shuffle(genome: Genomes, row: int, key: int) -> None:
    """Make `genome[row]` a uniformly random permutation (Fisher and Yates)."""
    for i in range(genome.shape[1]):
        j = np.uint64(_below(key, i, i + 1))
        genome[row, i] = genome[row, j]
        genome[row, j] = i


@kernel
def _breed(
    genome: Genomes,
    row: int,
    rank: Longs,
    population: int,
    where: Genomes,
    crossover: float,
    mutation: float,
    key: int,
) -> None:
    """A child of two tournament winners, by partial match crossover and swap mutation."""
    length = genome.shape[1]
    draw = ZERO
    mother = rank[min(_below(key, draw, population), _below(key, draw + 1, population))]
    father = rank[min(_below(key, draw + 2, population), _below(key, draw + 3, population))]
    for i in range(length):
        genome[row, i] = genome[mother, i]
        where[0, genome[mother, i]] = i
    if uniform(key, draw + 4) < crossover:
        a, b = _below(key, draw + 5, length + 1), _below(key, draw + 6, length + 1)
        for i in range(min(a, b), max(a, b)):
            wanted, displaced = genome[father, i], genome[row, i]
            j = where[0, wanted]
            genome[row, j], where[0, displaced] = displaced, j
            genome[row, i] = wanted
    if mutation == 0:
        return
    # The gaps between mutated entries are geometric, which saves a draw for every entry.
    decay = math.log1p(-mutation)
    draw += 7
    i = -1
    while True:
        i += 1 + int(min(math.log(1 - uniform(key, draw)) / decay, length))
        if i >= length:
            return
        other = _below(key, draw + 1, length)
        genome[row, i], genome[row, other] = genome[row, other], genome[row, i]
        draw += 2


@kernel
def _sort(rank: Longs, fitness: Longs, done: int, count: int) -> None:
    """Insert the rows from `done` on into those before; among equals the older stays ahead."""
    for i in range(done, count):
        row = rank[i]
        while i > 0 and fitness[rank[i - 1]] < fitness[row]:
            rank[i] = rank[i - 1]
            i -= 1
        rank[i] = row


@kernel
def _place(
    genome: Genomes,
    row: int,
    genes: Longs,
    first: Longs,
    start: Longs,
    clash: Longs,
    weight: Longs,
    taken: Flags,
    closed: Flags,
    cursor: Longs,
) -> int:
    """Give each entry its first free colour (the paper's Fig. 5), and return the fitness.

    That is Σ_t (weight_t × options taken + UNIT if any is): its eq. (13) plus n, in UNITs.
    """
    for v in range(len(taken)):
        taken[v] = closed[v] = False
    for t in range(len(cursor)):
        cursor[t] = first[t]
    fitness = 0
    for i in range(genome.shape[1]):
        t = genes[genome[row, i]]
        v = cursor[t]
        while v < first[t + 1] and closed[v]:
            v += 1
        if v < first[t + 1]:
            fitness += weight[t] + UNIT * (cursor[t] == first[t])
            taken[v] = True
            cursor[t] = v + 1
            for j in range(start[v], start[v + 1]):
                closed[clash[j]] = True
    return fitness


@kernel
def _place_bits(
    genome: Genomes, row: int, own: Longs, spared: Longs, first: Longs, weight: Longs
) -> int:
    """As `_place`, without branches. Bit WORD stands for "no colour is free"."""
    free, taken = -1, 0
    for i in range(genome.shape[1]):
        open_ = free & own[genome[row, i]]
        taken |= open_ & -open_
        free &= spared[np.uint64(trailing_zeros(open_ | (-1 << WORD)))]
    fitness = 0
    for t in range(len(weight)):
        bits = taken & ((1 << first[t + 1]) - (1 << first[t]))
        fitness += UNIT * (bits != 0)
        count = 0
        while bits:
            bits &= bits - 1
            count += 1
        fitness += count * weight[t]
    return fitness
