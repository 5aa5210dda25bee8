"""The coordinator agent: colours for all terminals, from late reports."""

from dataclasses import replace

import numpy as np

from ifco.agents.coordination.reports import Reports
from ifco.agents.coordination.rules import checked_colouring
from ifco.agents.coordination.scheme import Colouring, Scheme
from ifco.agents.timing import Timing
from ifco.agents.wire.arrays import pack_array
from ifco.agents.wire.messages import Colours, SiteReport, SiteUsage
from ifco.agents.wire.readings import in_terminal_order, to_reports
from ifco.agents.wire.rows import ATTACHMENT, USAGE
from ifco.bus.agent import Message
from ifco.channel.streams import subkey
from ifco.channel.world import World


class Coordinator:
    def __init__(
        self, scheme: Scheme, timing: Timing, key: int, stop_frame: int, world: World | None
    ) -> None:
        """An omniscient scheme gets a `world` of its own, in which it sees the true channel."""
        self._scheme = scheme
        self._timing = timing
        self._key = key
        self._stop_frame = stop_frame
        self._world = world
        self._latest: list[SiteReport] = []
        self._usage = b""
        self._fresh = False
        self._issued_frame: int | None = None
        self._virtual_frame = 1

    def step(self, start: int, stop: int, inbox: list[SiteReport | SiteUsage]) -> list[Message]:
        out: list[Message] = []
        for frame in range(start, stop):
            if arrived := [message for message in inbox if message.frame == frame]:
                self._latest = [message for message in arrived if isinstance(message, SiteReport)]
                self._usage = b"".join(m.rows for m in arrived if isinstance(m, SiteUsage))
                self._fresh = True
            if self._fresh and (effect := self._effect_frame(frame)) is not None:
                out += self._issue(effect)
                self._fresh = self._timing.update_period == 0
        return out

    def _effect_frame(self, frame: int) -> int | None:
        """The first virtual-frame boundary after the delay, unless it is too early to decide."""
        if self._issued_frame is None:
            return 0
        wait = frame + self._timing.colour_delay - self._issued_frame
        effect = self._issued_frame + -(-wait // self._virtual_frame) * self._virtual_frame
        return effect if wait >= self._virtual_frame and effect < self._stop_frame else None

    def _issue(self, frame: int) -> list[Message]:
        reports, partitions = self._reports(frame), self._scheme.partitions
        colouring = Colouring(np.zeros((0, partitions), np.bool_))
        if len(reports):
            answer = self._scheme.colour(reports, subkey(self._key, frame))
            colouring = checked_colouring(answer, len(reports), partitions, frame)
        colours = colouring.allowed.shape[1]
        self._issued_frame, self._virtual_frame = frame, colours // partitions

        rows = np.empty(len(reports), ATTACHMENT)
        rows["terminal"], rows["sector"] = reports.terminal, reports.serving
        bits = np.packbits(colouring.allowed, axis=1)
        network = self._scheme.network
        site_of = network.sector_site[reports.serving]
        out: list[Message] = []
        for site in range(network.sites):
            own = np.flatnonzero(site_of == site)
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
