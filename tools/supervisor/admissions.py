"""Which hosts have joined, and whether they still live."""

import time
from typing import Any

from ifco.bus.connections import SUPERVISOR
from ifco.bus.diagnostics import note
from ifco.bus.endpoint import Endpoint
from ifco.bus.errors import RunError
from ifco.tools.console.text import printable
from ifco.tools.supervisor.crew import Crew


class Admissions:
    def __init__(self, crew: Crew, endpoint: Endpoint) -> None:
        self.closed = False
        """The run has begun, and a newcomer can no longer spoil it."""
        self._crew, self._endpoint = crew, endpoint
        self._joined: dict[int, str] = {}
        self._deadline = time.monotonic() + crew.limits.join_s

    @property
    def complete(self) -> bool:
        return len(self._joined) == len(self._crew.names)

    @property
    def addresses(self) -> list[int]:
        """By host number."""
        by_name = {name: address for address, name in self._joined.items()}
        return [SUPERVISOR, *(by_name[name] for name in self._crew.names)]

    def number(self, address: int) -> int | None:
        return (
            self._crew.names.index(self._joined[address]) + 1 if address in self._joined else None
        )

    def title(self, address: int) -> str:
        return f"host {self._joined[address]}" if address in self._joined else "a stranger"

    def admit(self, address: int, introduction: dict[Any, Any]) -> None:
        said = {key: printable(str(value))[:100] for key, value in introduction.items()}
        name = said.get("name", "")
        if name not in self._crew.names:
            objection: str | None = "is not in the cluster file"
        elif name in self._joined.values():
            objection = "joined twice, which would duplicate its agents"
        else:
            objection = self._crew.objection(said)
        if objection and not self.closed:
            raise RunError(f"host {name} {objection}")
        if objection:
            note("warning", "turned away", host=name, cause=objection)
            self._endpoint.send(address, "stop", f"host {name} {objection}")
            return
        with self._endpoint.lock:
            self._joined[address] = name
        limits = self._crew.limits
        self._endpoint.send(address, "admitted", float(limits.silence_s), limits.message_bytes)
        note("info", "joined", host=name)

    def check(self) -> None:
        """Raise `RunError` for a host that died, fell silent or never came."""
        crew, limits = self._crew, self._crew.limits
        for name, child in crew.children.items():
            if cause := child.cause_of_death():
                raise RunError(f"host {name} {cause}")
        for address, name in self._joined.items():
            link = self._endpoint.links.peers[address]
            if link.silent_s > limits.silence_s / 10 and crew.is_computing(name):
                link.silent_s = 0.0
            if link.silent_s > limits.silence_s:
                raise RunError(
                    f"host {name} was silent for {limits.silence_s:g} s: "
                    "it is dead, frozen or cut off"
                )
        if not self.complete and time.monotonic() > self._deadline:
            missing = ", ".join(f"host {n}" for n in crew.names if n not in self._joined.values())
            raise RunError(f"{missing} did not arrive within {limits.join_s:g} s{crew.hint()}")

    def dismiss(self, reason: str) -> list[int]:
        """Tell all to stop. Return those that can learn it in no other way, and still listen."""
        awaited = []
        for address, link in self._endpoint.links.peers.items():
            started_here = self._joined.get(address) in self._crew.children
            # The output of a host started here is shown here, where the reason is already known.
            self._endpoint.send(address, "stop", "" if started_here else reason)
            if not started_here and link.silent_s < 2.0:
                awaited.append(address)
        return awaited
