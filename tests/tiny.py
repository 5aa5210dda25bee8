"""Scenarios small enough to run in a test, and every message of such a run."""

from collections import defaultdict

import numpy as np

from ifco.agents.system import build_system
from ifco.agents.wire.messages import ROW_TYPES
from ifco.bus.host import run_locally
from ifco.scenarios.loader import load

TINY = {
    "layout.rings": 1,
    "terminals.per_sector": 4,
    "duration_s": 0.5,
    "warmup_s": 0.1,
    "scheme.update_period_s": 0.15,
    "scheme.delay_s": 0.1,
}


def tiny(overrides=None):
    return load("paper-mobile", {**TINY, **(overrides or {})})


class Transcript:
    """Runs a drop and keeps its messages by type."""

    def __init__(self, scenario):
        self.settings = scenario.settings
        self.messages = defaultdict(list)
        host = run_locally(build_system(scenario, 0), published=self._keep)
        self.measurements = host.agent("recorder", 0).measurements()

    def _keep(self, kind, start, messages):
        for message in messages:
            self.messages[type(message)].append(message)

    def rows(self, kind):
        """All rows of a type of message, up to the end of the drop."""
        rows = np.frombuffer(b"".join(m.rows for m in self.messages[kind]), ROW_TYPES[kind])
        return rows[rows["frame"] < self.settings.drop_frames]
