"""The speed of a run on a cluster of two hosts whose links are slow."""

import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from ifco.scenarios.loader import load
from ifco.scenarios.scenario import Scenario
from ifco.tools.supervisor.child import python_command
from ifco.tools.supervisor.cluster_setup import create_relayed_cluster
from ifco.tools.supervisor.relay import free_port
from ifco.tools.supervisor.run import simulate


def link_speeds(
    scenario: Scenario | None = None, delays_ms: Sequence[float] = (0, 1, 10)
) -> dict[float, float]:
    """Frames a second, by the one-way delay between each host and the supervisor."""
    scenario = scenario or load("paper-mobile", {"duration_s": 4.0})
    return {delay_ms: _frames_per_s(scenario, delay_ms) for delay_ms in delays_ms}


def _frames_per_s(scenario: Scenario, delay_ms: float) -> float:
    port, marks = free_port(), []
    # In this process the relay would wait for the recorder, which would add to the delay.
    command = [*python_command("ifco.tools.supervisor.relay"), str(port), str(delay_ms / 1000)]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as relay,
    ):
        assert relay.stdout
        cluster = Path(folder) / "cluster.toml"
        create_relayed_cluster(cluster, port, [int(relay.stdout.readline())] * 2)
        outcome = simulate(
            scenario, [0], cluster=cluster, progress=lambda n: marks.append((time.monotonic(), n))
        )
    if outcome.error:
        raise outcome.error
    steady = marks[len(marks) // 5 :]
    return sum(frames for _, frames in steady[1:]) / (steady[-1][0] - steady[0][0])


if __name__ == "__main__":
    for delay, speed in link_speeds().items():
        print(f"{delay:g} ms: {speed:,.0f} frames/s")
