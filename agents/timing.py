"""When things happen, in frames."""

import math
from dataclasses import dataclass

from ifco.scenarios.schema import Settings


@dataclass(frozen=True)
class Timing:
    feedback: int
    """From a burst until its acknowledgement counts."""
    hop: int
    """The least time between two machines of the network."""
    cqi_period: int
    cqi_delay: int
    report_delay: int
    report_period: int
    update_period: int
    colour_delay: int

    @classmethod
    def of(cls, settings: Settings, coordinated: bool, omniscient: bool) -> "Timing":
        link, hop = settings.link, settings.link.backhaul_frames
        of_link = link.feedback_frames, hop, link.cqi_period_frames, link.cqi_delay_frames
        report_delay = max(settings.frames(settings.terminals.report_delay_s), hop)
        report_period = max(settings.frames(settings.terminals.report_period_s), 1)
        if omniscient or not coordinated:
            return cls(*of_link, report_delay, report_period, 0, hop)
        update_period = settings.frames(settings.scheme.update_period_s)
        # Rounded up, because colours may never come sooner than the delay allows.
        delay = math.ceil(settings.scheme.delay_s / settings.link.frame_s - 1e-9)
        report_period = min(report_period, max(update_period, hop))
        return cls(*of_link, report_delay, report_period, update_period, max(delay, hop))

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
