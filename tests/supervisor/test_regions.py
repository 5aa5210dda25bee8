"""A channel that is divided into regions gives what the whole one gives."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scenario_files import with_files
from shuffled_bus import run_shuffled
from tiny import TINY, tiny
from toy_system import toy_system

from ifco.agents.system import build_system
from ifco.bus.errors import RunError
from ifco.bus.host import REGIONS, Host
from ifco.channel.network import build_network
from ifco.channel.population import populate
from ifco.channel.world import World
from ifco.scenarios.errors import InputError
from ifco.tools.supervisor.drop import simulate_drop
from ifco.tools.supervisor.placement import Assignment, default_assignments, place

SMALL_AGENTS = {"execution.terminals_per_agent": 5, "duration_s": 0.2}
FAR = {"radio.near_sites": 3, "radio.far_sectors": 4, "radio.near_period_s": 0.1}
TRAVELLING = {"terminals.association": "best-server", "terminals.speed_kmh": 250.0}
DRAWN = {"terminals.association": "drawn-server", "radio.server_margin_db": 6.0}
HOTSPOT = {"terminals.hotspots": [{"x_m": 700.0, "y_m": 0.0, "radius_m": 400.0, "terminals": 9}]}
FAST = {"duration_s": 0.04, "warmup_s": 0.0, "terminals.report_period_s": 0.01}
SEARCH = {"radio.search_sites": 7, "layout.rings": 3, "terminals.per_sector": 1}
CASES = {
    "paper": {},
    "a far field": FAR | TRAVELLING,
    "a search": FAR | TRAVELLING | SEARCH,
    "steps across refreshes": DRAWN | FAR | HOTSPOT | {"radio.refresh_s": 0.015},
    "omniscient, in short steps": {"scheme.name": "global", "execution.step_frames": 1},
    "lte": {"link.standard": "lte", "scheme.name": "reuse3"} | FAST,
    "lte, drawn": {"link.standard": "lte", "scheme.name": "reuse1"} | DRAWN | FAST,
    "nr": {"link.standard": "nr", "radio.path_loss": "3gpp-uma"} | FAR | TRAVELLING | FAST,
}
SITE_KINDS = ["basestation", "transceiver", "terminal"]


@pytest.mark.parametrize("case", CASES)
def test_any_regions_on_any_hosts(case):
    scenario = tiny(SMALL_AGENTS | CASES[case])
    whole = simulate_drop(scenario, 0)
    assert whole.terminal_bytes.sum() > 0
    for regions, hosts in [(3, 2), (7, 5)]:
        divided = run_shuffled(partial(build_system, scenario, 0), hosts, regions, regions)
        assert divided.measurements().to_wire() == whole.to_wire()


def test_terminals_that_cross_the_network_come_and_go(tmp_path):
    rows = [(0, "a", -1300, -700), (0.4, "a", 1300, 700), (0.1, "b", 0, 1500), (0.3, "b", 0, -1500)]
    rows += [(0, "c", 1200, -700), (0.4, "c", 1100, -600)]
    trace = "time_s,name,x_m,y_m\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
    settings = TINY | FAR | {"terminals.association": "best-server", "duration_s": 0.3}
    del settings["terminals.per_sector"]
    settings |= {"execution.terminals_per_agent": 1, "terminals.report_period_s": 0.02}
    scenario = with_files(tmp_path, settings | {"scheme.name": "reuse1"}, trace=trace)
    whole = simulate_drop(scenario, 0)
    assert whole.handovers >= 3
    divided = run_shuffled(partial(build_system, scenario, 0), 2, seed=1, regions=3)
    assert divided.measurements().to_wire() == whole.to_wire()


@pytest.mark.parametrize("more", [{}, {"radio.path_loss": "3gpp-uma", "radio.indoor_share": 0.8}])
def test_a_part_of_the_world_has_the_rows_of_the_whole(more):
    scenario = tiny(FAR | DRAWN | HOTSPOT | more)
    whole, network = World(scenario, 0), build_network(scenario)
    rows = np.sort(np.random.default_rng(1).choice(whole.terminals, 31, False)).astype(np.int32)
    part = World(scenario, 0, network, populate(scenario, network, 0).part(rows))
    assert (part.home_sector == whole.home_sector[rows]).all()
    for frame in (0, 4, 50):
        ours, all_rows = part.links(frame), whole.links(frame)
        for name in ("xy_m", "sector", "snr", "sine", "in_sight", "far_snr"):
            assert getattr(ours, name).tobytes() == getattr(all_rows, name)[rows].tobytes()


def test_a_host_builds_the_channel_of_its_own_terminals_alone():
    system = build_system(tiny({"layout.rings": 2, "terminals.per_sector": 9}), 0)
    placement = place(system, default_assignments(system, 3))
    assert placement["channel"] == placement["steering"] == [1, 2, 3]
    assert placement["terminal"] == placement["basestation"] == placement["transceiver"][::3]
    [region] = next(s for s in Host(system, placement, 2).local if s.kind.name == "channel").agents
    sites = np.flatnonzero(np.array(placement["terminal"]) == 2)
    assert len(sites) in (6, 7)
    assert np.array_equal(region._channel.world.numbers // 27, np.repeat(sites, 27))


def test_listed_sites_are_shared_by_place_whatever_their_order(tmp_path):
    towns = [(0, 0), (9000, 0), (0, 8000), (9000, 8000)]
    rows = [f"{x + 900 * n},{y + 500 * (n % 2)}" for n in range(3) for x, y in towns]
    settings = {"terminals.per_sector": 9}
    system = build_system(with_files(tmp_path, settings, sites="x_m,y_m\n" + "\n".join(rows)), 0)
    hosts = place(system, default_assignments(system, 4))["basestation"]
    assert hosts == [1, 3, 2, 4] * 3


def test_one_host_that_names_the_channel_has_it_whole_and_several_share_it():
    system = build_system(tiny({"terminals.per_sector": 9}), 0)
    first = Assignment("a", [*SITE_KINDS, "channel"], [range(2)])
    second = Assignment("b", [*SITE_KINDS, "coordinator"])
    whole = place(system, [first, second])
    assert (whole["channel"], REGIONS in whole) == ([1], False)
    shared = place(system, [first, second, Assignment("c", ["channel"])])
    assert (shared["channel"], shared[REGIONS]) == ([1, 3], [0, 0, 1, 1, 1, 1, 1])
    with pytest.raises(InputError, match="no host runs the channel of site 3"):
        place(system, [first, second, Assignment("c", ["channel"], [range(2, 3)])])
    with pytest.raises(InputError, match=r"no host runs the channel$"):
        place(system, [second])


@pytest.mark.parametrize(
    ("more", "crossing"),
    [({}, {"steering"}), (TRAVELLING, {"steering", "transceiver", "terminal"})],
)
def test_only_beams_pass_between_regions_unless_terminals_travel(more, crossing):
    system = build_system(tiny({"terminals.per_sector": 9, "scheme.name": "reuse3"} | more), 0)
    host = Host(system, place(system, default_assignments(system, 2)), 1)
    assert {stage.kind.name for stage in host.local if 2 in stage.outboxes} == crossing


def test_a_message_beyond_an_agents_reach_fails_the_run():
    system = toy_system(sites=2)  # whose terminals report to the next site
    first, *others = system.kinds
    system = replace(system, kinds=[replace(first, nearby=["terminal"]), *others])
    placement = {kind.name: [1] * kind.count for kind in system.kinds} | {"basestation": [1, 2]}
    placement["terminal"] = [1, 2]
    host = Host(system, placement, 1)
    [terminals] = (stage for stage in host.local if stage.kind.name == "terminal")
    with pytest.raises(RunError, match=r"terminal 0 sent 'report\.1' .* beyond its reach"):
        host.step(terminals)
