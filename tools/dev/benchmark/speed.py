"""Speed against the peer, at scale, of studies, and at the start."""

import os
import statistics
import sys
import tempfile
from collections.abc import Iterator
from typing import Any

from ifco.channel.world import World
from ifco.tools.dev.benchmark.gauges import (
    Bench,
    Figure,
    frames_per_s,
    ifco_command,
    median_ratio,
    peak_mb,
    watch,
)
from ifco.tools.dev.benchmark.peer import peer_steps_per_s

PAPER = "genetic solver, 40 x 20"
EXACT = {"scheme.solver": "exact"}
CASES: dict[str, tuple[dict[str, Any], float | None]] = {
    PAPER: ({}, 20),
    "exact solver": (EXACT, 10),
    "reuse3": ({"scheme.name": "reuse3"}, 10),
    "one agent per terminal, exact solver": ({**EXACT, "execution.terminals_per_agent": 1}, 2),
    "genetic solver, D_S,i 20 dB, D_S,o 0 dB": (
        {"scheme.sir_inner_db": 20, "scheme.sir_outer_db": 0},
        None,
    ),
    "utility": ({"scheme.name": "utility"}, None),
    "priced": ({"scheme.name": "priced"}, None),
}
LTE = "lte-uma, proportional fair on sub-band CQIs"
FAIR = {"link.scheduler": "proportional-fair", "link.cqi": "subband"}
LARGE = {"layout.rings": 8}
CROWDED = {"terminals.per_sector": 90}


def speed(bench: Bench) -> Iterator[Figure]:
    peer: list[float] = []
    ours: dict[str, list[float]] = {name: [] for name in CASES}
    lte: list[float] = []
    for _ in range(bench.rounds):
        peer.append(peer_steps_per_s())
        lte.append(frames_per_s(bench.scenario(6, FAIR, "lte-uma")))
        for name, (changes, _) in CASES.items():
            ours[name].append(frames_per_s(bench.scenario(30, changes)))
    yield Figure("peer", statistics.median(peer), "steps/s")
    for name, (_, target) in CASES.items():
        yield Figure(name, statistics.median(ours[name]), "frames/s")
        yield Figure(name, median_ratio(ours[name], peer), "times the peer", at_least=target)
    yield Figure(LTE, statistics.median(lte), "slots/s")
    yield Figure(LTE, median_ratio(lte, peer), "times the peer", at_least=5)
    for name in ("utility", "priced"):
        share = median_ratio(ours[name], ours[PAPER])
        yield Figure(name, share, "times the paper's scheme", at_least=0.5)


def scale(bench: Bench) -> Iterator[Figure]:
    def terminal_frame_us(duration_s: float, changes: dict[str, Any]) -> float:
        scenario = bench.scenario(duration_s, changes)
        return 1e6 / frames_per_s(scenario) / World(scenario, 0).terminals

    sizes = [(30, {}), (6, LARGE), (6, CROWDED)]
    rounds = [[terminal_frame_us(*size) for size in sizes] for _ in range(bench.rounds)]
    usual, large, crowded = map(list, zip(*rounds, strict=True))
    yield Figure("19 sites", statistics.median(usual), "µs per frame and terminal")
    for name, times_us, limit in [("217 sites", large, 2), ("90 per sector", crowded, None)]:
        yield Figure(name, statistics.median(times_us), "µs per frame and terminal")
        yield Figure(name, median_ratio(times_us, usual), "times that of 19 sites", at_most=limit)


def memory(bench: Bench) -> Iterator[Figure]:
    def run_mb(duration_s: float, changes: dict[str, Any], preset: str = "paper-mobile") -> float:
        overrides = bench.overrides | {"duration_s": duration_s * bench.length} | changes
        return peak_mb(ifco_command("run", preset, overrides=overrides))

    usual_mb = run_mb(20, {})
    yield Figure("19 sites", usual_mb, "MB", at_most=1500)
    yield Figure("a run ten times longer", run_mb(200, {}) / usual_mb, "times that", at_most=1.05)
    yield Figure("217 sites", run_mb(3, LARGE), "MB", at_most=4000)
    yield Figure("90 per sector", run_mb(3, CROWDED), "MB")
    yield Figure(LTE, run_mb(4, FAIR, "lte-uma"), "MB", at_most=1500)


def study(bench: Bench) -> Iterator[Figure]:
    """Whole commands, with their start and their report."""
    overrides = bench.overrides | {"drops": 2 * max(round(50 * bench.length), 1)}
    words = "compare", "paper-static", "--schemes=reuse3,distributed"
    one_s, two_s = (
        watch(ifco_command(*words, f"--workers={workers}", overrides=overrides)).wall_s
        for workers in (1, 2)
    )
    yield Figure(f"{2 * overrides['drops']} drops on one core", one_s, "s")
    yield Figure("two cores", one_s / two_s, "times as fast", at_least=1.8)


def start(bench: Bench) -> Iterator[Figure]:
    """The first frame is timed as a whole Python program that runs a single frame."""
    overrides = bench.overrides | {"warmup_s": 0, "duration_s": 0.005}
    program = f"import ifco; ifco.run('paper-mobile', overrides={overrides!r}, progress=False)"
    one_frame = [sys.executable, "-c", program]

    def wall_s(command: list[str]) -> float:
        return statistics.median(watch(command).wall_s for _ in range(bench.rounds))

    yield Figure("ifco --help", wall_s(ifco_command("--help")), "s", at_most=0.4)
    with tempfile.TemporaryDirectory() as empty:
        cold_s = watch(one_frame, os.environ | {"NUMBA_CACHE_DIR": empty}).wall_s
    watch(one_frame)
    yield Figure("first frame, warm", wall_s(one_frame), "s", at_most=3)
    yield Figure("first frame, first ever run", cold_s, "s", at_most=45)
