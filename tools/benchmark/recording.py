"""What recording costs, how fast replay is, and whether memory grows with the log."""

import argparse
import contextlib
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import zmq

from ifco.bus.errors import RunError
from ifco.scenarios.loader import load, parse_assignment
from ifco.scenarios.scenario import Scenario
from ifco.tools.replay.recording import Recording
from ifco.tools.replay.statistics import replay
from ifco.tools.supervisor.run import simulate


class _TimedRecording(Recording):
    ended_s = 0.0

    def end_drop(self) -> None:
        super().end_drop()
        self.ended_s = time.perf_counter()


def speed(scenario: Scenario, rounds: int = 3) -> dict[str, float]:
    """Medians over rounds of one drop: plain, recorded and replayed in turn."""
    plain, recorded, replayed = [], [], []
    frames = scenario.settings.drop_frames
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "messages.mcap")
        for _ in range(rounds):
            plain.append(_frames_per_s(scenario, None))
            with _TimedRecording(path, scenario, [0]) as recording:
                recorded.append(_frames_per_s(scenario, recording))
            start_s = time.perf_counter()
            replay(path).summary  # noqa: B018 (computed on first use)
            replayed.append(frames / (time.perf_counter() - start_s))
        size_bytes = path.stat().st_size
    return {
        "plain_frames_per_s": statistics.median(plain),
        "recorded_frames_per_s": statistics.median(recorded),
        "replayed_frames_per_s": statistics.median(replayed),
        "speed_lost": 1 - statistics.median(b / a for a, b in zip(plain, recorded, strict=True)),
        "replay_over_run": statistics.median(b / a for a, b in zip(plain, replayed, strict=True)),
        "bytes_per_simulated_s": size_bytes / (frames * scenario.settings.link.frame_s),
    }


def _frames_per_s(scenario: Scenario, recording: _TimedRecording | None) -> float:
    """From the first frames on, and until the log is on disk."""
    marks: list[tuple[float, int]] = []
    outcome = simulate(
        scenario, [0], record=recording, progress=lambda n: marks.append((time.perf_counter(), n))
    )
    if outcome.error:
        raise outcome.error
    end_s = recording.ended_s if recording else marks[-1][0]
    return sum(frames for _, frames in marks[1:]) / (end_s - marks[0][0])


def memory(preset: str = "small", short_s: float = 4.0) -> dict[str, list[float]]:
    """Peak MB of each command's own process, for a log and for one ten times longer."""
    peaks: dict[str, list[float]] = {}
    with tempfile.TemporaryDirectory() as folder:
        for duration_s in (short_s, 10 * short_s):
            out, address = f"{folder}/{duration_s}", f"ipc://{folder}/bus"
            times = ["--set", "warmup_s=0", "--set", f"duration_s={duration_s}"]
            # Intervals load SciPy, so both runs need enough windows for them.
            times += ["--set", f"window_s={duration_s / 8}"]
            commands = {
                "record": ["run", preset, "--record", "--out", out, *times],
                "replay": ["replay", out],
                "list": ["replay", out, "--list"],
                "publish": ["replay", out, "--publish", address, "--speed", "0"],
                "verify": ["replay", out, "--verify"],
                "resume": ["resume", out],
            }
            for name, arguments in commands.items():
                if name == "resume":
                    with Path(out, "messages.mcap").open("r+b") as log:
                        log.truncate(log.seek(0, 2) * 9 // 10)
                peak_mb = _peak_mb(arguments, address if name == "publish" else None)
                peaks.setdefault(name, []).append(round(peak_mb, 1))
    return peaks


def _peak_mb(arguments: list[str], address: str | None) -> float:
    command, peak_bytes = [sys.executable, "-m", "ifco", *arguments], 0
    with (
        zmq.Context() as context,
        context.socket(zmq.SUB) as subscriber,
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child,
    ):
        if address:
            subscriber.subscribe(b"end")
            subscriber.connect(address)
        process = psutil.Process(child.pid)
        while child.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak_bytes = max(peak_bytes, process.memory_info().rss)
            if subscriber.poll(10):
                subscriber.recv_multipart()
                subscriber.unsubscribe(b"end")
    if child.returncode:
        raise RunError(f"ifco {' '.join(arguments)} ended with status {child.returncode}")
    return peak_bytes / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["speed", "memory"])
    parser.add_argument("--set", action="append", default=[], help="KEY=VALUE, for speed")
    arguments = parser.parse_args()
    scenario = load("paper-mobile", dict(map(parse_assignment, arguments.set)))
    print(json.dumps(speed(scenario) if arguments.part == "speed" else memory(), indent=2))


if __name__ == "__main__":
    main()
