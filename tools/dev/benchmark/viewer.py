"""What the viewer costs a run, while a page follows one terminal."""

import asyncio
import contextlib
import json
import statistics
import threading
from collections.abc import Iterator

import psutil
from tornado.websocket import websocket_connect

from ifco.bus.errors import RunError
from ifco.scenarios.scenario import Scenario
from ifco.tools.dev.benchmark.gauges import Bench, Figure, median_ratio
from ifco.tools.launch.on_bus import crew_for
from ifco.tools.live.viewer.server import ViewerServer
from ifco.tools.live.viewer.sources import LiveSource
from ifco.tools.supervisor.run import simulate

POLL_S = 0.25
"""As the page does."""


def viewer(bench: Bench) -> Iterator[Figure]:
    for sites, rings, duration_s in ((19, 2, 40), (217, 8, 6)):
        scenario = bench.scenario(duration_s, {"drops": 1, "layout.rings": rings})
        for processes, where in ((1, "one process"), (2, "two hosts")):
            plain, watched, answers = [], [], []
            for _ in range(2 * bench.rounds - 1):
                plain.append(_steady_cpu_s(scenario, processes, None))
                with _page(source := LiveSource(scenario)) as moments:
                    watched.append(_steady_cpu_s(scenario, processes, source))
                answers.append(len(moments))
            if not statistics.median(answers):
                raise RunError("the run was too short for the viewer: raise --length")
            more = 100 * (median_ratio(watched, plain) - 1)
            yield Figure(f"{sites} sites, {where}", more, "% more CPU time", at_most=10)


def _steady_cpu_s(scenario: Scenario, processes: int, source: LiveSource | None) -> float:
    """Of all its processes, from 30% to 95% of a run, which leaves out their start and end."""
    marks_s: list[float] = []
    done = 0

    def progress(frames: int) -> None:
        nonlocal done
        done += frames
        if len(marks_s) < 2 and done >= (0.3, 0.95)[len(marks_s)] * scenario.settings.drop_frames:
            family = [psutil.Process(), *psutil.Process().children(recursive=True)]
            marks_s.append(sum(sum(process.cpu_times()[:2]) for process in family))

    if error := simulate(
        scenario, [0], crew_for(scenario, processes, None), source, progress
    ).error:
        raise error
    if len(set(marks_s)) < 2:
        raise RunError("the run was too short to be timed: raise --length")
    return marks_s[1] - marks_s[0]


@contextlib.contextmanager
def _page(source: LiveSource) -> Iterator[list[bool]]:
    """Gives a list with an entry for each answer that showed the terminal."""
    shown: list[bool] = []

    async def ask(address: str) -> None:
        line = await websocket_connect(f"ws{address.removeprefix('http')}talk")
        while source.running:
            await line.write_message(json.dumps({"terminal": 0}))
            shown.extend([True] * ('"interferers"' in str(await line.read_message())))
            await asyncio.sleep(POLL_S)
        line.close()

    with contextlib.closing(ViewerServer(source, None)) as server:
        thread = threading.Thread(target=asyncio.run, args=[ask(server.address)])
        thread.start()
        try:
            yield shown
        finally:
            source.end_run(None)
            thread.join()
