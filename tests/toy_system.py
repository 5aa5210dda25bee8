"""Agents that only hash what they hear, wired like the real ones. Also runs as their host."""

import ctypes
import hashlib
import os
import signal
import sys
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ifco.bus.agent import Kind, System
from ifco.scenarios.errors import InputError


class Note(NamedTuple):
    frame: int
    topic: str
    sender: int
    body: list


class Measured(NamedTuple):
    drop: int
    digest: str
    frames: int
    complete: bool


class Toy:
    """Its state depends on every message it got, on their order, and on the frame of each."""

    def __init__(self, name, index, sends, drop, frames, fault):
        self.index, self.sends, self.drop, self.total = index, sends, drop, frames
        self.state = f"{name} {index} {drop}".encode()
        self.frames = 0
        self.fault = fault if fault and fault[:2] == [name, index] else None
        if self.fault and self.fault[2] is None:
            misbehave(*self.fault[3:])

    def step(self, start, stop, inbox):
        sent = []
        for frame in range(start, stop):
            if self.fault and self.fault[2] == frame:
                misbehave(*self.fault[3:])
            heard = [message for message in inbox if message.frame == frame]
            self.state = hashlib.sha256(self.state + repr(heard).encode()).digest()
            body = [self.state[:4], {"x": self.state[4] / 7, 3: [None, "é"]}]
            for topic, delay in self.sends:
                for repeat in range(self.state[5] % 3):
                    due = frame + delay + self.state[6] % 2
                    sent.append(Note(due, topic, self.index, [repeat, *body]))
        self.frames = max(stop, 0)
        return sent

    def measurements(self):
        return Measured(self.drop, self.state.hex(), self.frames, self.frames == self.total)


def misbehave(how, seconds=0):
    print(f"misbehaving in {os.getpid()}", flush=True)
    if how == "raise":
        raise ZeroDivisionError("on purpose")
    if how == "bad input":
        raise InputError("toy.toml: no such colour")
    if how in ("SIGKILL", "SIGSTOP"):
        os.kill(os.getpid(), getattr(signal, how))
    if how == "sleep":
        time.sleep(seconds)
    if how == "hold the lock":  # one call into C that computes and lets no other thread run
        started = time.process_time()
        sum(range(10**6))
        sum(range(round(10**6 * seconds / (time.process_time() - started))))
    if how == "hang in C":
        ctypes.PyDLL(None).sleep(600)


def toy_system(drop=0, *, sites=5, frames=50, step=4, fault=None):
    """`fault` is [kind, index, frame or None for its start, how, seconds]."""

    def kind(name, count, topics, waits, sends, group=None):
        def build(index):
            return Toy(name, index, sends(index), drop, frames, fault)

        return Kind(name, count, build, topics, waits, group)

    kinds = [
        kind(
            "basestation", sites, lambda n: [f"report.{n}", "colours"],
            {"terminal": 8, "coordinator": 40},
            lambda n: [(f"grants.{n}", 0), ("site", 0)], group=lambda n: n,
        ),
        kind("coordinator", 1, lambda _: ["site"], {"basestation": 0}, lambda _: [("colours", 40)]),
        kind(
            "transceiver", 2 * sites,
            lambda n: [f"grants.{n // 2}", f"feedback.{n // 2}", f"context.{n}"],
            {"basestation": 0, "terminal": 4, "transceiver": 4},
            lambda n: [("bursts", 0), (f"context.{(n + 3) % (2 * sites)}", 4)],
            group=lambda n: n // 2,
        ),
        kind(
            "channel", 1, lambda _: ["bursts"], {"transceiver": 0, "recorder": 100},
            lambda _: [(f"heard.{n}", 0) for n in range(sites)],
        ),
        kind(
            "terminal", sites, lambda n: [f"heard.{n}"], {"channel": 0},
            lambda n: [(f"feedback.{n}", 4), (f"report.{(n + 1) % sites}", 8)], group=lambda n: n,
        ),
        kind(
            "recorder", 1, lambda _: [f"feedback.{n}" for n in range(sites)], {"terminal": 0},
            lambda _: [],
        ),
    ]  # fmt: skip
    families = ["report", "colours", "grants", "site", "feedback", "context", "bursts", "heard"]
    return System(kinds, -8, frames, step, dict.fromkeys(families, Note))


def reference(system):
    """The recorder's measurements and all messages, frame by frame and without the bus."""
    agents = [(k, n, k.build(n)) for k in system.kinds for n in range(k.count)]
    by_frame, everything = {}, []
    for frame in range(system.first_frame, system.stop_frame):
        for kind, index, agent in agents:
            inbox = [m for m in by_frame.get(frame, []) if m.topic in kind.topics(index)]
            inbox.sort(key=lambda message: (message.topic, message.sender))
            for message in agent.step(frame, frame + 1, inbox):
                by_frame.setdefault(message.frame, []).append(message)
                everything.append(message)
    return agents[-1][2].measurements(), everything


def run_toys(crew, drops=(0,), record=None, progress=None, **options):
    from ifco.tools.supervisor.observer import Observer
    from ifco.tools.supervisor.run import conduct

    observer = Observer(record, progress)
    return conduct(partial(toy_system, **options), options, drops, crew, observer)


def toy_crew(hosts, **limits):
    from ifco.tools.supervisor.crew import Limits, LocalCrew

    return LocalCrew(hosts, Limits(**limits), worker="toy_system")


def _load():
    return lambda options: partial(toy_system, **options)


if __name__ == "__main__":
    from ifco.tools.supervisor import worker

    if sys.argv[1] == "join":
        from ifco.bus.keys import read_key

        key = read_key(Path(sys.argv[2]))
        worker.join(key, key.address, float(sys.argv[3]), print, _load)
    worker.serve_locally(sys.argv[1:], _load)
