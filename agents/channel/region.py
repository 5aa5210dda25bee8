"""The channel of some terminals. Of all others, it needs to know only who sends where."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from ifco.agents.channel.agent import Channel, Spans
from ifco.agents.wire.messages import Beams, Bursts, Handover
from ifco.agents.wire.rows import BURST, Rows
from ifco.bus.agent import Message
from ifco.channel.antenna import steer
from ifco.channel.compiled import kernel
from ifco.channel.sinr import BEAM, column_of


class Region:
    """Takes each step in two halves, `aim` and `step`. Between them, regions exchange beams.

    Only a terminal's own region knows where a beam to it points.
    """

    def __init__(self, channel: Channel) -> None:
        self._channel, world = channel, channel.world
        self._row_of = np.full(len(world.terminal_names), -1, np.int32)
        self._row_of[world.numbers] = np.arange(world.terminals)
        self._begun: deque[tuple[Spans, Rows, list[Message]]] = deque()

    def aim(self, start: int, stop: int, inbox: list[Bursts]) -> list[Message]:
        channel = self._channel
        bursts = np.frombuffer(bytearray().join([message.rows for message in inbox]), BURST)
        bursts["terminal"] = self._row_of[bursts["terminal"]]
        bursts.flags.writeable = False  # as in the whole channel, or kernels would compile anew
        out: list[Message] = []
        spans, beams = channel.follow(start, stop, out), np.empty(len(bursts), BEAM)
        self._begun.append((spans, bursts, out))
        for first, end, links in spans:
            _aim(bursts, first, end, links.sector, links.sine, channel.steering_step_deg, beams)
        return [Beams(start, "beams", channel.index, beams.tobytes())] if len(beams) else []

    def step(self, start: int, stop: int, inbox: list[Beams | Handover]) -> list[Message]:
        spans, bursts, out = self._begun.popleft()
        handovers = [
            message._replace(terminal=int(row))
            for message in inbox
            if type(message) is Handover and (row := self._row_of[message.terminal]) >= 0
        ]
        self._channel.take_handovers(handovers)
        sent = b"".join([message.rows for message in inbox if type(message) is Beams])
        self._channel.carry(spans, bursts, sent, out)
        return out


class Steering:
    """The first half of a region's steps, which to the bus is an agent of its own."""

    def __init__(self, region: Region) -> None:
        self._region = region

    def step(self, start: int, stop: int, inbox: list[Bursts]) -> list[Message]:
        return self._region.aim(start, stop, inbox)


@kernel
def _aim(
    bursts: Rows,
    first: int,
    end: int,
    heard: NDArray[np.int32],
    sine: NDArray[np.float32],
    step_deg: float,
    beams: Rows,
) -> None:
    """Fill in the beams of the bursts from frame `first` to `end - 1`.

    A beam has the steering angle nearest to its terminal, or 0 if that does not hear the sector.
    """
    for index in range(len(bursts)):
        burst, beam = bursts[index], beams[index]
        if first <= burst["frame"] < end:
            t, s = burst["terminal"], burst["sector"]
            own = column_of(heard[t], s)
            beam["frame"], beam["sector"], beam["partition"] = burst["frame"], s, burst["partition"]
            beam["resource_blocks"], beam["power"] = burst["resource_blocks"], burst["power"]
            beam["sine"] = steer(sine[t, own], step_deg) if step_deg and own >= 0 else 0.0
