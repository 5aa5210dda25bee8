"""One drop in this process, with no sockets."""

from typing import TYPE_CHECKING, Any

from ifco.bus.agent import System, of_interest
from ifco.bus.codec import Codec
from ifco.bus.diagnostics import enabled, note
from ifco.bus.host import Host
from ifco.tools.supervisor.observer import Observer
from ifco.tools.supervisor.outcome import Progress

if TYPE_CHECKING:
    from ifco.agents.recorder.measurements import Measurements
    from ifco.scenarios.scenario import Scenario


def simulate_drop(
    scenario: "Scenario", drop: int, progress: Progress | None = None
) -> "Measurements":
    observer = Observer(progress=progress)
    run_here(observer, drop, system_of(scenario, drop))
    return observer.outcome.measurements[0]


def system_of(scenario: "Scenario", drop: int) -> System:
    from ifco.agents.system import build_system  # slow, so hosts are started first

    return build_system(scenario, drop)


def run_here(observer: Observer, drop: int, system: System) -> None:
    host = Host(system)
    note("info", "ready", agent="all", frame=system.first_frame)
    codec, debug = Codec(system.message_types), enabled("debug")
    tap: Any = observer.record
    interest = observer.interest

    def pass_on(kind_name: str, start: int, messages: list[Any]) -> None:
        if debug:
            note("debug", "step", agent=kind_name, frame=start, published=len(messages))
        if messages and interest:
            if wanted := of_interest(interest, kind_name, start, system.step_frames, messages):
                tap.hear(start, wanted)
        elif messages and tap:
            tap.write(kind_name, start, codec.encode(messages))

    with observer.watching(drop, system, host):
        host.run(pass_on if observer.record or debug else None, observer.step_done)
