"""What recording costs, how fast replay is, and whether memory grows with the log."""

import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import zmq

from ifco.tools.api import replay
from ifco.tools.dev.benchmark.gauges import (
    Bench,
    Figure,
    frames_per_s,
    ifco_command,
    median_ratio,
    watch,
)
from ifco.tools.log.recording import Recording


def recording(bench: Bench) -> Iterator[Figure]:
    scenario = bench.scenario(40, {"drops": 1})
    plain, recorded, replayed = [], [], []
    frames = scenario.settings.drop_frames
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "messages.mcap")
        for _ in range(2 * bench.rounds - 1):
            plain.append(frames_per_s(scenario))
            with Recording(path, scenario) as record:
                recorded.append(frames_per_s(scenario, record=record))
            start_s = time.perf_counter()
            replay(path).summary  # noqa: B018 (computed on first use)
            replayed.append(frames / (time.perf_counter() - start_s))
        size_mb = path.stat().st_size / 1e6
    yield Figure("a recorded run", statistics.median(recorded), "frames/s")
    yield Figure("speed lost", 100 * (1 - median_ratio(recorded, plain)), "%", at_most=25)
    yield Figure("replay", median_ratio(replayed, plain), "times as fast as the run", at_least=5)
    simulated_s = frames * scenario.settings.link.frame_s
    yield Figure("the log", size_mb / simulated_s, "MB per simulated second")


def log_memory(bench: Bench) -> Iterator[Figure]:
    short, long = (_peaks_mb(bench, duration_s * bench.length) for duration_s in (4, 40))
    for name, peak_mb in short.items():
        yield Figure(name, peak_mb, "MB")
        yield Figure(name, long[name] / peak_mb, "times that for ten times the log", at_most=1.1)


def _peaks_mb(bench: Bench, duration_s: float) -> dict[str, float]:
    # Intervals load SciPy, so both runs need enough windows for them.
    times = {"warmup_s": 0, "duration_s": duration_s, "window_s": duration_s / 8}
    with (
        tempfile.TemporaryDirectory() as folder,
        zmq.Context() as context,
        context.socket(zmq.SUB) as subscriber,
    ):
        out, address = f"{folder}/run", f"ipc://{folder}/bus"
        subscriber.subscribe(b"end")
        subscriber.connect(address)

        def listen() -> None:
            if subscriber.poll(20):
                subscriber.recv_multipart()
                subscriber.unsubscribe(b"end")

        def peak_mb(*words: str) -> float:
            return watch(ifco_command(*words), pause=listen).peak_mb

        words = "run", "small", "--record", "--out", out
        run = ifco_command(*words, overrides=bench.overrides | times)
        peaks = {
            "record": watch(run, pause=listen).peak_mb,
            "replay": peak_mb("replay", out),
            "list": peak_mb("replay", out, "--list"),
            "publish": peak_mb("replay", out, "--publish", address, "--speed", "0"),
            "verify": peak_mb("replay", out, "--verify"),
        }
        with Path(out, "messages.mcap").open("r+b") as log:
            log.truncate(log.seek(0, 2) * 9 // 10)
        return peaks | {"resume": peak_mb("resume", out)}
