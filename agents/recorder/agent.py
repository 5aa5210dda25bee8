"""The recorder agent: statistics from what the others publish."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ifco.agents.recorder.measurements import SINR_EDGES_DB, Measurements
from ifco.agents.recorder.packet_times import MERGE_FRAMES, PacketTimes
from ifco.agents.recorder.timeline import Timeline
from ifco.agents.recorder.windows import Windows
from ifco.agents.wire import messages
from ifco.agents.wire.arrays import unpack_array
from ifco.agents.wire.rows import ARRIVAL, ATTACHMENT, GRANT, OUTCOME, POSITION, Rows
from ifco.bus.agent import Message
from ifco.channel.air import air_interface
from ifco.scenarios.schema import Settings

Heard = (
    messages.Setup
    | messages.Positions
    | messages.Attachments
    | messages.Arrivals
    | messages.Tally
    | messages.Sample
    | messages.Feedback
)

_BATCH_BYTES = 1 << 19
_BIN_CDB = round(100 * (SINR_EDGES_DB[1] - SINR_EDGES_DB[0]))


class Recorder:
    def __init__(self, settings: Settings, drop: int) -> None:
        self.frames = 0
        """Frames whose outcomes are all in."""
        self._settings = settings
        self._drop = drop
        self._drop_frames = settings.drop_frames
        self._books: _Books | None = None
        self._outcomes = bytearray()
        self._counted_frames = 0

    @staticmethod
    def topics(sites: int) -> list[str]:
        once = ["setup", "positions", "attachments", "arrivals", "tally", "sample"]
        return once + [f"feedback.{site}" for site in range(sites)]

    def step(self, start: int, stop: int, inbox: list[Heard]) -> list[Message]:
        others = []
        for message in inbox:
            if isinstance(message, messages.Feedback):
                self._outcomes += message.rows
            elif isinstance(message, messages.Setup):
                self._books = _Books(self._settings, self._drop, message)
            else:
                others.append(message)
        if self._books:
            for message in others:
                self._books.note(message)
        settled = stop - self._settings.link.feedback_frames
        self.frames = min(max(settled, 0), self._drop_frames)
        if len(self._outcomes) > _BATCH_BYTES or self.frames > self._counted_frames + MERGE_FRAMES:
            self._count()
        return []

    def measurements(self) -> Measurements | None:
        """What has been measured so far, or None while the system is being set up."""
        self._count()
        return self._books.close(self.frames) if self._books else None

    def _count(self) -> None:
        outcomes = np.frombuffer(self._outcomes, OUTCOME)
        due = outcomes["frame"] < self.frames
        if self._books:
            self._books.count(_only(outcomes, due), self.frames)
        self._counted_frames = self.frames
        self._outcomes = bytearray(outcomes.compress(~due).tobytes())


def _only(rows: Rows, chosen: NDArray[np.bool_]) -> Rows:
    return rows if chosen.all() else rows.compress(chosen)


class _Books:
    """The running totals. All are whole numbers, so the size of a batch cannot change them."""

    def __init__(self, settings: Settings, drop: int, setup: messages.Setup) -> None:
        self._settings, self._drop = settings, drop
        self._setup = setup
        self._network = {name: unpack_array(packed) for name, packed in setup.arrays.items()}
        self._sector_counted = self._network["site_counted"][self._network["sector_site"]]
        terminals = len(setup.terminal_names)
        self._xy_m = np.full((terminals, 2), np.nan)
        self._first_sector = np.full(terminals, -1, np.int32)
        self._sector = np.full(terminals, -1, np.int32)
        self._queue_counted = np.zeros(terminals, np.bool_)
        self._leaving_frame = np.full(terminals, settings.drop_frames)
        self._handovers = 0
        self._hash = hashlib.sha256()
        self._windows = Windows(settings, terminals)
        self._timeline = Timeline(settings, self._sector_counted, terminals, tracked=drop == 0)
        self._times = PacketTimes(settings, terminals)
        self._air = air_interface(settings, setup.partitions)
        self._profiles = np.zeros(len(self._air.profile_names), np.int64)
        self._used_blocks = 0
        self._attempts = np.zeros((settings.link.harq_transmissions, 2), np.int64)
        self._sinr = np.zeros(len(SINR_EDGES_DB) - 1, np.int64)
        self._tallies: dict[int, messages.Tally] = {}
        self._samples: list[messages.Sample] = []

    def note(self, message: Heard) -> None:
        match message:
            case messages.Arrivals():
                if self._sector_counted[message.sender]:
                    self._times.offer(np.frombuffer(message.rows, ARRIVAL))
                self._times.arrive(message.rows)
            case messages.Tally():
                if self._network["site_counted"][message.sender]:
                    self._tallies[message.sender] = message
            case messages.Attachments():
                self._attach(message.frame, np.frombuffer(message.rows, ATTACHMENT))
            case messages.Positions():
                rows = np.frombuffer(message.rows, POSITION)
                self._xy_m[rows["terminal"]] = rows["xy_m"]
            case messages.Sample():
                self._samples.append(message)

    def _attach(self, frame: int, rows: Rows) -> None:
        terminal, sector = rows["terminal"], rows["sector"]
        counted = (sector >= 0) & self._sector_counted[sector]
        self._windows.attend(frame, terminal, counted)
        self._timeline.attach(frame, rows)
        if self._settings.warmup_frames <= frame < self._settings.drop_frames:
            self._handovers += int((counted & (self._sector[terminal] >= 0)).sum())
        self._sector[terminal] = sector
        self._queue_counted[terminal[sector >= 0]] = counted[sector >= 0]
        self._leaving_frame[terminal] = np.where(sector < 0, frame, self._settings.drop_frames)
        new = self._first_sector[terminal] < 0
        self._first_sector[terminal[new]] = sector[new]

    def count(self, outcomes: Rows, frames: int) -> None:
        inside = self._sector_counted.take(outcomes["sector"])
        counted = inside & (outcomes["frame"] >= self._settings.warmup_frames)
        self._count_bursts(_only(outcomes, counted))

        delivering = np.flatnonzero(outcomes["packets"] != 0)
        frame, terminal, partition = (
            outcomes[name][delivering].astype("<i8") for name in ("frame", "terminal", "partition")
        )
        order = np.argsort((frame << 32) + (terminal << 8) + partition)
        frame, terminal, delivering = frame[order], terminal[order], delivering[order]
        packets = outcomes["packets"][delivering].astype("<i8")
        counted, inside = counted[delivering], inside[delivering]
        size_bytes = packets * self._settings.traffic.packet_bytes
        self._hash.update(np.stack([frame, terminal, size_bytes], axis=1).tobytes())
        self._windows.deliver(frame[counted], terminal[counted], size_bytes[counted])
        self._timeline.deliver(frame, terminal, size_bytes, inside, frames)
        self._times.deliver(frame, terminal, packets, counted, frames)

    def _count_bursts(self, outcomes: Rows) -> None:
        self._profiles += np.bincount(outcomes["profile"], minlength=len(self._profiles))
        self._used_blocks += int(outcomes["resource_blocks"].sum())
        cases = 2 * outcomes["attempt"] + outcomes["decoded"]
        self._attempts += np.bincount(cases, minlength=self._attempts.size).reshape(-1, 2)
        bins = outcomes["sinr_cdb"] // _BIN_CDB - round(100 * SINR_EDGES_DB[0]) // _BIN_CDB
        self._sinr += np.bincount(bins.clip(0, len(self._sinr) - 1), minlength=len(self._sinr))

    def _virtual_frame(self) -> dict[str, Any]:
        partitions = self._setup.partitions
        colours = max((sample.frames for sample in self._samples), default=1) * partitions
        table = np.full((len(self._sector_counted), colours), -1, np.int32)
        power = np.zeros(table.shape, np.float32)
        for sample in self._samples:
            rows = np.frombuffer(sample.rows, GRANT)
            colour = (rows["frame"] - sample.frame) * partitions + rows["partition"]
            table[rows["sector"], colour] = rows["terminal"]
            power[rows["sector"], colour] = rows["power"]
        return {"virtual_frame": table, "virtual_frame_power": power}

    def close(self, frames: int) -> Measurements:
        def total(name: str) -> int:
            return sum(getattr(tally, name) for tally in self._tallies.values())

        settings, band = self._settings, self._air.band
        return Measurements(
            drop=self._drop,
            complete=frames == settings.drop_frames,
            digest=self._hash.hexdigest(),
            frames=frames,
            measured_frames=max(frames - settings.warmup_frames, 0),
            frame_s=settings.link.frame_s,
            partitions=self._setup.partitions,
            site_names=list(self._setup.site_names),
            terminal_names=list(self._setup.terminal_names),
            terminal_xy_m=self._xy_m.copy(),
            terminal_sector=self._first_sector.copy(),
            profile_names=list(self._air.profile_names),
            profile_bursts=self._profiles.copy(),
            attempt_bursts=self._attempts.sum(axis=1),
            attempt_failures=self._attempts[:, 0].copy(),
            sinr_counts=self._sinr.copy(),
            virtual_frames=total("virtual_frames"),
            unserved=total("unserved"),
            colours=total("colours"),
            unproven=total("unproven"),
            handovers=self._handovers,
            uplink_signalling_bytes=total("uplink_bytes"),
            downlink_signalling_bytes=total("downlink_bytes"),
            resource_blocks=int(band.blocks.sum()) if band else 0,
            used_blocks=self._used_blocks,
            downlink_hz=band.downlink_hz if band else 0.0,
            **self._network,  # type: ignore[arg-type]
            **self._virtual_frame(),
            **self._windows.close(frames),
            **self._timeline.close(),
            **self._times.close(self._queue_counted, np.minimum(self._leaving_frame, frames)),
        )
