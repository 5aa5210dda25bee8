"""Wiring: the agents of one drop, what each hears, and whom each waits for."""

import functools

import numpy as np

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
from ifco.agents.terminal.agent import Terminal
from ifco.agents.terminal.association import Association
from ifco.agents.terminal.reporting import as_reported
from ifco.agents.timing import Timing
from ifco.agents.transceiver import Transceiver
from ifco.agents.wire.messages import MESSAGE_TYPES
from ifco.agents.wire.rows import Rows
from ifco.bus.agent import Kind, System
from ifco.channel.antenna import steered_array
from ifco.channel.streams import stream_key
from ifco.channel.world import World
from ifco.scenarios import limits
from ifco.scenarios.errors import InputError, shown
from ifco.scenarios.scenario import Scenario

RECORDER_LAG_FRAMES = 400
"""How far the others may run ahead of the recorder, which bounds the memory in between."""


def build_system(scenario: Scenario, drop: int) -> System:
    return _Builder(scenario, drop).system()


def check(scenario: Scenario) -> System:
    """The system of the first drop, or an InputError for what only building it reveals."""
    builder = _Builder(scenario, 0)
    builder.check_crowding()
    return builder.system()


class _Builder:
    def __init__(self, scenario: Scenario, drop: int) -> None:
        self.scenario, self.drop = scenario, drop
        self.settings = settings = scenario.settings
        self.world = World(scenario, drop)
        self.unused_worlds = [self.world]
        self.network = self.world.network
        self.array = steered_array(settings)
        self.scheme = scheme = make_scheme(scenario, self.network)
        self.air = partitioned(scenario, scheme.partitions)
        self.timing = Timing.of(settings, scheme.coordinated, scheme.omniscient)
        self.fair = settings.scheme.utilities == "proportional-fair" and not scheme.permitting
        follows_queues = settings.traffic.model != "greedy" and not scheme.permitting
        self.reports_queues = self.fair or follows_queues
        self.per_agent = min(settings.execution.terminals_per_agent, self.world.terminals)

    def check_crowding(self) -> None:
        """Graphs grow with the square of the terminals that are near each other."""
        present = self.world.home_sector[self.world.links(0).present]
        crowds = np.bincount(self.network.sector_site[present], minlength=1)
        where = f"{self.scenario.name}: terminals"
        if crowds.max() > limits.TERMINALS_A_SITE:
            raise InputError(
                f"{where}: {crowds.max():,} of them start at site "
                f"{shown(self.network.site_names[crowds.argmax()])}; "
                f"the limit is {limits.TERMINALS_A_SITE:,} a site"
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
        )

    def _kinds(self) -> list[Kind]:
        network, timing, site_of = self.network, self.timing, self.network.sector_site.tolist()
        basestation_waits = {"terminal": timing.report_delay}
        transceiver_waits = {"basestation": 0, "terminal": min(timing.feedback, timing.hop)}
        channel_waits = {"transceiver": 0, "recorder": RECORDER_LAG_FRAMES}
        channel_topics = ["bursts"]
        if self.air.band:
            transceiver_waits["channel"], channel_waits["terminal"] = timing.cqi_delay, timing.hop
            channel_topics += [f"handover.{sector}" for sector in range(network.sectors)]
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
            ),
            Kind("channel", 1, self.channel, lambda _: channel_topics, channel_waits),
            Kind(
                "terminal",
                -(-self.world.terminals // self.per_agent),
                self.terminal,
                lambda index: [f"receptions.{index}", f"pilots.{index}"],
                {"channel": 0},
                group=lambda index: site_of[self.world.home_sector[index * self.per_agent]],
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
        world = World(self.scenario, self.drop) if scheme.omniscient else None
        return Coordinator(scheme, self.timing, self.drop, self.key("outer"), world)

    def transceiver(self, sector: int) -> Transceiver:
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
            self.reports_queues, self.scheme.reads_usage,
        )  # fmt: skip

    def channel(self, _: int) -> Channel:
        world = self.unused_worlds.pop() if self.unused_worlds else World(self.scenario, self.drop)
        parts = world, self.array, self.timing, self.scheme.partitions, self.per_agent
        return (
            SubbandChannel(*parts, self.air, self.parameters) if self.air.band else Channel(*parts)
        )

    def terminal(self, index: int) -> Terminal:
        terminals = range(self.world.terminals)[index * self.per_agent :][: self.per_agent]
        association = Association(len(terminals), self.settings.terminals, self.timing)
        report = functools.partial(
            as_reported, settings=self.settings.terminals, key=self.key("reports")
        )
        return Terminal(
            index, terminals, association, report, self.network.sector_site,
            self.parameters, self.air, self.timing, self.scheme.partitions,
        )  # fmt: skip
