"""Which host runs which agent."""

from collections.abc import Sequence
from dataclasses import dataclass

from ifco.bus.agent import Kind, System
from ifco.bus.connections import SUPERVISOR
from ifco.scenarios.errors import InputError

RECORDER, CHANNEL, COORDINATOR = "recorder", "channel", "coordinator"
RADIO = ["transceiver", CHANNEL, "terminal"]
CHANNEL_SHARE = 0.1
"""The channel's part of all the work, by which its host gets fewer sites."""


class SupervisedKind(Kind):
    """Stays with the supervisor, as the recorder does, whichever host names it."""


@dataclass(frozen=True)
class Assignment:
    """The kinds that a host runs. Without `sites` it shares those that no other host names."""

    host: str
    kinds: Sequence[str]
    sites: Sequence[range] | None = None


def default_assignments(system: System, hosts: int) -> list[Assignment]:
    """The channel on the first host, other single agents on the last, and sites on all."""
    by_site = [kind.name for kind in system.kinds if kind.group and kind.name != RECORDER]
    single = [kind.name for kind in system.kinds if kind.name not in (*by_site, RECORDER, CHANNEL)]
    return [
        Assignment(str(n), by_site + [CHANNEL] * (n == 1) + single * (n == hosts))
        for n in range(1, hosts + 1)
    ]


def pipeline_assignments(system: System) -> list[Assignment]:
    """Two hosts: the kinds that answer each other within a step, and those that can work ahead.

    No host then waits for a message in flight, which would take as long as a small step does.
    """
    names = [kind.name for kind in system.kinds]
    return [Assignment("1", RADIO), Assignment("2", [name for name in names if name not in RADIO])]


def place(system: System, assignments: Sequence[Assignment]) -> dict[str, list[int]]:
    """Each agent's host, numbered from 1 in the order of the assignments."""
    groups = (kind.group(n) for kind in system.kinds if kind.group for n in range(kind.count))
    sites = 1 + max(groups, default=0)
    return {
        kind.name: [SUPERVISOR]
        if kind.name == RECORDER or isinstance(kind, SupervisedKind)
        else _place_kind(kind, sites, assignments)
        for kind in system.kinds
    }


def _place_kind(kind: Kind, sites: int, assignments: Sequence[Assignment]) -> list[int]:
    if kind.count == 0:
        return []
    takers = {n: it for n, it in enumerate(assignments, 1) if kind.name in it.kinds}
    if kind.group is None:
        return [_only(list(takers), f"the {kind.name}", assignments)] * kind.count
    owners = {
        site: [n for n, it in takers.items() if any(site in run for run in it.sites or ())]
        for site in range(sites)
    }
    free = [site for site, named_by in owners.items() if not named_by]
    sharers = {n: it for n, it in takers.items() if it.sites is None}
    for site, host in zip(free, _share(len(free), sharers), strict=False):
        owners[site] = [host]
    sites_of_agents = map(kind.group, range(kind.count))
    return [_only(owners[s], f"the {kind.name} of site {s}", assignments) for s in sites_of_agents]


def _share(sites: int, sharers: dict[int, Assignment]) -> list[int]:
    """A host for each site, in runs, so that neighbours stay together."""
    even = 1 / max(len(sharers), 1)
    weights = [
        max(0.0, even - CHANNEL_SHARE) if CHANNEL in it.kinds else even for it in sharers.values()
    ]
    hosts: list[int] = []
    for position, host in enumerate(sharers, 1):
        hosts += [host] * (round(sites * sum(weights[:position]) / sum(weights)) - len(hosts))
    return hosts


def _only(hosts: list[int], agent: str, assignments: Sequence[Assignment]) -> int:
    if not hosts:
        raise InputError(f"no host runs {agent}")
    if len(hosts) > 1:
        names = " and ".join(assignments[n - 1].host for n in hosts)
        raise InputError(f"duplicate agent: hosts {names} each run {agent}")
    return hosts[0]
