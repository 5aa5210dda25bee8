"""The coordinator agent: colours for all terminals, from late reports."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ifco.agents.coordination.reports import Reports, to_reports
from ifco.agents.coordination.rules import checked_colouring
from ifco.agents.coordination.scheme import Colouring, Scheme
from ifco.agents.timing import Timing
from ifco.agents.wire.arrays import pack_array
from ifco.agents.wire.messages import Colours, SiteReport, SiteUsage
from ifco.agents.wire.readings import in_terminal_order
from ifco.agents.wire.rows import ATTACHMENT, USAGE
from ifco.bus.agent import Message
from ifco.channel.streams import subkey
from ifco.channel.world import World


@dataclass(frozen=True)
class Decision:
    """What the coordinator knows when it must answer."""

    drop: int
    """The drop's number."""
    frame: int
    """When it is asked. The first of a drop is asked before frame 0."""
    effect_frame: int
    """From when the answer holds."""
    seed: int
    """For any randomness in the answer; a scheme's `colour` gets the same."""
    reports: Reports
    """The late reports of all terminals."""


class Coordinator:
    def __init__(
        self, scheme: Scheme, timing: Timing, drop: int, key: int, world: World | None
    ) -> None:
        """An omniscient scheme gets a `world` of its own, in which it sees the true channel."""
        self.scheme = scheme
        self.decide: Callable[[Decision], Colouring] = self.own_answer
        """Under `scheme.outside`, whoever runs the agent puts another in its place."""
        self._drop = drop
        self._timing = timing
        self._key = key
        self._stop_frame = scheme.settings.drop_frames
        self._world = world
        self._latest: list[SiteReport] = []
        self._usage = b""
        self._fresh = False
        self._issued_frame: int | None = None
        self._virtual_frame = 1

    def step(self, start: int, stop: int, inbox: list[SiteReport | SiteUsage]) -> list[Message]:
        out: list[Message] = []
        for decision in self.decisions(start, stop, inbox):
            out += self.issue(decision, self.decide(decision) if len(decision.reports) else None)
        return out

    def own_answer(self, decision: Decision) -> Colouring:
        return self.scheme.colour(decision.reports, decision.seed)

    def decisions(
        self, start: int, stop: int, inbox: list[SiteReport | SiteUsage]
    ) -> Iterator[Decision]:
        """Those of one step. Each needs its `issue` before the next is taken."""
        for frame in range(start, stop):
            if arrived := [message for message in inbox if message.frame == frame]:
                self._latest = [message for message in arrived if isinstance(message, SiteReport)]
                self._usage = b"".join(m.rows for m in arrived if isinstance(m, SiteUsage))
                self._fresh = True
            if self._fresh and (effect := self._effect_frame(frame)) is not None:
                seed = subkey(self._key, effect)
                yield Decision(self._drop, frame, effect, seed, self._reports(effect))
                self._fresh = self._timing.update_period == 0

    def _effect_frame(self, frame: int) -> int | None:
        """The first virtual-frame boundary after the delay, unless it is too early to decide."""
        if self._issued_frame is None:
            return 0
        wait = frame + self._timing.colour_delay - self._issued_frame
        effect = self._issued_frame + -(-wait // self._virtual_frame) * self._virtual_frame
        return effect if wait >= self._virtual_frame and effect < self._stop_frame else None

    def issue(self, decision: Decision, answer: Colouring | None) -> list[Message]:
        """A decision without terminals needs no answer. One that is refused changes nothing."""
        frame, reports, partitions = decision.effect_frame, decision.reports, self.scheme.partitions
        colouring = Colouring(np.zeros((0, partitions), np.bool_))
        if len(reports):
            colouring = checked_colouring(answer, len(reports), partitions, frame)
        colours = colouring.allowed.shape[1]
        self._issued_frame, self._virtual_frame = frame, colours // partitions

        rows = np.empty(len(reports), ATTACHMENT)
        rows["terminal"], rows["sector"] = reports.terminal, reports.serving
        bits = np.packbits(colouring.allowed, axis=1)
        network = self.scheme.network
        site_of = network.sector_site[reports.serving]
        out: list[Message] = []
        ends = np.bincount(site_of, minlength=network.sites).cumsum()
        for site, own in enumerate(np.split(np.argsort(site_of, kind="stable"), ends[:-1])):
            hints = {name: pack_array(values[own]) for name, values in colouring.hints.items()}
            own_rows, own_bits = rows[own].tobytes(), bits[own].tobytes()
            out.append(Colours(frame, f"colours.{site}", 0, colours, own_rows, own_bits, hints))
        return out

    def _reports(self, effect_frame: int) -> Reports:
        heard = max(message.heard for message in self._latest)
        rows = in_terminal_order([message.rows for message in self._latest], heard)
        usage = np.frombuffer(self._usage, USAGE)
        frame = self._latest[0].frame - self._timing.report_delay
        reports = to_reports(rows, frame, usage[np.argsort(usage["terminal"])])
        if self._world is None:
            return reports
        links, known = self._world.links(effect_frame), reports.terminal
        return replace(
            reports,
            frame=effect_frame,
            sector=links.sector[known],
            snr=links.snr[known],
            sine=links.sine[known],
            far_snr=links.far_snr[known],
        )
