"""Runs with a kill, a pause or a cut at a random moment. Each must still end right."""

import contextlib
import math
import random
import shutil
import signal
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from ifco.bus.errors import RunError
from ifco.scenarios.errors import InputError
from ifco.scenarios.scenario import Scenario
from ifco.tools.cluster.setup import create_relayed_cluster
from ifco.tools.dev.relay import Relays
from ifco.tools.dev.trial import Trial
from ifco.tools.supervisor.drop import simulate_drop
from ifco.tools.supervisor.traffic import FALLING_BACK

SIGNALS = {"kill": "SIGKILL", "interrupt": "SIGINT", "terminate": "SIGTERM"}
DIRECT_STALL, DIRECT_CUT = "stall between hosts", "cut between hosts"
SPLIT = "lasting cut between hosts"
BETWEEN_HOSTS = [DIRECT_STALL, DIRECT_CUT, SPLIT]
ON_LINKS = ["stall", "cut", "lasting cut", *BETWEEN_HOSTS]
HARMLESS = ["pause", "stall", "cut", *BETWEEN_HOSTS]
"""A run must come through these by itself."""
LASTING = ["freeze", "lasting cut"]
ACTIONS = ["kill", DIRECT_CUT, "pause", "lasting cut", "interrupt", SPLIT, "kill", "freeze"]
ACTIONS += ["cut", "terminate", DIRECT_STALL, "kill", "stall", "pause"]
SHORT_SILENCE_S = 2.0
CARRYING_BYTES = 4000
"""More than handshakes explain."""
COMPARED = ["digest", "frames", "aggregate_throughput_bps", "quantile_5_bps"]


@dataclass(frozen=True)
class Fault:
    action: str
    victim: int
    """0 for the supervisor, else a host or its link."""
    hosts: int
    cluster: bool
    phase: str
    fraction: float
    """How far into the phase it strikes."""
    length_s: float
    recorded: bool
    """Only a run that is not divides its channel into regions."""

    @classmethod
    def draw(cls, seed: int, number: int) -> "Fault":
        draws = random.Random(f"{seed} {number}")
        lap, turn = divmod(number - 1, len(ACTIONS))
        action = ACTIONS[turn]
        cluster = action not in (*SIGNALS, "pause") or draws.random() < 0.3
        hosts = 2 if cluster else draws.choice([0, 2, 2, 3])
        victim = draws.randint(1, hosts) if action in ON_LINKS else draws.randint(0, hosts)
        if action in SIGNALS and draws.random() < 0.3:
            victim = 0
        phases = ["starting", "running", "saving"] if victim == 0 else ["starting", "running"]
        phase = draws.choices(phases, [1, 6, 1][: len(phases)])[0]
        phase = "running" if action in (*LASTING, DIRECT_STALL, DIRECT_CUT) else phase
        moment = phase, draws.random(), draws.uniform(0.2, 2.0)
        recorded = lap % 2 == (action in BETWEEN_HOSTS)
        return cls(action, victim, hosts, cluster, *moment, recorded)

    def __str__(self) -> str:
        where = "cluster" if self.cluster else f"--processes {self.hosts or 1}"
        when = f"while {self.phase} ({where}{', --record' * self.recorded})"
        victim = f"host {self.victim}" if self.victim else "the supervisor"
        return f"{self.action}{f' of {victim}' * (self.action not in BETWEEN_HOSTS)} {when}"


@dataclass(frozen=True)
class Round:
    round: int
    fault: str
    ending: str
    """`directly`, `after resume`, `after restart` (no folder yet to resume), or `FAILED`."""
    problem: str | None = None
    direct_bytes: int | None = None
    """What the relays between the hosts of a cluster carried."""
    fell_back: bool = False
    regions: bool = False

    def __str__(self) -> str:
        text = f"{self.round}: {self.fault}: {self.problem or 'right'}, {self.ending}"
        text += "; in regions" * self.regions
        if self.direct_bytes is not None:
            text += f"; {self.direct_bytes / 1000:,.0f} kB on direct links"
        return text + ", and some fell back" * self.fell_back


