import math
from collections import Counter

import numpy as np
import pytest
from coordination_cases import assert_keeps_rules, problem_of, problems, real_problems
from hypothesis import given, settings
from hypothesis import strategies as st

from ifco.agents.coordination.scheme import Allocation
from ifco.agents.coordination.solvers.exact import ExactSolver
from ifco.agents.coordination.solvers.genetic import GeneticSolver
from ifco.channel.streams import subkey, uniform
from ifco.scenarios.schema import SchemeSettings, Settings


def solver(**values):
    return GeneticSolver(Settings(scheme=SchemeSettings(**values)))


def place(problem, terminals):
    """Section V-B: each entry of the list gets the first partition that is possible and free."""
    grid = np.full((problem.sectors, problem.allowed.shape[1]), -1)
    busy = set()
    for t in terminals:
        for c in np.flatnonzero(problem.allowed[t]).tolist():
            rivals = any(other >= 0 and problem.conflicts[t, other] for other in grid[:, c])
            if not rivals and (t, c // problem.partitions) not in busy:
                grid[problem.sector_of[t], c] = t
                busy.add((t, c // problem.partitions))
                break
    return Allocation(grid)


def entries(problem, scheme):
    n, colours = problem.allowed.shape
    frames = problem.allowed.reshape(n, -1, problem.partitions).any(axis=2).sum(axis=1)
    frames *= scheme.genome_repeats == "frames"
    least = 0
    while np.maximum(frames, least).sum() < problem.sectors * colours * scheme.genome_length:
        least += 1
    return np.repeat(np.arange(n), np.maximum(frames, least)).tolist()


def below(key, counter, count):
    return (subkey(key, counter) >> 32) * count >> 31


def shuffled(length, key):
    genome = []
    for i in range(length):
        genome.append(i)
        j = below(key, i, i + 1)
        genome[i], genome[j] = genome[j], genome[i]
    return genome


def child_of(living, scheme, key):
    a, b, c, d = (below(key, draw, len(living)) for draw in range(4))
    child, father = list(living[min(a, b)][1]), living[min(c, d)][1]
    length = len(child)
    if uniform(key, 4) < scheme.crossover_probability:
        for i in range(*sorted(below(key, draw, length + 1) for draw in (5, 6))):
            j = child.index(father[i])
            child[i], child[j] = child[j], child[i]
    i, draw, chance = -1, 7, scheme.mutation_probability
    while chance:
        i += 1 + (chance < 1 and int(math.log(1 - uniform(key, draw)) / math.log1p(-chance)))
        if i >= length:
            break
        j = below(key, draw + 1, length)
        child[i], child[j] = child[j], child[i]
        draw += 2
    return child


def reference(problem, scheme, seed):
    """The whole algorithm on lists, with no early stop."""
    terminals = entries(problem, scheme)
    keys = (subkey(seed, birth) for birth in range(10**9))

    def placed(genome):
        assert Counter(terminals[gene] for gene in genome) == Counter(terminals)
        return place(problem, [terminals[gene] for gene in genome])

    def ranked(known, genomes):
        rated = [(problem.fitness(placed(genome)), genome) for genome in genomes]
        return sorted(known + rated, key=lambda pair: -pair[0])

    living = ranked([], [shuffled(len(terminals), next(keys)) for _ in range(scheme.population)])
    replaced = round(scheme.population * scheme.replaced_share)
    replaced = min(max(replaced, 1), scheme.population - 1)
    for _ in range(scheme.generations):
        children = [child_of(living, scheme, next(keys)) for _ in range(replaced)]
        living = ranked(living[:-replaced], children)
    return placed(living[0][1])


def assert_matches_reference(problem, seed, **values):
    genetic = solver(**values)
    allocation = genetic.solve(problem, 0, seed)
    assert_keeps_rules(problem, allocation)
    expected = reference(problem, genetic.settings.scheme, seed)
    assert allocation.terminal.tolist() == expected.terminal.tolist()


@settings(derandomize=True, deadline=None, max_examples=120)
@given(
    problems(terminals=20, frames=4),
    st.integers(0, 2**63 - 1),
    st.fixed_dictionaries(
        {
            "population": st.integers(2, 7),
            "generations": st.integers(0, 6),
            "replaced_share": st.sampled_from([0.5, 0.01, 0.99]),
            "crossover_probability": st.sampled_from([0.9, 0.0]),
            "mutation_probability": st.sampled_from([0.05, 0.0, 1.0]),
            "genome_length": st.sampled_from([1.0, 1.5]),
            "genome_repeats": st.sampled_from(["frames", "equal"]),
        }
    ),
)
def test_any_problem_matches_the_reference(problem, seed, values):
    assert_matches_reference(problem, seed, **values)


def test_the_papers_problems_match_the_reference():
    for seed, problem in enumerate(real_problems(sites=5, sir_inner_db=20.0, sir_outer_db=0.0)):
        assert_matches_reference(problem, seed)


def test_ninety_terminals_a_sector_match_the_reference():
    (problem,) = real_problems(sites=1, per_sector=90)
    assert_matches_reference(problem, 1, population=4, generations=4)


@pytest.mark.parametrize("options", [62, 63, 64, 65])
def test_problems_about_the_size_of_a_word_match_the_reference(options):
    random = np.random.default_rng(options)
    allowed = random.permutation(np.arange(12 * 12) < options).reshape(12, 12)
    problem = problem_of(np.arange(12) % 3, allowed, np.argwhere(random.random((12, 12)) < 0.3))
    assert_matches_reference(problem, 1, population=6, generations=5)


@pytest.mark.parametrize(("inner_db", "outer_db"), [(10.0, 5.0), (20.0, 5.0), (20.0, 0.0)])
def test_generations_close_the_gap_to_the_optimum(inner_db, outer_db):
    """With `-s` this prints the table in docs/schemes.md."""
    levels = {"sir_inner_db": inner_db, "sir_outer_db": outer_db}
    cases = [case for seed in range(1001, 1021) for case in real_problems(seed=seed, **levels)]

    def fitness(solver):
        return np.array([case.fitness(solver.solve(case, 0, i)) for i, case in enumerate(cases)])

    best, gaps = fitness(ExactSolver(Settings())), []
    for generations in (0, 20, 100):
        found = fitness(solver(generations=generations))
        assert (found <= best).all()
        gaps.append(1 - found.sum() / best.sum())
        print(levels, generations, f"gap {gaps[-1]:.3%}, optimal {np.mean(found == best):.1%}")
    assert gaps[0] > gaps[1] >= gaps[2]
    assert gaps[1] < 0.001


def test_utilities_changed_in_place_count():
    problem = problem_of([0, 1], [[1], [1]], [(0, 1)], 1)
    genetic = solver()
    for favourite in (0, 1, 0):
        problem.utility[:] = 0.3
        problem.utility[favourite] = 0.6 + 0.3 * favourite
        assert {genetic.solve(problem, 0, seed).terminal.max() for seed in range(9)} == {favourite}
