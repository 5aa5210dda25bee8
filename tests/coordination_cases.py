"""Reports, sites and inner problems for the tests of coordination."""

import functools

import numpy as np
from hypothesis import strategies as st

from ifco.agents.coordination.graph import inner_graph
from ifco.agents.coordination.inner import InnerProblem
from ifco.agents.coordination.registry import make_scheme
from ifco.agents.coordination.reports import Reports
from ifco.agents.coordination.scheme import Site
from ifco.channel.antenna import steered_array
from ifco.channel.world import World
from ifco.scenarios.loader import load


@functools.cache
def measured(preset="paper-static", overrides=()):
    """The network and the reports of all terminals at the start of a drop."""
    world = World(load(preset, dict(overrides)), 0)
    links = world.links(0)
    terminal = np.arange(world.terminals, dtype=np.int32)
    usage = np.full(len(terminal), 1e9, np.float32), np.zeros(len(terminal), np.float32)
    return world.network, Reports(
        0, terminal, world.home_sector, links.sector, links.snr, links.sine, links.far_snr, *usage
    )


def rows_of(reports, rows):
    return reports[rows]


def scheme_named(name, network, **settings):
    overrides = {f"scheme.{key}": value for key, value in settings.items()}
    return make_scheme(load("paper-static", {"scheme.name": name, **overrides}), network)


def site_of(scheme, reports, index, colouring=None):
    """What a basestation would pass to the scheme."""
    sectors = np.flatnonzero(scheme.network.sector_site == index).astype(np.int32)
    rows = np.flatnonzero(np.isin(reports.serving, sectors))
    own = rows_of(reports, rows)
    conflicts = None
    if scheme.obeys_inner_graph:
        conflicts = inner_graph(own, steered_array(scheme.settings), scheme.sir_inner_db)
    return Site(
        index=index,
        sectors=sectors,
        reports=own,
        sector_of=own.serving - sectors[0],
        allowed=colouring.allowed[rows] if colouring else None,
        hints={name: hint[rows] for name, hint in colouring.hints.items()} if colouring else {},
        newcomer=np.zeros(len(rows), bool),
        conflicts=conflicts,
        utility=np.ones(len(rows)),
        served_frame=np.full(len(rows), -1),
    )


def problem_of(sector_of, allowed, pairs=(), partitions=4, utility=None):
    sector_of = np.array(sector_of, np.int32)
    conflicts = sector_of[:, None] == sector_of
    for a, b in pairs:
        conflicts[a, b] = conflicts[b, a] = True
    np.fill_diagonal(conflicts, False)
    utility = np.ones(len(sector_of)) if utility is None else np.array(utility, float)
    never = np.full(len(sector_of), -1)
    sectors = int(sector_of.max()) + 1
    allowed = np.array(allowed, bool)
    return InnerProblem(sectors, partitions, sector_of, allowed, conflicts, utility, never)


def real_problems(sites=19, per_sector=9, seed=1, **settings):
    """The inner problems of the paper's scenario."""
    network, reports = measured(overrides=(("terminals.per_sector", per_sector), ("seed", seed)))
    scheme = scheme_named("distributed", network, **settings)
    colouring = scheme.colour(reports, seed)
    for index in range(sites):
        site = site_of(scheme, reports, index, colouring)
        yield InnerProblem(
            3, 4, site.sector_of, site.allowed, site.conflicts, site.utility, site.served_frame
        )


@st.composite
def problems(draw, terminals=10, frames=3):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    n = draw(st.integers(1, terminals))
    partitions = draw(st.integers(1, 4))
    colours = partitions * draw(st.integers(1, frames))
    sector_of = random.integers(draw(st.integers(1, 5)), size=n)
    allowed = random.random((n, colours)) < draw(st.sampled_from([0.15, 0.3, 0.6]))
    pairs = np.argwhere(random.random((n, n)) < draw(st.sampled_from([0, 0.1, 0.3, 0.6])))
    # Sixty-fourths are exact in the solvers' whole numbers.
    utility = random.integers(65, size=n) / 64 if draw(st.booleans()) else None
    problem = problem_of(sector_of, allowed, pairs, partitions, utility)
    problem.served_frame[:] = random.integers(-1, 100, size=n)
    return problem


def assert_keeps_rules(problem, allocation):
    """Rules (9), (11) and (12), and each terminal in its own sector."""
    assert allocation.terminal.shape == (problem.sectors, problem.allowed.shape[1])
    frames = []
    for (sector, colour), terminal in np.ndenumerate(allocation.terminal):
        if terminal >= 0:
            assert problem.sector_of[terminal] == sector
            assert problem.allowed[terminal, colour]
            frames.append((terminal, colour // problem.partitions))
            others = allocation.terminal[:, colour]
            assert not problem.conflicts[terminal, others[others >= 0]].any()
    assert len(set(frames)) == len(frames)
