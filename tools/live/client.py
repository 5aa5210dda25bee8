"""The outside coordinator's end of the line, for asyncio."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from pathlib import Path
from typing import TypeVar, cast

import zmq
import zmq.asyncio

from ifco.agents.coordination.registry import make_scheme
from ifco.agents.coordination.scheme import Scheme
from ifco.agents.coordinator import Decision
from ifco.bus.codec import pack, unpack
from ifco.bus.errors import RunError
from ifco.bus.keys import read_key
from ifco.channel.network import build_network
from ifco.scenarios.errors import InputError, shown
from ifco.scenarios.files import Place
from ifco.scenarios.scenario import Scenario
from ifco.tools.live import protocol
from ifco.tools.live.answers import Answer
from ifco.tools.live.port import ARRIVAL_S, PARTING_MS
from ifco.tools.live.protocol import Letter
from ifco.tools.supervisor.addresses import notice_lost_machines

AnyScheme = TypeVar("AnyScheme", bound=Scheme)


@contextlib.asynccontextmanager
async def connect(
    address: str, *, key: Place | None = None, wait_s: float = ARRIVAL_S
) -> AsyncIterator["JoinedRun"]:
    """Join a run as its coordinator, with `async with`. Either side may start first.

    Args:
        address: That of the run's `--coordinator`, such as `tcp://127.0.0.1:5557`.
        key: A host's .key file from `ifco cluster init`, if the run has `--coordinator-key`.
        wait_s: How long to wait for the run.

    Raises:
        RunError: If no run answers, or it refuses this program, fails or dies.
    """
    context = zmq.asyncio.Context()
    try:
        line = _Line(context, str(address), key)
        await line.send({"type": "hello", "protocol": protocol.VERSION})
        try:
            welcome = await asyncio.wait_for(line.receive(), wait_s)
        except TimeoutError:
            raise RunError(f"no run answered on {address} in {wait_s:g} s") from None
        if welcome["type"] == "end":
            raise RunError(f"the run on {address} has ended")
        try:
            yield JoinedRun(line, welcome)
        except Exception as error:
            await line.send({"type": "error", "error": f"{type(error).__name__}: {error}"})
            raise
    finally:
        context.destroy(linger=PARTING_MS)


class JoinedRun:
    """A run as its coordinator sees it. `async for` gives each `Decision` until it ends.

    Attributes:
        settings: The run's settings.
        network: Its sites and sectors, as a scheme has them.
        partitions: N_p.
        takes: What an answer holds: "colours" or "powers".
    """

    def __init__(self, line: "_Line", welcome: Letter) -> None:
        self._line, self._scenario = line, Scenario.from_wire(welcome["scenario"])
        self._decision: Decision | None = None
        self.settings, self.network = self._scenario.settings, build_network(self._scenario)
        self.partitions: int = welcome["partitions"]
        self.takes: str = welcome["takes"]

    def new_scheme(self, scheme: type[AnyScheme]) -> AnyScheme:
        """An instance for this run. No code that the run names is imported.

        Args:
            scheme: A subclass of `Scheme`, such as `ifco.Distributed`.
        """
        names = {"scheme.name": scheme, "scheme.solver": "genetic"}
        return cast(AnyScheme, make_scheme(self._scenario.with_overrides(names), self.network))

    async def __aiter__(self) -> AsyncIterator[Decision]:
        while (letter := await self._line.receive())["type"] != "end":
            self._decision = protocol.read_decision(letter)
            yield self._decision
            if self._decision:
                raise RunError("each decision needs `await run.answer(...)` before the next")

    async def answer(self, answer: Answer) -> None:
        """Answer the latest decision. A refusal ends the run, and is raised in place of the next.

        Args:
            answer: A `Colouring`, or powers of shape (sectors, partitions): see `takes`.
        """
        if self._decision is None:
            raise RunError("no decision is waiting for an answer")
        await self._line.send(protocol.write_answer(answer, self._decision))
        self._decision = None


class _Line:
    def __init__(self, context: zmq.asyncio.Context, address: str, key_file: Place | None) -> None:
        self._socket = socket = context.socket(zmq.DEALER)
        socket.ipv6 = "[" in address
        notice_lost_machines(socket)
        if key_file is not None:
            key = read_key(Path(key_file).expanduser())
            socket.curve_secretkey = key.secret_key.encode()
            socket.curve_publickey = key.public_key.encode()
            socket.curve_serverkey = key.supervisor_key.encode()
        self._ended = socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        self._has_heard = False
        self._poller = zmq.asyncio.Poller()
        for each in (socket, self._ended):
            self._poller.register(each, zmq.POLLIN)
        try:
            socket.connect(address)
        except zmq.ZMQError:
            raise InputError(f"{shown(address)}: expected tcp://HOST:PORT or ipc://PATH") from None

    async def send(self, letter: Letter) -> None:
        # After a refused handshake the socket has no peer, and a send would block for ever.
        with contextlib.suppress(zmq.Again):
            await self._socket.send(pack(letter), zmq.NOBLOCK)

    async def receive(self) -> Letter:
        await self._poller.poll()
        if not await self._socket.poll(100):
            cause = "it has died" if self._has_heard else "it needs another key, or has ended"
            raise RunError(f"the run closed the connection: {cause}")
        self._has_heard = True
        letter: Letter = unpack(await self._socket.recv())
        if letter["type"] == "end" and letter["error"]:
            raise RunError(letter["error"])
        return letter
