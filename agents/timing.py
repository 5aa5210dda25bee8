"""When things happen, in frames."""

import math
from dataclasses import dataclass

from ifco.scenarios.schema import Settings


@dataclass(frozen=True)
class Timing:
    hop: int
    """The feedback delay, which is also the least time between two machines of the network."""
    report_delay: int
    report_period: int
    update_period: int
    colour_delay: int

    @classmethod
    def of(cls, settings: Settings, coordinated: bool, omniscient: bool) -> "Timing":
        hop = settings.link.feedback_frames
        report_delay = max(settings.frames(settings.terminals.report_delay_s), hop)
        report_period = max(settings.frames(settings.terminals.report_period_s), 1)
        if omniscient or not coordinated:
            return cls(hop, report_delay, report_period, 0, hop)
        update_period = settings.frames(settings.scheme.update_period_s)
        # Rounded up, because colours may never come sooner than the delay allows.
        delay = math.ceil(settings.scheme.delay_s / settings.link.frame_s - 1e-9)
        report_period = min(report_period, max(update_period, hop))
        return cls(hop, report_delay, report_period, update_period, max(delay, hop))

    @property
    def first_pilot(self) -> int:
        """Early enough for the first colouring to be in place at frame 0."""
        return -self.report_delay - self.hop

    @property
    def first_report(self) -> int:
        return self.first_pilot + self.report_delay

    def reports_usage_in(self, start: int, stop: int) -> range:
        """When transceivers send their usage, so that it arrives with the terminals' reports."""
        first = start + (self.first_report - self.hop - start) % self.report_period
        return range(first, stop, self.report_period)

    def measures_at(self, frame: int) -> bool:
        return frame >= self.first_pilot and (frame - self.first_pilot) % self.report_period == 0
