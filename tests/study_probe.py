"""A user's scheme that tells tests which process computes what, and misbehaves on request."""

import sys
import time
from pathlib import Path

import psutil
from made_up_drops import TINY

COMMAND = [sys.executable, "-m", "ifco"]

SCHEME = """
import os, pathlib, signal, time
import numpy as np
import ifco

HERE = pathlib.Path({folder!r})

class Probe(ifco.RoundRobin):
    begun = False

    def usable(self, site):
        return np.ones((len(site.reports), 4), bool)

    def allocate(self, site, frame, seed):
        if not self.begun and frame >= 40:
            self.begun = True
            print("chatter from a scheme")
            with (HERE / "begun").open("a") as file:
                print(os.getpid(), file=file)
            place = len((HERE / "begun").read_text().split())
            while any(place > int(hold.suffix[1:]) for hold in HERE.glob("hold.*")):
                time.sleep(0.02)
            if self.settings.seed == 13:
                raise ValueError("unlucky")
            if self.settings.seed == 9:
                os.kill(os.getpid(), signal.SIGKILL)
        return super().allocate(site, frame, seed)
"""
RAISING_SEED, DYING_SEED = 13, 9


class Probe:
    def __init__(self, folder):
        self.folder = Path(folder)
        (self.folder / "probe.py").write_text(SCHEME.format(folder=str(folder)))
        self.settings = TINY | {"scheme.name": f"{self.folder / 'probe.py'}:Probe"}

    def begun(self):
        """The process of each drop begun so far."""
        path = self.folder / "begun"
        return [int(pid) for pid in path.read_text().split()] if path.exists() else []

    def hold_after(self, drops):
        """Later drops stall half-way, until `release`."""
        (self.folder / f"hold.{drops}").touch()

    def release(self):
        for hold in self.folder.glob("hold.*"):
            hold.unlink()


def flags(settings):
    return [f"--set={key}={value}" for key, value in settings.items()]


def wait_until(condition, timeout_s=120):
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline_s, "timed out"
        time.sleep(0.02)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def numbers(summary):
    """A summary, or a list of them, without what depends on the clock."""
    if isinstance(summary, list):
        return [numbers(row) for row in summary]
    return {key: value for key, value in summary.items() if key not in ("wall_s", "frames_per_s")}
