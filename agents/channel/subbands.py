"""The channel agent under LTE and NR: bursts over several sub-bands, and the terminals' CQIs."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from ifco.agents.channel.agent import Channel, Spans
from ifco.agents.mac.cqi import quantise
from ifco.agents.timing import Timing
from ifco.agents.wire.messages import Handover, Quality
from ifco.agents.wire.rows import BURST, QUALITY, Rows
from ifco.bus.agent import Message
from ifco.channel.air import AirInterface
from ifco.channel.antenna import SteeredArray, steer
from ifco.channel.coding import effective_sinr
from ifco.channel.compiled import kernel
from ifco.channel.sinr import BEAM, MIN_SINR, column_of
from ifco.channel.subbands import Ints, Sending, Singles, levels, steering_step_deg
from ifco.channel.world import Links, World


class SubbandChannel(Channel):
    """It also measures CQIs in the terminals' stead, which spares sending them every SINR."""

    def __init__(
        self,
        index: int,
        world: World,
        array: SteeredArray,
        timing: Timing,
        partitions: int,
        terminals_per_agent: int,
        air: AirInterface,
        parameters: Rows,
    ) -> None:
        super().__init__(index, world, array, timing, partitions, terminals_per_agent)
        assert air.band
        self._parameters = parameters
        self._formats = air.formats
        self._subbands = subbands = len(air.band.blocks)
        self._fading = world.fading(subbands, air.band.width_hz / subbands)
        self.steering_step_deg = steering_step_deg(array)
        self._serving = np.full(world.terminals, -1, np.int32)
        self._interference = np.full((world.terminals, subbands), np.nan, np.float32)
        """What each terminal has lately measured, or NaN."""
        self._handovers: deque[Handover] = deque()
        self._list_reporters()

    def take_handovers(self, handovers: list[Handover]) -> None:
        self._handovers += handovers

    def carry(self, spans: Spans, runs: Rows, sent: bytes, out: list[Message]) -> None:
        if spans[-1][1] <= 0:
            return
        bursts, sinr, count = np.empty(len(runs), BURST), np.empty(len(runs), np.float32), 0
        period = self._timing.cqi_period
        for first, end, links in spans:
            # A piece ends with each frame in which CQIs are measured, since they build on it.
            while first < end:
                last = min(first + -first % period, end - 1)
                shape = last + 1 - first, self._subbands, links.sectors + 1
                sending = Sending(first, np.zeros(shape, np.float32), np.zeros(shape, np.float32))
                if sent:
                    _enter_beams(self._parameters, sent, *sending)
                count += self._receive(links, sending, runs, bursts[count:], sinr[count:])
                if last % period == 0:
                    self._report(links, sending, last, out)
                first = last + 1
        # Terminal agents send one feedback message for each stretch of one site's bursts.
        order = np.argsort(bursts["sector"][:count], kind="stable")
        self._deliver(spans[0][0], bursts.take(order), sinr[order], out)

    def _receive(
        self, links: Links, sending: Sending, runs: Rows, bursts: Rows, sinr: Singles
    ) -> int:
        """Fill in `sending`, the bursts of its frames and their SINRs. Return their number."""
        step_deg = self.steering_step_deg
        frame, terminal, sector, power = _join_runs(
            self._parameters, runs, links.sector, links.sine, step_deg, *sending, bursts
        )
        found = levels(links, self._array, self._fading, sending, frame, terminal, sector, power)
        _combine(self._parameters, self._formats, bursts, power, *found, self._interference, sinr)
        return len(frame)

    def _report(self, links: Links, sending: Sending, frame: int, out: list[Message]) -> None:
        if self._handovers and self._handovers[0].frame <= frame:
            while self._handovers and self._handovers[0].frame <= frame:
                handover = self._handovers.popleft()
                self._serving[handover.terminal] = handover.target
                self._interference[handover.terminal] = np.nan
            self._list_reporters()
        terminal, sector, rows = self._reporters, self._reporters_sector, self._reports
        frames = np.full(len(terminal), frame, np.int32)
        signal, interference = levels(
            links, self._array, self._fading, sending, frames, terminal, sector, self._full_power
        )
        _measure(self._parameters, terminal, signal, interference, self._interference)
        quantise(self._parameters, signal, rows)
        rows["frame"] = due = frame + self._timing.cqi_delay
        payload = rows.tobytes()
        out += [Quality(due, topic, self.index, payload[part]) for topic, part in self._parts]

    def _list_reporters(self) -> None:
        """Line up the terminals that have a sector, site by site."""
        served = np.flatnonzero(self._serving >= 0).astype(np.int32)
        self._reporters = served[np.argsort(self._serving[served], kind="stable")]
        self._reporters_sector = self._serving[self._reporters]
        self._full_power = np.ones((len(served), self._subbands), np.float32)
        self._reports = np.zeros(len(served), QUALITY)
        self._reports["terminal"] = self.world.numbers[self._reporters]
        self._reports["sector"] = self._reporters_sector
        site = self.world.network.sector_site[self._reporters_sector]
        sites, firsts, counts = np.unique(site, return_index=True, return_counts=True)
        self._parts = [
            (f"quality.{index}", slice(first * QUALITY.itemsize, (first + n) * QUALITY.itemsize))
            for index, first, n in zip(
                sites.tolist(), firsts.tolist(), counts.tolist(), strict=True
            )
        ]


