"""The real agents give one digest however they are spread."""

from functools import partial

import pytest
from recorded_runs import record
from shuffled_bus import run_shuffled
from tiny import tiny

import ifco
from ifco.agents.system import build_system
from ifco.scenarios.errors import InputError
from ifco.scenarios.loader import load
from ifco.tools.supervisor.drop import simulate_drop
from ifco.tools.supervisor.run import local_crew, simulate

SHORT = {"duration_s": 0.6, "warmup_s": 0.1, "scheme.update_period_s": 0.2, "scheme.delay_s": 0.1}
BUSY = SHORT | {
    "terminals.association": "best-server",
    "terminals.speed_kmh": 250.0,
    "traffic.model": "files",
    "traffic.file_bytes": 20_000,
}


@pytest.mark.parametrize(("overrides", "processes"), [(SHORT, 1), (SHORT, None), (BUSY, 3)])
def test_any_number_of_processes(overrides, processes):
    scenario, frames = load("small", overrides), []
    outcome = simulate(scenario, [0, 1], local_crew(scenario, processes), progress=frames.append)
    assert outcome.error is None
    alone = [simulate_drop(scenario, drop) for drop in (0, 1)]
    assert [m.to_wire() for m in outcome.measurements] == [m.to_wire() for m in alone]
    assert alone[0].digest != alone[1].digest
    assert sum(frames) == 2 * scenario.settings.drop_frames


@pytest.mark.parametrize(
    ("overrides", "execution", "hosts"),
    [
        (SHORT, {}, 2),
        (SHORT, {"execution.step_frames": 1}, 3),
        (BUSY, {}, 5),
        (BUSY, {"execution.terminals_per_agent": 1}, 3),
        (SHORT | {"scheme.name": "reuse3"}, {}, 3),
    ],
)
def test_a_transport_that_delays_reorders_and_loses(overrides, execution, hosts):
    alone = simulate_drop(load("small", overrides), 0)
    assert alone.terminal_bytes.sum() > 0
    assert (alone.handovers > 0) == (overrides is BUSY)
    make = partial(build_system, load("small", overrides | execution), 0)
    assert run_shuffled(make, hosts, seed=hosts).measurements().to_wire() == alone.to_wire()


@pytest.mark.parametrize("processes", [0, -1, 65, 10**9, 2.0, True])
def test_an_absurd_number_of_processes_is_refused(processes):
    with pytest.raises(InputError, match="processes must be from 1 to 64"):
        local_crew(load("small"), processes)


def test_a_coordinator_in_the_supervisor_changes_neither_the_result_nor_the_log(tmp_path):
    scenario = tiny({"scheme.name": "priced"})
    outcome = record(tmp_path / "log", scenario, processes=2)
    assert outcome.measurements[0].digest == simulate_drop(scenario, 0).digest
    assert ifco.verify(tmp_path / "log", progress=False).difference is None
