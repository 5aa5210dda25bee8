"""Every setting, with its limits and the source of its default."""

from ifco.scenarios.schema.base import Section, setting
from ifco.scenarios.schema.layout import Layout
from ifco.scenarios.schema.link import Link, Traffic
from ifco.scenarios.schema.radio import Antenna, Radio
from ifco.scenarios.schema.scheme import SchemeSettings
from ifco.scenarios.schema.terminals import Terminals

SETTLING_S = 0.5
Plain = bool | int | float | str


class ExecutionSettings(Section):
    step_frames: int = setting(
        4, "Frames per round of messages; never changes results.", ge=1, le=32
    )
    terminals_per_agent: int = setting(
        27, "Terminals one agent serves; never changes results.", ge=1, le=1_000_000
    )


class Settings(Section):
    seed: int = setting(1, "Seed of every random stream.", ge=0, le=2**63 - 1)
    drops: int = setting(1, "Independent placements of the terminals.", ge=1, le=100_000)
    duration_s: float = setting(20.0, "Measured time per drop.", gt=0, le=86_400)
    warmup_s: float | None = setting(
        None, "Time before measuring; by default `scheme.delay_s` + 0.5.", ge=0, le=86_400
    )
    window_s: float = setting(4.0, "Window of the throughput quantile.", gt=0, le=86_400)
    custom: dict[str, Plain | list[Plain | list[Plain]]] = setting(
        {}, "Values for [your own code](own-code.md), as `custom.boost_db = 3`."
    )
    layout: Layout = Layout()
    terminals: Terminals = Terminals()
    radio: Radio = Radio()
    antenna: Antenna = Antenna()
    link: Link = Link()
    traffic: Traffic = Traffic()
    scheme: SchemeSettings = SchemeSettings()
    execution: ExecutionSettings = ExecutionSettings()

    def frames(self, seconds: float) -> int:
        """The whole number of frames nearest to a time."""
        return round(seconds / self.link.frame_s)

    @property
    def effective_warmup_s(self) -> float:
        return self.scheme.delay_s + SETTLING_S if self.warmup_s is None else self.warmup_s

    @property
    def warmup_frames(self) -> int:
        return self.frames(self.effective_warmup_s)

    @property
    def drop_frames(self) -> int:
        """Frames simulated in one drop, warm-up included."""
        return self.warmup_frames + self.frames(self.duration_s)
