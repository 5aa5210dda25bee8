"""Which host runs which agent."""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ifco.bus.agent import Kind, System
from ifco.bus.connections import SUPERVISOR
from ifco.bus.host import REGIONS
from ifco.scenarios.errors import InputError

RECORDER, CHANNEL, COORDINATOR = "recorder", "channel", "coordinator"
STEERING, TERMINAL = "steering", "terminal"
RADIO = ["transceiver", CHANNEL, TERMINAL]
CHANNEL_SHARE = 0.1
"""The channel's part of all the work, by which a host that has it whole gets fewer sites."""


class SupervisedKind(Kind):
    """Stays with the supervisor, as the recorder does, whichever host names it."""


@dataclass(frozen=True)
class Assignment:
    """The kinds that a host runs. Without `sites` it shares those that no other host names."""

    host: str
    kinds: Sequence[str]
    sites: Sequence[range] | None = None


def default_assignments(system: System, hosts: int) -> list[Assignment]:
    """Sites and their channel on all hosts, and other single agents on the last."""
    by_site = [kind.name for kind in system.kinds if kind.group and kind.name != RECORDER]
    single = [kind.name for kind in system.kinds if kind.name not in (*by_site, RECORDER, CHANNEL)]
    return [
        Assignment(str(n), [*by_site, CHANNEL] + single * (n == hosts)) for n in range(1, hosts + 1)
    ]


def pipeline_assignments(system: System) -> list[Assignment]:
    """Two hosts: the kinds that answer each other within a step, and those that can work ahead.

    No host then waits for a message in flight, which would take as long as a small step does.
    """
    names = [kind.name for kind in system.kinds]
    return [Assignment("1", RADIO), Assignment("2", [name for name in names if name not in RADIO])]


def place(system: System, assignments: Sequence[Assignment]) -> dict[str, list[int]]:
    """Each agent's host, numbered from 1 in the order of the assignments.

    Where several hosts name the channel, each gets the region of its sites. If the system cannot
    be divided, the first gets it whole.
    """
    channel_hosts = [n for n, it in enumerate(assignments, 1) if CHANNEL in it.kinds]
    divided = len(channel_hosts) > 1 and system.divide is not None
    whole_on = [] if divided else channel_hosts[:1]
    sites, placement = _Sites(system, assignments, whole_on), {}
    for kind in system.kinds:
        if kind.name == RECORDER or isinstance(kind, SupervisedKind):
            placement[kind.name] = [SUPERVISOR]
        elif kind.group:
            placement[kind.name] = sites.hosts(kind.name, kind)
        elif kind.name != CHANNEL:
            takers = [n for n, it in enumerate(assignments, 1) if kind.name in it.kinds]
            title = f"the {kind.name}"
            placement[kind.name] = [_only(takers, title, assignments) for _ in range(kind.count)]
        elif not divided:
            placement[CHANNEL] = [_only(whole_on, "the channel", assignments)]
        else:
            hosts = sites.hosts(CHANNEL, next(it for it in system.kinds if it.name == TERMINAL))
            used = placement[CHANNEL] = sorted(set(hosts))
            if len(used) > 1:
                placement |= {STEERING: used, REGIONS: [used.index(host) for host in hosts]}
    return placement


class _Sites:
    """Shares out the sites by place, so that hosts have about as many agents each."""

    def __init__(
        self, system: System, assignments: Sequence[Assignment], whole_channel_on: list[int]
    ) -> None:
        self._assignments, self._whole_channel_on = assignments, whole_channel_on
        self._agents = Counter(k.group(n) for k in system.kinds if k.group for n in range(k.count))
        self._all = range(1 + max(self._agents, default=0))
        self._places = system.group_places or [[site] for site in self._all]

    def hosts(self, name: str, kind: Kind) -> list[int]:
        """For the site of each agent of `kind`, the host that runs its `name`."""
        assert kind.group
        takers = {n: it for n, it in enumerate(self._assignments, 1) if name in it.kinds}
        owners = {
            site: [n for n, it in takers.items() if any(site in run for run in it.sites or ())]
            for site in self._all
        }
        sharers = [n for n, it in takers.items() if it.sites is None]
        even = 1 / max(len(sharers), 1)
        lighter = max(even - CHANNEL_SHARE, 0.0)
        shares = [(n, lighter if n in self._whole_channel_on else even) for n in sharers]
        if shares:
            free = [site for site, named_by in owners.items() if not named_by]
            owners |= {site: [host] for site, host in self._bisect(free, shares)}
        sites = map(kind.group, range(kind.count))
        return [_only(owners[s], f"the {name} of site {s}", self._assignments) for s in sites]

    def _bisect(self, sites: list[int], shares: list[tuple[int, float]]) -> list[tuple[int, int]]:
        """Cut the sites across their longer side, again and again until each part has one host."""
        if len(shares) == 1 or not sites:
            return [(site, shares[0][0]) for site in sites]
        axes = zip(*(self._places[site] for site in sites), strict=True)
        along = max(axes, key=lambda axis: max(axis) - min(axis))
        ordered = [site for _, site in sorted(zip(along, sites, strict=True))]
        loads = [0, *itertools.accumulate(self._agents[site] for site in ordered)]
        half, weights = len(shares) // 2, [share for _, share in shares]
        wanted = loads[-1] * sum(weights[:half]) / sum(weights)
        cut = min(reversed(range(len(loads))), key=lambda count: abs(loads[count] - wanted))
        first, second = (ordered[:cut], shares[:half]), (ordered[cut:], shares[half:])
        return self._bisect(*first) + self._bisect(*second)


def _only(hosts: list[int], agent: str, assignments: Sequence[Assignment]) -> int:
    if not hosts:
        raise InputError(f"no host runs {agent}")
    if len(hosts) > 1:
        names = " and ".join(assignments[n - 1].host for n in hosts)
        raise InputError(f"duplicate agent: hosts {names} each run {agent}")
    return hosts[0]
