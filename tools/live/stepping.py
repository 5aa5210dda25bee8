"""One drop in this process, from decision to decision."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ifco.agents.coordination.reports import Reports
from ifco.agents.coordination.scheme import Colouring
from ifco.agents.coordinator import Coordinator, Decision
from ifco.agents.recorder.agent import Recorder
from ifco.agents.wire.messages import Feedback
from ifco.agents.wire.rows import OUTCOME
from ifco.bus.agent import System
from ifco.bus.codec import Codec
from ifco.bus.host import DELIVERY_ORDER, Host
from ifco.tools.live.answers import Answer, as_colouring
from ifco.tools.supervisor.outcome import Tap
from ifco.tools.supervisor.placement import COORDINATOR, RECORDER

HERE, CALLER = 0, 1
"""To the bus, the caller is another host, which has the coordinator."""
FLOOR_BPS = 10_000.0


@dataclass(frozen=True)
class Delivery:
    """What terminals received while one answer held. It is the truth, which no agent knows yet."""

    reports: Reports
    """Those that were answered."""
    frames: range
    """From when it took effect until the next one does, rounded down to `execution.step_frames`."""
    duration_s: float
    """How long those frames last."""
    delivered_bytes: NDArray[np.int64]
    """Of whole IP packets, for each terminal of the drop by its number."""

    @property
    def throughput_bps(self) -> NDArray[np.float64]:
        """(n,) for each row of `reports`."""
        return 8 * self.delivered_bytes[self.reports.terminal] / (self.duration_s or np.inf)

    def utility(self, alpha: float = 1.0) -> float:
        """The mean of log x, or of (x^(1 - alpha) - 1) / (1 - alpha), over the reported terminals.

        x is the throughput plus 10 kbit/s, in Mbit/s, so that an empty period stays finite.

        Args:
            alpha: 0 values the sum, 1 is proportionally fair, and more favours the weakest.
        """
        x = (self.throughput_bps + FLOOR_BPS) / 1e6
        return float(np.mean(np.log(x) if alpha == 1 else (x ** (1 - alpha) - 1) / (1 - alpha)))


class SteppedDrop:
    """While a decision is open, the other agents run on as far as the signalling delay allows."""

    def __init__(self, system: System, drop: int, tap: Tap | None) -> None:
        self._system, self._drop, self._tap = system, drop, tap
        hosts = {
            k.name: [CALLER if k.name == COORDINATOR else HERE] * k.count for k in system.kinds
        }
        self._host = Host(system, hosts, HERE)
        self._stage = next(it for it in self._host.stages if it.kind.name == COORDINATOR)
        self.coordinator: Coordinator = cast(Coordinator, self._stage.kind.build(0))
        self.recorder: Recorder = self._host.agent(RECORDER)
        self._codec = Codec(system.message_types)
        self._held: list[Any] = []
        self._issued: list[Any] = []
        self._feedback: list[bytes] = []
        self._terminals = self._counted_frames = self._start = 0

    def decisions(self) -> Iterator[Decision]:
        """Each needs its `answer` before the next is taken."""
        tap, delay = self._tap, self._host.local[0].kind.lookahead_frames[COORDINATOR]
        if tap:
            tap.begin_drop(self._drop, self._system)
        self._run_ahead(self._system.first_frame)
        for start, stop in self._system.steps():
            inbox = sorted((it for it in self._held if it.frame < stop), key=DELIVERY_ORDER)
            self._held = [it for it in self._held if it.frame >= stop]
            for decision in self.coordinator.decisions(start, stop, inbox):
                self._start = start
                if len(decision.reports):
                    # No other answer can take effect before this one.
                    self._run_ahead(decision.effect_frame - delay)
                    yield decision
                else:
                    self._issue(decision, None)
            self._run_ahead(stop)
            if tap:
                tap.step_done(stop)
        if tap:
            tap.end_drop()

    def answer(self, decision: Decision, answer: Answer | None) -> None:
        """None asks the scheme itself."""
        coordinator = self.coordinator
        colouring = (
            coordinator.own_answer(decision)
            if answer is None
            else as_colouring(answer, coordinator.scheme, decision)
        )
        self._issue(decision, colouring)

    def delivery(self, reports: Reports) -> Delivery:
        """What was delivered since the last call."""
        settings = self.coordinator.scheme.settings
        stop = min(self._host.local[0].reached, settings.drop_frames)
        rows = np.frombuffer(b"".join(self._feedback), OUTCOME)
        frames, self._feedback = range(self._counted_frames, stop), []
        self._counted_frames = stop
        weights = rows["packets"] * (rows["frame"] < stop)
        packets = np.bincount(rows["terminal"], weights, self._terminals).astype(np.int64)
        duration_s = len(frames) * settings.link.frame_s
        return Delivery(reports, frames, duration_s, packets * settings.traffic.packet_bytes)

    def _issue(self, decision: Decision, colouring: Colouring | None) -> None:
        messages = self.coordinator.issue(decision, colouring)
        self._pass_on(COORDINATOR, self._start, messages)
        self._issued += messages

    def _run_ahead(self, frame: int) -> None:
        """Run all that can, once the coordinator has sent everything of the time before `frame`."""
        host, sites = self._host, self._host.local[0]
        if frame > self._stage.reached:
            host.receive(CALLER, self._stage.number, frame, self._issued)
            self._issued = []
        while host.can_step(sites):
            start = sites.reached
            for stage in host.local:
                self._pass_on(stage.kind.name, start, host.step(stage))
            self._held += sites.outboxes[CALLER]
            sites.outboxes[CALLER].clear()

    def _pass_on(self, kind_name: str, start: int, messages: list[Any]) -> None:
        if kind_name == "terminal":
            self._feedback += [it.rows for it in messages if type(it) is Feedback]
        elif start < 0:
            for setup in (it for it in messages if it.topic == "setup"):
                self._terminals = len(setup.terminal_names)
        if messages and self._tap:
            self._tap.write(kind_name, start, self._codec.encode(messages))
