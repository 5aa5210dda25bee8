"""The hosts of a run: how they are started, reached and ended."""

import os
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from ifco.bus.agent import System
from ifco.bus.connections import LARGEST_PACKET_BYTES, SUPERVISOR
from ifco.bus.diagnostics import note
from ifco.bus.direct import Terms
from ifco.bus.errors import RunError
from ifco.bus.host import Placement
from ifco.bus.sockets import Mesh, Wire
from ifco.tools.supervisor.child import Child, python_command, python_environment
from ifco.tools.supervisor.identity import identity, other_code, other_libraries
from ifco.tools.supervisor.placement import (
    COORDINATOR,
    default_assignments,
    pipeline_assignments,
    place,
)

WORKER = "ifco.tools.supervisor.worker"
LONGEST_SOCKET_FOLDER_BYTES = 70


@dataclass(frozen=True)
class Limits:
    join_s: float = 120.0
    silence_s: float = 20.0
    message_bytes: int = LARGEST_PACKET_BYTES


class Crew:
    """`open` makes the wire and `start` the processes; `close` ends those that were started."""

    def __init__(self, names: list[str], limits: Limits) -> None:
        self.names = names
        self.limits = limits
        self.children: dict[str, Child] = {}

    def open(self) -> Wire:
        raise NotImplementedError

    def start(self) -> None:
        raise NotImplementedError

    def place(self, system: System) -> Placement:
        raise NotImplementedError

    def objection(self, introduction: dict[str, str]) -> str | None:
        """Why a host that says this of itself cannot take part."""
        ours = identity()
        if difference := other_code(introduction, ours):
            return f"has another version: {difference}"
        for library in other_libraries(introduction, ours):
            note("warning", f"it has {library}", host=introduction["name"])
        return None

    def connected(self) -> bool:
        """Whether the run can begin, given that all hosts have said hello."""
        return True

    def direct_terms(self) -> list[Terms]:
        """For each host, if they are to open ports for each other."""
        return []

    def is_computing(self, name: str) -> bool:
        """Whether a silent host is known to be at work."""
        return False

    def hint(self) -> str:
        """What else is known about hosts that did not arrive."""
        return ""

    def close(self) -> None:
        Child.end_all(self.children.values(), grace_s=1.0)


class LocalCrew(Crew):
    """Processes on this machine, which talk through sockets in a folder only the user can enter."""

    def __init__(
        self,
        hosts: int,
        limits: Limits | None = None,
        worker: str = WORKER,
        *,
        light: bool = False,
        slow_coordinator: bool = False,
    ) -> None:
        """`light` says that steps are small, and that the basestations do not dominate them.

        A `slow_coordinator` would hold up the basestations of its host, so the supervisor runs it.
        """
        super().__init__([str(number) for number in range(1, hosts + 1)], limits or Limits())
        self._worker, self._pipelined = worker, light and hosts == 2
        self._apart = {COORDINATOR: [SUPERVISOR]} if slow_coordinator else {}
        self._folder: Path | None = None

    def open(self) -> Wire:
        # A socket's path has room for about a hundred bytes.
        short = len(os.fsencode(tempfile.gettempdir())) <= LONGEST_SOCKET_FOLDER_BYTES
        try:
            self._folder = Path(tempfile.mkdtemp(prefix="ifco-bus-", dir=None if short else "/tmp"))
        except OSError as error:
            raise RunError(f"cannot make a folder for the sockets: {error}") from None
        self._mesh = Mesh(self._folder, SUPERVISOR, len(self.names))
        return self._mesh

    def start(self) -> None:
        for name in self.names:
            arguments = [str(self._folder), name, str(len(self.names))]
            command = python_command(self._worker) + arguments
            self.children[name] = Child(name, command, python_environment())

    def place(self, system: System) -> Placement:
        if self._pipelined:
            return place(system, pipeline_assignments(system)) | self._apart
        return place(system, default_assignments(system, len(self.names)))

    def connected(self) -> bool:
        if not self._mesh.await_subscribers(0):
            return False
        self._remove_folder()  # now, so that not even kill -9 leaves it behind
        return True

    def is_computing(self, name: str) -> bool:
        return self.children[name].has_computed()

    def close(self) -> None:
        super().close()
        self._remove_folder()

    def _remove_folder(self) -> None:
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)
        self._folder = None
