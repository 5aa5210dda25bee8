import itertools

import numpy as np
import pytest
from coordination_cases import assert_keeps_rules, problem_of, problems, real_problems
from hypothesis import given, settings
from scipy.optimize import Bounds, LinearConstraint, milp

from ifco.agents.coordination.solvers.exact import ExactSolver
from ifco.scenarios.schema import SchemeSettings, Settings


def solver(branches=10**7):
    return ExactSolver(Settings(scheme=SchemeSettings(exact_branches=branches)))


def highs(problem, bonus=1.0):
    """The most that utilities and a bonus for each served terminal add up to."""
    n, colours = problem.allowed.shape
    x = np.arange(n * colours).reshape(n, colours)
    at_most_one = list(x.reshape(-1, problem.partitions))
    for a, b in np.argwhere(np.triu(problem.conflicts)):
        shared = problem.allowed[a] & problem.allowed[b]
        at_most_one += list(x[[a, b]].T[shared])
    rows = np.zeros((len(at_most_one) + n, x.size + n))
    for row, variables in zip(rows, at_most_one, strict=False):
        row[variables] = 1
    for t in range(n):
        rows[len(at_most_one) + t, x[t]] = -1
        rows[len(at_most_one) + t, x.size + t] = 1
    result = milp(
        -np.r_[np.repeat(problem.utility, colours), np.ones(n) * bonus],
        constraints=LinearConstraint(rows, ub=[1] * len(at_most_one) + [0] * n),
        integrality=1,
        bounds=Bounds(0, np.r_[problem.allowed.ravel(), np.ones(n)]),
        options={"mip_rel_gap": 0},
    )
    return -result.fun


def assert_optimal(problem, allocation):
    assert_keeps_rules(problem, allocation)
    assert allocation.proven
    assert problem.fitness(allocation) == pytest.approx(highs(problem) - len(problem.utility))


@settings(derandomize=True, deadline=None, max_examples=300)
@given(problems())
def test_the_optimum_is_that_of_highs(problem):
    assert_optimal(problem, solver().solve(problem, 100, 5))


@pytest.mark.parametrize(("inner_db", "outer_db"), [(10.0, 5.0), (20.0, 0.0), (30.0, -5.0)])
def test_the_papers_problems_are_solved_and_proven(inner_db, outer_db):
    exact = ExactSolver(Settings())
    binding = 0
    for problem in real_problems(sir_inner_db=inner_db, sir_outer_db=outer_db):
        assert_optimal(problem, exact.solve(problem, 0, 1))
        binding += (problem.conflicts & (problem.allowed @ problem.allowed.T)).any()
    assert binding > 9


@settings(derandomize=True, deadline=None, max_examples=100)
@given(problems())
def test_among_equal_optima_the_served_have_waited_longest(problem):
    problem.utility[:] = 1
    allocation = solver().solve(problem, 100, 5)
    served = np.unique(allocation.terminal[allocation.terminal >= 0])
    wait = 100 - problem.served_frame
    n = len(wait)
    reached = problem.fitness(allocation) + n + wait[served].sum() / 2048
    assert reached == pytest.approx(highs(problem, 1 + wait / 2048), abs=1e-5)


def test_rivals_for_one_colour_take_turns():
    problem = problem_of([0, 1, 2], np.ones((3, 1)), itertools.combinations(range(3), 2), 1)
    exact, winners = solver(), []
    for frame in range(9):
        winners.append(exact.solve(problem, frame, frame).terminal.max())
        problem.served_frame[winners[-1]] = frame
    assert sorted(winners[:3]) == [0, 1, 2]
    assert winners == winners[:3] * 3


def test_a_spare_partition_goes_to_each_equally_often():
    problem = problem_of([0, 1], [[1, 0, 1], [0, 1, 1]], [(0, 1)], partitions=1)
    problem.served_frame[:] = [0, 1]
    exact = solver()
    spare = [exact.solve(problem, 3, seed).terminal[:, 2].max() for seed in range(4000)]
    assert np.mean(spare) == pytest.approx(0.5, abs=0.02)


def test_serving_everyone_outweighs_a_higher_utility():
    problem = problem_of([0, 1], [[1, 1], [1, 0]], [(0, 1)], 1, utility=[1, 0.1])
    assert solver().solve(problem, 0, 1).terminal.tolist() == [[-1, 0], [1, -1]]


def test_a_cut_search_says_so_and_keeps_the_rules():
    random = np.random.default_rng(3)
    pairs = np.argwhere(random.random((30, 30)) < 0.3)
    problem = problem_of(np.arange(30) % 3, random.random((30, 12)) < 0.5, pairs)
    short, long = (solver(branches).solve(problem, 0, 1) for branches in (0, 500))
    assert not short.proven
    assert_keeps_rules(problem, short)
    assert_keeps_rules(problem, long)
    assert problem.fitness(long) >= problem.fitness(short) > 0


def test_ninety_terminals_a_sector():
    (problem,) = real_problems(sites=1, per_sector=90)
    assert problem.allowed.shape[1] > 128
    allocation = ExactSolver(Settings()).solve(problem, 10**7, 1)
    assert_keeps_rules(problem, allocation)
    assert allocation.proven