@kernel
def _enter_beams(
    parameters: Rows, sent: bytes, first_frame: int, powers: Singles, beams: Singles
) -> None:
    """Enter the rows of `BEAM` of the frames of `powers` in each sub-band that they cover."""
    blocks, (frames, subbands, _) = parameters[0]["subband_blocks"], powers.shape
    for beam in np.frombuffer(sent, BEAM):
        f, s = beam["frame"] - first_frame, beam["sector"]
        subband, left = np.int64(beam["partition"]), np.int64(beam["resource_blocks"])
        while 0 <= f < frames and left > 0 and subband < subbands:
            powers[f, subband, s], beams[f, subband, s] = beam["power"], beam["sine"]
            subband, left = subband + 1, left - blocks[subband]


@kernel
def _join_runs(
    parameters: Rows,
    runs: Rows,
    heard: Ints,
    sine: Singles,
    step_deg: float,
    first_frame: int,
    powers: Singles,
    beams: Singles,
    bursts: Rows,
) -> tuple[Ints, Ints, Ints, Singles]:
    """Enter the runs of the frames of `powers` there, and join those of each burst into one row.

    Return the frame, terminal and sector of each burst, and its power in each sub-band.
    """
    blocks, (frames, subbands, columns) = parameters[0]["subband_blocks"], powers.shape
    frame, terminal = np.empty(len(runs), np.int32), np.empty(len(runs), np.int32)
    sector, power = np.empty(len(runs), np.int32), np.empty((len(runs), subbands), np.float32)
    last, beam = -1, 0.0
    for index in range(len(runs)):
        run = runs[index]
        f, t, s = run["frame"], run["terminal"], run["sector"]
        if not first_frame <= f < first_frame + frames:
            continue
        if last < 0 or (frame[last], terminal[last], sector[last]) != (f, t, s):
            last += 1
            bursts[last] = run
            bursts[last]["resource_blocks"] = 0
            frame[last], terminal[last], sector[last] = f, t, s
            for column in range(subbands):
                power[last, column] = 0
            if step_deg:
                own = s if heard.shape[1] == columns - 1 else column_of(heard[t], s)
                beam = steer(sine[t, own], step_deg) if own >= 0 else 0.0
        subband, left = np.int64(run["partition"]), np.int64(run["resource_blocks"])
        while left > 0 and subband < subbands and power[last, subband] == 0:
            powers[f - first_frame, subband, s] = power[last, subband] = run["power"]
            beams[f - first_frame, subband, s] = beam
            bursts[last]["resource_blocks"] += blocks[subband]
            subband, left = subband + 1, left - blocks[subband]
    return frame[: last + 1], terminal[: last + 1], sector[: last + 1], power[: last + 1]


@kernel
def _combine(
    parameters: Rows,
    formats: Rows,
    bursts: Rows,
    power: Singles,
    signal: Singles,
    interference: Singles,
    averages: Singles,
    effective: NDArray[np.float32],
) -> None:
    """The effective SINR of each burst, from signal / (noise + interference) in its sub-bands.

    Under a scheme that names its terminals, this interference enters their averages.
    """
    link, subbands = parameters[0], power.shape[1]
    sinr, blocks = np.empty(subbands, np.float32), np.empty(subbands, np.int64)
    for row in range(len(power)):
        burst, count = bursts[row], 0
        for subband in range(subbands):
            if power[row, subband] == 0:
                continue
            sinr[count] = signal[row, subband] / (link["noise"] + interference[row, subband])
            blocks[count] = link["subband_blocks"][subband]
            count += 1
            if not link["gives_permits"]:
                change = interference[row, subband] - averages[burst["terminal"], subband]
                averages[burst["terminal"], subband] += link["average_weight"] * change
        beta = formats[burst["resource_blocks"], burst["profile"]]["beta"]
        effective[row] = max(effective_sinr(sinr, blocks, count, beta), MIN_SINR)


@kernel
def _measure(
    parameters: Rows, terminal: Ints, signal: Singles, interference: Singles, averages: Singles
) -> None:
    """Turn `signal` into the SINR behind a CQI: signal / (noise + average interference).

    The average takes in this frame's interference with `link.average_weight`. Under a scheme that
    names its terminals that only starts it: what others suffer says nothing of one's own grants.
    """
    link = parameters[0]
    weight = np.float32(link["average_weight"] if link["gives_permits"] else 0)
    for row in range(len(terminal)):
        for subband in range(signal.shape[1]):
            average, sample = averages[terminal[row], subband], interference[row, subband]
            average = sample if np.isnan(average) else average + weight * (sample - average)
            averages[terminal[row], subband] = average
            signal[row, subband] /= np.float32(link["noise"]) + average
