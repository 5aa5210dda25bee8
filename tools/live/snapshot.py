"""What a scheme is given at one moment of a real run, for trying and testing it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ifco.agents.coordination.registry import make_scheme
from ifco.agents.coordination.reports import Reports
from ifco.agents.coordination.scheme import Colouring, Scheme, Site
from ifco.agents.coordinator import Decision
from ifco.agents.wire.messages import Colours
from ifco.bus.host import Host
from ifco.channel.network import build_network
from ifco.scenarios.errors import InputError
from ifco.scenarios.loader import Source
from ifco.tools.launch import plan
from ifco.tools.supervisor.drop import system_of
from ifco.tools.supervisor.placement import COORDINATOR


@dataclass(frozen=True)
class Snapshot:
    scheme: Scheme
    """A new instance of the scenario's scheme."""
    reports: Reports | None
    """What `colour` was last given; None without a coordinator."""
    sites: list[Site]
    """What `allocate` would be given now, at each site that has terminals with data waiting."""


def snapshot(
    scenario: Source, *, overrides: Mapping[str, Any] | None = None, time_s: float = 0.0
) -> Snapshot:
    """Run the first drop up to a moment, and return the inputs of its scheme.

    Args:
        scenario: A preset's name, a TOML file, or the `scenario` of a result.
        overrides: Settings by dotted key, such as `{"scheme.name": MyScheme}`.
        time_s: The moment, warm-up included. At 0, `allocate` has not been called yet, and only
            under greedy traffic does anyone have data.
    """
    plan.validate(variants := plan.run(scenario, overrides).variants)
    loaded = variants[0].scenario
    if not 0 <= time_s < (end_s := loaded.settings.drop_frames * loaded.settings.link.frame_s):
        raise InputError(f"time_s must be at least 0 and below {end_s:g}, not {time_s!r}")
    system, scheme = system_of(loaded, 0), make_scheme(loaded, build_network(loaded))
    host, asked = Host(system), list[Reports]()

    def decide(decision: Decision) -> Colouring:
        asked[:] = [decision.reports]
        answer: Colouring = host.agent(COORDINATOR).own_answer(decision)
        return answer

    if scheme.coordinated:
        host.agent(COORDINATOR).decide = decide
    step = loaded.settings.frames(time_s) // system.step_frames
    for _ in range(system.first_frame // system.step_frames, step):
        for stage in host.local:
            host.step(stage)
    rosters = [host.agent("basestation", site).roster for site in range(scheme.network.sites)]
    for message in host.local[0].queue[step]:
        if isinstance(message, Colours):
            rosters[int(message.topic.partition(".")[2])].take_colours(message)
    sites = [site for roster in rosters if (site := roster.site())]
    return Snapshot(scheme, asked[0] if asked else None, sites)
