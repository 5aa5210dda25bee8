"""Wiring: the agents of one drop, what each hears, and whom each waits for."""

import functools

import numpy as np
from numpy.typing import NDArray

from ifco.agents.basestation.agent import Basestation
from ifco.agents.basestation.fairness import ProportionalFair
from ifco.agents.basestation.roster import Roster
from ifco.agents.channel.agent import Channel
from ifco.agents.channel.subbands import SubbandChannel
from ifco.agents.coordination.registry import make_scheme
from ifco.agents.coordinator import Coordinator
from ifco.agents.mac.parameters import link_parameters
from ifco.agents.mac.queues import SectorQueues
from ifco.agents.mac.scheduled_queues import ScheduledQueues
from ifco.agents.partitioning import partitioned
from ifco.agents.recorder.agent import Recorder
from ifco.agents.regions import Homes, divided
from ifco.agents.terminal.agent import Terminal
from ifco.agents.terminal.association import Association
from ifco.agents.terminal.reporting import as_reported
from ifco.agents.timing import Timing
from ifco.agents.transceiver import Transceiver
from ifco.agents.wire.messages import MESSAGE_TYPES
from ifco.agents.wire.rows import Rows
from ifco.bus.agent import Kind, System
from ifco.channel.antenna import steered_array
from ifco.channel.network import build_network
from ifco.channel.population import populate
from ifco.channel.streams import stream_key
from ifco.channel.world import World
from ifco.scenarios import limits
from ifco.scenarios.errors import InputError, shown
from ifco.scenarios.scenario import Scenario

RECORDER_LAG_FRAMES = 400
"""How far the others may run ahead of the recorder, which bounds the memory in between."""
_TRIED_TERMINALS = 2000


def build_system(scenario: Scenario, drop: int) -> System:
    return _Builder(scenario, drop).system()


