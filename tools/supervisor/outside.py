"""A run whose coordinator takes its answers from outside."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol

from ifco.bus.agent import Kind, System
from ifco.tools.supervisor.placement import COORDINATOR, SupervisedKind

if TYPE_CHECKING:
    from ifco.agents.coordination.scheme import Colouring, Scheme
    from ifco.agents.coordinator import Decision


class Outside(Protocol):
    def decide(self, scheme: "Scheme", decision: "Decision") -> "Colouring":
        """May block, or raise `RunError`."""

    def end_run(self, error: BaseException | None) -> None:
        """Called once, however the run ended."""


def answered_by(outside: Outside, system: System) -> System:
    """With the coordinator in this process, where it can ask."""

    def asking(kind: Kind) -> Kind:
        def build(index: int) -> Any:
            coordinator: Any = kind.build(index)
            coordinator.decide = partial(outside.decide, coordinator.scheme)
            return coordinator

        return SupervisedKind(**vars(replace(kind, build=build)))

    return replace(system, kinds=[asking(k) if k.name == COORDINATOR else k for k in system.kinds])