class Campaign:
    def __init__(self, scenario: Scenario, folder: Path) -> None:
        """Runs the scenario undisturbed, for the right numbers and the length of each phase."""
        if sys.platform == "win32":
            raise InputError("the fault campaign needs POSIX signals")
        self._folder = folder
        self._run = ["run", str(scenario.save(folder / "scenario")), "--out"]
        simulate_drop(scenario, 0)  # compiles the kernels, which would distort the phases
        command = [*self._run, str(folder / "undisturbed"), "--record"]
        with Trial(command, folder / "first", 86_400) as trial:
            trial.wait_for_event("ready")
            starting_s = trial.age_s
            trial.wait_for_event("finished")
            finished_s, self._steps = trial.age_s, trial.steps
            code, summary = trial.finish()
            if code or not summary:
                raise RunError(f"the undisturbed run failed: {_last_line(trial)}")
            self._phase_s = {"starting": starting_s, "saving": trial.age_s - finished_s}
            self._limit_s = 90 + 10 * trial.age_s
        self.expected = {key: summary[key] for key in COMPARED}

    def rounds(self, seed: int, numbers: Sequence[int]) -> Iterator[Round]:
        """The folder of a round is kept only if it failed."""
        for number in numbers:
            fault, folder = Fault.draw(seed, number), self._folder / f"round-{number}"
            folder.mkdir()
            try:
                verdict = self._play(number, fault, folder)
                shutil.rmtree(folder)
            except RunError as error:
                verdict = Round(number, str(fault), "FAILED", str(error))
            yield verdict

    def _play(self, number: int, fault: Fault, folder: Path) -> Round:
        with Relays(fault.hosts if fault.cluster else 0) as links:
            placing = ["--processes", str(fault.hosts or 1)]
            if fault.cluster:
                path = folder / "cluster.toml"
                limits = {"silence_s": SHORT_SILENCE_S if fault.action in LASTING else 30.0}
                create_relayed_cluster(path, links.port, links.hosts, limits=limits)
                placing = ["--cluster", str(path)]
            command = [*self._run, str(folder / "out"), *placing, *["--record"] * fault.recorded]
            with Trial(command, folder / "run", self._limit_s, fault.hosts) as trial:
                self._await_moment(trial, fault, links)
                _strike(trial, fault, links)
                finished = self._finished(trial, fault)
        carried = [relay.carried_bytes for relay in links.from_host]
        # Only a fault at the start may end a run, or part its hosts, before their links are used.
        if fault.phase != "starting" or (finished and fault.action not in (SPLIT, "pause")):
            judge_links(carried)
        ending = "directly" if finished else self._finish_anew(folder)
        direct_bytes = max(0, sum(carried)) if fault.cluster else None
        fell_back = FALLING_BACK in trial.errors
        return Round(number, str(fault), ending, None, direct_bytes, fell_back, trial.divided)

    def _finish_anew(self, folder: Path) -> str:
        out = folder / "out"
        resumable = (out / "scenario.toml").exists()
        again = ["resume", str(out), "--allow-code"] if resumable else [*self._run, str(out)]
        again += ["--processes", "1"] if resumable else ["--overwrite"]
        with Trial(again, folder / "again", self._limit_s) as trial:
            self._finished(trial, None)
        return "after resume" if resumable else "after restart"

    def _await_moment(self, trial: Trial, fault: Fault, links: Relays) -> None:
        if fault.phase == "saving":
            trial.wait_for_event("finished")
        if fault.phase == "running":  # by steps, since a busy machine stretches time
            trial.wait(lambda: trial.steps > fault.fraction * self._steps)
            trial.wait(lambda: all(it.carried_bytes > CARRYING_BYTES for it in links.from_host))
        else:
            trial.wait_s(fault.fraction * self._phase_s[fault.phase])
        trial.wait(lambda: len(trial.hosts) >= fault.victim)

    def _finished(self, trial: Trial, fault: Fault | None) -> bool:
        """Whether the command finished the run, as it must unless the fault was fatal."""
        codes = [0]
        if fault and fault.action not in HARMLESS:
            codes += [1] if fault.victim or fault.action in LASTING else [130, -2, -9, -15]
        code, summary = trial.finish()
        try:
            judge(code, summary, self.expected, codes)
            if code == 1 and "host" not in _last_line(trial):
                raise RunError("no host is named")
            if code and fault and fault.action in LASTING and "silent" not in trial.errors:
                raise RunError("it failed for another cause")
        except RunError as error:
            raise RunError(f"{error} ({_last_line(trial)})") from None
        return code == 0


def judge(
    code: int, summary: dict[str, Any] | None, expected: dict[str, Any], codes: list[int]
) -> None:
    """Raise `RunError` for anything untrue in how a command ended."""
    complete = summary is not None and summary["complete"]
    if summary and complete and (got := {key: summary[key] for key in expected}) != expected:
        raise RunError(f"wrong numbers: {got}, not {expected}")
    if summary and not complete and summary["frames"] >= expected["frames"]:
        raise RunError("an incomplete run claims all the frames")
    if code not in codes or (code == 0 and not complete):
        raise RunError(f"exit code {code}")


def judge_links(carried_bytes: list[int]) -> None:
    """Raise `RunError` unless each host of a cluster sent steps directly."""
    for number, carried in enumerate(carried_bytes, 1):
        if carried <= CARRYING_BYTES:
            raise RunError(f"the direct link of host {number} carried only {carried} bytes")


def _strike(trial: Trial, fault: Fault, links: Relays) -> None:
    if fault.action in ON_LINKS:
        between_hosts = fault.action in BETWEEN_HOSTS
        relays = links.from_host if between_hosts else [links.to_supervisor[fault.victim - 1]]
        with contextlib.ExitStack() as stack:
            for relay in relays:
                stack.enter_context(relay.stalled() if "stall" in fault.action else relay.cut())
            trial.wait_s(math.inf if "lasting" in fault.action else fault.length_s)
        return
    with contextlib.suppress(psutil.NoSuchProcess, IndexError):  # the run was quicker
        victim: Any = [trial.supervisor, *trial.hosts][fault.victim]
        if fault.action in SIGNALS:
            victim.send_signal(getattr(signal, SIGNALS[fault.action]))
            return
        victim.suspend()
        if fault.action in HARMLESS or not fault.victim:
            trial.wait_s(fault.length_s if fault.action in HARMLESS else 2 * SHORT_SILENCE_S)
            victim.resume()


def _last_line(trial: Trial) -> str:
    return trial.errors.strip().rpartition("\n")[2]