def check(scenario: Scenario) -> System:
    """The system of the first drop, or an InputError for what only building it reveals."""
    builder = _Builder(scenario, 0)
    builder.check_crowding()
    stride = -(-builder.terminals // _TRIED_TERMINALS)
    builder.world(builder.population.numbers[::stride]).links(0)
    return builder.system()


class _Builder:
    def __init__(self, scenario: Scenario, drop: int) -> None:
        self.scenario, self.drop = scenario, drop
        self.settings = settings = scenario.settings
        self.network = build_network(scenario)
        self.population = populate(scenario, self.network, drop)
        self.terminals = len(self.population.numbers)
        self.array = steered_array(settings)
        self.scheme = scheme = make_scheme(scenario, self.network)
        self.air = partitioned(scenario, scheme.partitions)
        self.timing = Timing.of(settings, scheme.coordinated, scheme.omniscient)
        self.fair = settings.scheme.utilities == "proportional-fair" and not scheme.permitting
        follows_queues = settings.traffic.model != "greedy" and not scheme.permitting
        self.reports_queues = self.fair or follows_queues
        self.per_agent = min(settings.execution.terminals_per_agent, self.terminals)
        for_good = settings.terminals.association == "geometric"
        self.homes = Homes(self.network, self.population.home_sector, self.per_agent, for_good)

    def check_crowding(self) -> None:
        """Graphs grow with the square of the terminals that are near each other."""
        present = self.population.home_sector[self.population.motion.at(0.0)[1]]
        crowds = np.bincount(self.network.sector_site[present], minlength=1)
        where = f"{self.scenario.name}: terminals"
        if crowds.max() > limits.TERMINALS_A_SITE:
            raise InputError(
                f"{where}: {crowds.max():,} of them start at site "
                f"{shown(self.network.site_names[crowds.argmax()])}; "
                f"the limit is {limits.TERMINALS_A_SITE:,} per site"
            )
        near = int(np.sort(crowds)[-self.settings.radio.near_sites :].sum())
        if self.scheme.coordinated and len(present) * near > limits.PAIRS:
            raise InputError(
                f"{where}: {len(present):,} of them, each near up to {near:,} others, are too many "
                f"to coordinate; the limit is {limits.PAIRS:,} pairs. Lower terminals.per_sector "
                "or radio.near_sites"
            )

    def system(self) -> System:
        step, timing = self.settings.execution.step_frames, self.timing
        return System(
            kinds=self._kinds(),
            first_frame=timing.first_pilot // step * step,
            # The recorder learns of a frame with its feedback.
            stop_frame=self.settings.drop_frames + timing.feedback,
            step_frames=step,
            message_types=MESSAGE_TYPES,
            group_places=self.network.site_xy_m.tolist(),
            divide=functools.partial(divided, self.homes, self.channel, self.transceiver),
        )

    def _kinds(self) -> list[Kind]:
        network, timing, site_of = self.network, self.timing, self.network.sector_site.tolist()
        homes = self.homes
        basestation_waits = {"terminal": timing.report_delay}
        transceiver_waits = {"basestation": 0, "terminal": min(timing.feedback, timing.hop)}
        channel_waits = {"transceiver": 0, "recorder": RECORDER_LAG_FRAMES}
        channel_topics = ["bursts"]
        if self.air.band:
            transceiver_waits["channel"], channel_waits["terminal"] = timing.cqi_delay, timing.hop
            channel_topics += homes.handover_topics(slice(None))
        if self.scheme.coordinated:
            basestation_waits["coordinator"] = timing.colour_delay
        if self.reports_queues or self.scheme.reads_usage:
            basestation_waits["transceiver"] = timing.hop
        if self.settings.terminals.association == "best-server":
            transceiver_waits["transceiver"] = timing.hop
        recorder_waits = {"basestation": 0, "channel": 0, "terminal": 0}
        if self.settings.traffic.model != "greedy":
            recorder_waits["transceiver"] = 0
        return [
            Kind(
                "basestation",
                network.sites,
                self.basestation,
                lambda site: [
                    f"{name}.{site}" for name in ("report", "colours", "queues", "usage")
                ],
                basestation_waits,
                group=lambda site: site,
                rhythms={"terminal": (timing.report_period, timing.first_report)},
                nearby=["transceiver", *homes.unless_they_travel("terminal")],
            ),
            Kind(
                "coordinator",
                int(self.scheme.coordinated),
                self.coordinator,
                lambda _: ["site-report", "site-usage"],
                {"basestation": 0},
            ),
            Kind(
                "transceiver",
                network.sectors,
                self.transceiver,
                lambda sector: [
                    f"grants.{site_of[sector]}",
                    f"feedback.{site_of[sector]}",
                    f"quality.{site_of[sector]}",
                    f"permits.{sector}",
                    f"handover.{sector}",
                    f"context.{sector}",
                ],
                transceiver_waits,
                group=lambda sector: site_of[sector],
                nearby=["basestation", *homes.unless_they_travel("terminal", "channel")],
            ),
            Kind("channel", 1, self.channel, lambda _: channel_topics, channel_waits),
            Kind(
                "terminal",
                -(-self.terminals // self.per_agent),
                self.terminal,
                lambda index: [f"receptions.{index}", f"pilots.{index}"],
                {"channel": 0},
                group=lambda index: site_of[homes.sector[index * self.per_agent]],
                reach=lambda index: homes.sites(homes.of_agent(index)),
                nearby=["channel"],
            ),
            Kind(
                "recorder",
                1,
                lambda _: Recorder(self.settings, self.drop),
                lambda _: Recorder.topics(network.sites),
                recorder_waits,
            ),
        ]

    def key(self, purpose: str, entity: int = 0) -> int:
        return stream_key(self.settings.seed, self.drop, purpose, entity)

    @functools.cached_property
    def parameters(self) -> Rows:
        keys = self.key("traffic"), self.key("decoding"), self.key("scheduling")
        chosen, scheme = self.settings.link.adaptation, self.scheme
        adaptation = scheme.adaptation if chosen == "auto" else chosen
        return link_parameters(
            self.settings, self.air, scheme.partitions, adaptation, scheme.permitting, keys
        )

    def basestation(self, site: int) -> Basestation:
        scheme, link, fairness = make_scheme(self.scenario, self.network), self.settings.link, None
        if self.fair:
            # The least a burst yields on average while HARQ still gets it through.
            floor_bytes = self.parameters["capacity_bytes"][0, 0] / link.harq_transmissions
            fairness = ProportionalFair(link.fairness_window_s / link.frame_s, float(floor_bytes))
        roster = Roster(site, scheme, self.array)
        return Basestation(site, scheme, roster, fairness, self.timing, self.key("inner", site))

    def coordinator(self, _: int) -> Coordinator:
        scheme = make_scheme(self.scenario, self.network)
        world = self.world() if scheme.omniscient else None
        return Coordinator(scheme, self.timing, self.drop, self.key("outer"), world)

    def transceiver(self, sector: int, region_of: NDArray[np.int32] | None = None) -> Transceiver:
        site, sizes = (
            int(self.network.sector_site[sector]),
            (self.scheme.partitions, self.timing.feedback),
        )
        queues = (
            ScheduledQueues(sector, self.parameters, self.air.formats, *sizes)
            if self.air.band
            else SectorQueues(sector, self.parameters, *sizes)
        )
        return Transceiver(
            sector, site, queues, self.timing, self.settings.link,
            self.reports_queues, self.scheme.reads_usage, region_of,
        )  # fmt: skip

    def world(self, terminals: NDArray[np.int32] | None = None) -> World:
        own = self.population.part(self.population.numbers if terminals is None else terminals)
        return World(self.scenario, self.drop, self.network, own)

    def channel(self, index: int, terminals: NDArray[np.int32] | None = None) -> Channel:
        world = self.world(terminals)
        parts = index, world, self.array, self.timing, self.scheme.partitions, self.per_agent
        return (
            SubbandChannel(*parts, self.air, self.parameters) if self.air.band else Channel(*parts)
        )

    def terminal(self, index: int) -> Terminal:
        terminals = range(self.terminals)[self.homes.of_agent(index)]
        association = Association(len(terminals), self.settings.terminals, self.timing)
        report = functools.partial(
            as_reported, settings=self.settings.terminals, key=self.key("reports")
        )
        return Terminal(
            index, terminals, association, report, self.network.sector_site,
            self.parameters, self.air, self.timing, self.scheme.partitions,
        )  # fmt: skip
