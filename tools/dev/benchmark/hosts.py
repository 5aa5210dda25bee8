"""What more hosts gain, how they share the work, and how set-up and a frame grow with the sites."""

import statistics
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import psutil

from ifco.bus.connections import SUPERVISOR
from ifco.bus.errors import RunError
from ifco.scenarios.scenario import Scenario
from ifco.tools.dev.benchmark.gauges import Bench, Figure
from ifco.tools.supervisor.drop import simulate_drop
from ifco.tools.supervisor.run import local_crew, simulate

SMALL, LARGE, VAST = 19, 217, 1027
RINGS_AND_SECONDS = {SMALL: (2, 12.0), LARGE: (8, 6.0), VAST: (18, 3.0)}
"""Two thirds of each are timed: whole seconds, so that colourings and choices of sites count."""
SEARCH = {"radio.search_sites": 127}
MANY = 8
EXACT = "every path"
"""One process without the `SEARCH`, which all other runs have."""
Run = tuple[int, int | str | None]
RUNS: list[Run] = [
    (SMALL, 1),
    (SMALL, None),
    (LARGE, 2),
    (LARGE, 1),
    (VAST, 1),
    (VAST, 2),
    (VAST, MANY),
]
RUNS += [(LARGE, EXACT), (VAST, EXACT)]
ESTIMATED_SITES = 10_000
GIGABIT_BYTES_S = 125e6


@dataclass(frozen=True)
class Cost:
    """Of one run. All but `set_up_s` are per frame."""

    set_up_s: float
    """CPU time of this process until the first frames are done."""
    wall_s: float
    cpu_s: list[float]
    """Of this process, and then of each host."""
    link_bytes: dict[tuple[int, int], float]


def cost_of(scenario: Scenario, processes: int | None) -> Cost:
    marks: list[list[float]] = []
    hosts: list[psutil.Process] = []
    crew, start_s = local_crew(scenario, processes), time.process_time()

    def mark(frames: int) -> None:
        if crew and not hosts:
            hosts.extend(psutil.Process().children())
        cpu_s = [time.process_time(), *(sum(host.cpu_times()[:2]) for host in hosts)]
        marks.append([frames + (marks[-1][0] if marks else 0), time.perf_counter(), *cpu_s])

    outcome = simulate(scenario, [0], crew, progress=mark)
    if outcome.error:
        raise outcome.error
    if len(marks) < 6:
        raise RunError("the run was too short to be timed: raise --length")

    def near(position: int) -> list[float]:
        """A mark at the end of a batch, which is how the recorder hears from hosts."""
        candidates = range(position, position + 1 + (len(marks) // 12 if crew else 0))
        return marks[max(candidates, key=lambda n: marks[n + 1][1] - marks[n][1])]

    # Not up to the end, where the work that hosts did ahead would be missed.
    sixth = len(marks) // 6
    frames, *spent_s = np.subtract(near(len(marks) - 1 - sixth), near(sixth)).tolist()
    wall_s, *cpu_s = (it / frames for it in spent_s)
    link_bytes = {link: size / marks[-1][0] for link, size in outcome.link_bytes.items()}
    return Cost(marks[0][2] - start_s, wall_s, cpu_s, link_bytes)


def hosts(bench: Bench) -> Iterator[Figure]:
    def scenario(sites: int) -> Scenario:
        rings, duration_s = RINGS_AND_SECONDS[sites]
        return bench.scenario(duration_s, {"layout.rings": rings, "warmup_s": 0})

    def cost(sites: int, processes: int | str | None) -> Cost:
        if isinstance(processes, str):
            return cost_of(scenario(sites), 1)
        return cost_of(scenario(sites).with_overrides(SEARCH), processes)

    brief = scenario(LARGE).with_overrides(SEARCH | {"duration_s": 0.1 * bench.length})
    simulate_drop(brief, 0)  # loads the kernels
    rounds = [figures_of({run: cost(*run) for run in RUNS}) for _ in range(bench.rounds)]
    for same in zip(*rounds, strict=True):
        yield replace(same[0], value=statistics.median(figure.value for figure in same))


def figures_of(costs: dict[Run, Cost]) -> Iterator[Figure]:
    """Of one round."""
    for sites, processes, least in [(SMALL, None, 1.0), (LARGE, 2, 1.5), (VAST, 2, 1.5)]:
        alone_s, name = costs[sites, 1].wall_s, "two hosts" if processes else "default placement"
        yield Figure(f"{sites:,} sites, one process", 1 / alone_s, "frames/s")
        gain = alone_s / costs[sites, processes].wall_s
        yield Figure(f"{sites:,} sites, {name}", gain, "times that", at_least=least)

    ways: list[tuple[int | str, str]] = [(1, "a search"), (EXACT, EXACT)]
    for way, how in ways:
        large, vast = costs[LARGE, way], costs[VAST, way]
        name, unit = f"{VAST:,} sites, {how}", f"times that of {LARGE}"
        yield Figure(f"set-up, {name}", vast.set_up_s, "s")
        yield Figure(f"set-up, {name}", vast.set_up_s / large.set_up_s, unit, at_most=6)
        growth = (vast.cpu_s[0] / VAST) / (large.cpu_s[0] / LARGE)
        yield Figure(f"a frame per terminal, {name}", growth, unit, at_most=1)

    vast, many = costs[VAST, 1], costs[VAST, MANY]
    name, total_s = f"{VAST:,} sites on {MANY} hosts", sum(many.cpu_s)
    share = 100 * max(many.cpu_s) / total_s
    yield Figure(f"{name}, busiest process", share, "% of the CPU time", at_most=20)
    yield Figure(f"{name}, supervisor", 100 * many.cpu_s[SUPERVISOR] / total_s, "% of the CPU time")
    yield Figure(f"{name}, all", total_s / vast.cpu_s[0], "times one process", at_most=1.5)
    yield Figure(f"{name}, busiest link", max(many.link_bytes.values()) / 1e3, "kB per frame")
    received: defaultdict[int, float] = defaultdict(float)
    for (_, receiver), size in many.link_bytes.items():
        received[receiver] += size
    yield Figure(f"{name}, most into one", max(received.values()) / 1e3, "kB per frame")

    # Hosts keep their size. What any process receives and the supervisor's work grow with the
    # network. The coordinator's growth and the cost of more peers per host are left out.
    scale = ESTIMATED_SITES / VAST
    limits_s = {
        f"{round(MANY * scale)} hosts": max(many.cpu_s[1:]),
        "the supervisor": scale * many.cpu_s[SUPERVISOR],
        "1 Gbit/s": scale * max(received.values()) / GIGABIT_BYTES_S,
    }
    for limit, frame_s in limits_s.items():
        yield Figure(f"{ESTIMATED_SITES:,} sites, limit of {limit}", 1 / frame_s, "frames/s")
