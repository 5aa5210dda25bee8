"""The speed of a run on a cluster of two hosts whose links are slow."""

import json
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from ifco.scenarios.scenario import Scenario
from ifco.tools.cluster.setup import create_relayed_cluster
from ifco.tools.dev.benchmark.gauges import Bench, Figure, frames_per_s
from ifco.tools.supervisor.child import python_command


def link(bench: Bench) -> Iterator[Figure]:
    for delay_ms in (0, 1, 10):
        for direct, way in [(True, "direct"), (False, "through the supervisor")]:
            speed = _frames_per_s(bench.scenario(4), delay_ms, direct=direct)
            yield Figure(f"{delay_ms} ms each way on every link, {way}", speed, "frames/s")


def _frames_per_s(scenario: Scenario, delay_ms: float, *, direct: bool) -> float:
    # In this process the relay would wait for the recorder, which would add to the delay.
    command = [*python_command("ifco.tools.dev.relay"), "2", str(delay_ms / 1000)]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as relay,
    ):
        assert relay.stdout
        cluster = Path(folder) / "cluster.toml"
        port, hosts = json.loads(relay.stdout.readline())
        hosts = hosts if direct else [{"address": host["address"]} for host in hosts]
        create_relayed_cluster(cluster, port, hosts, direct=direct)
        return frames_per_s(scenario, cluster=cluster)
