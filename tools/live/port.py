"""The run's end of the line to an outside coordinator."""

import contextlib
import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import zmq
from zmq.auth.thread import ThreadAuthenticator
from zmq.utils.monitor import recv_monitor_message

from ifco.agents.coordination.scheme import Colouring, Scheme
from ifco.agents.coordinator import Decision
from ifco.bus.codec import MalformedError, pack, unpack
from ifco.bus.errors import RunError
from ifco.bus.keys import read_key, read_public_key
from ifco.scenarios.errors import InputError, shown
from ifco.scenarios.files import Place
from ifco.scenarios.scenario import Scenario
from ifco.tools.console.streams import say
from ifco.tools.live import protocol
from ifco.tools.live.answers import as_colouring
from ifco.tools.live.protocol import Letter
from ifco.tools.supervisor.addresses import bind, notice_lost_machines

ARRIVAL_S = 120.0
NOTE_S = 10.0
"""After this long without an answer, the user is told what the run waits for."""
PARTING_MS = 1000
LARGEST_ANSWER_BYTES = 64 << 20


@contextlib.contextmanager
def listening(
    address: str, key: Place | None, wait_s: float | None, scenario: Scenario
) -> Iterator["Port"]:
    """`key` is a host's .pub file, beside the supervisor's key. Only its holder is admitted."""
    if wait_s is not None and not wait_s > 0:
        raise InputError(f"--wait must be above 0, or inf, not {wait_s}")
    with contextlib.ExitStack() as stack:
        context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        stack.callback(context.destroy, PARTING_MS)
        socket = context.socket(zmq.ROUTER)
        socket.maxmsgsize = LARGEST_ANSWER_BYTES
        notice_lost_machines(socket)
        if key is not None:
            stack.enter_context(_admitting(socket, Path(key).expanduser()))
        events = socket.get_monitor_socket(zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED)
        try:
            address = bind(socket, address, "--coordinator")
        except InputError as error:
            hint = ", unless you give --coordinator-key" * str(error).endswith("this machine")
            raise InputError(f"{error}{hint}") from None
        yield Port(socket, events, address, wait_s, scenario)


@contextlib.contextmanager
def _admitting(socket: zmq.Socket[bytes], public_file: Path) -> Iterator[None]:
    allowed = _OneKey(read_public_key(public_file))
    socket.curve_secretkey = read_key(public_file.with_name("supervisor.key")).secret_key.encode()
    socket.curve_server, socket.zap_domain = True, b"ifco"
    # Without an authenticator, CURVE admits everyone who knows the public key.
    authenticator = ThreadAuthenticator(socket.context)
    authenticator.start()
    try:
        authenticator.configure_curve_callback("ifco", allowed)
        yield
    finally:
        authenticator.stop()


class _OneKey:
    def __init__(self, public_key: str) -> None:
        self._key, self._warned = public_key.encode(), False

    def callback(self, domain: str, key: bytes) -> bool:
        if key != self._key and not self._warned:
            self._warned = True
            say("warning: refused a coordinator with another key")
        return key == self._key


class Port:
    """Serves the first program that says hello, for as long as its connection lasts."""

    def __init__(
        self,
        socket: zmq.Socket[bytes],
        events: zmq.Socket[bytes],
        address: str,
        wait_s: float | None,
        scenario: Scenario,
    ) -> None:
        self._socket, self._events, self._address = socket, events, address
        self._wait_s, self._scenario = wait_s, scenario
        self._poller = zmq.Poller()
        for each in (socket, events):
            self._poller.register(each, zmq.POLLIN)
        self._peer: bytes | None = None
        self._connection = -1
        self._open: set[int] = set()
        """The connections that have not ended, by file descriptor."""

    def decide(self, scheme: Scheme, decision: Decision) -> Colouring:
        if self._peer is None:
            self._admit(scheme)
        self._send(self._peer, protocol.write_decision(decision))
        letter = self._receive(NOTE_S) if (self._wait_s or math.inf) > NOTE_S else None
        if letter is None:
            letter = self._wait_longer(decision)
        if letter.get("type") == "error":
            raise RunError(f"the outside program gave up: {letter.get('error')!s:.2000}")
        return as_colouring(protocol.read_answer(letter, decision), scheme, decision)

    def end_run(self, error: BaseException | None) -> None:
        self._send_end(self._peer, None if error is None else str(error) or "interrupted")

    def _wait_longer(self, decision: Decision) -> Letter:
        left_s = self._wait_s or math.inf
        if left_s > NOTE_S:
            left_s -= NOTE_S
            say(f"Still waiting for the answer at frame {decision.frame}; Ctrl-C ends the run")
        if (letter := self._receive(left_s)) is None:
            raise RunError(f"the outside program gave no answer in {self._wait_s:g} s; see --wait")
        return letter

    def _admit(self, scheme: Scheme) -> None:
        say(f"Waiting for a coordinator on {self._address}")
        wait_s = self._wait_s or ARRIVAL_S
        hello = self._receive(wait_s)
        if hello is None:
            raise RunError(f"no program said hello on {self._address} in {wait_s:g} s; see --wait")
        if (version := hello.get("protocol")) != protocol.VERSION:
            raise RunError(
                f"the outside program speaks protocol {shown(version)}, and this ifco "
                f"{protocol.VERSION}"
            )
        self._send(self._peer, protocol.welcome(self._scenario, scheme))

    def _receive(self, wait_s: float) -> Letter | None:
        """The program's next message, or None when the time is up."""
        deadline = time.monotonic() + wait_s
        while (left_s := deadline - time.monotonic()) > 0:
            # Its last words may lie unread behind the news of its end.
            gone = self._has_gone()
            if self._socket.poll(100 if gone else 0):
                if (letter := self._read()) is not None:
                    return letter
            elif gone:
                raise RunError("the outside program has gone: its connection was closed")
            else:
                self._poller.poll(math.ceil(1000 * min(left_s, 60)))
        return None

    def _has_gone(self) -> bool:
        while self._events.poll(0):
            event: Any = recv_monitor_message(self._events)
            if event["event"] == zmq.EVENT_ACCEPTED:
                self._open.add(event["value"])
            else:
                self._open.discard(event["value"])
                # The number may be given to a later connection.
                self._connection = -1 if event["value"] == self._connection else self._connection
        return self._peer is not None and self._connection not in self._open

    def _read(self) -> Letter | None:
        """A stranger is sent away, and does not disturb the run."""
        sender, *parts = self._socket.recv_multipart(copy=False)
        try:
            letter = unpack(parts[0].bytes) if len(parts) == 1 else None
        except MalformedError:
            letter = None
        is_hello = type(letter) is dict and letter.get("type") == "hello"
        if self._peer is None and is_hello:
            self._has_gone()  # Earlier connections with its number are then accounted for.
            self._peer, self._connection = sender.bytes, int(parts[0].get(zmq.SRCFD))
        if sender.bytes != self._peer:
            first = "the first message must be one msgpack map with the type 'hello'"
            self._send_end(sender.bytes, "this run has a coordinator" if self._peer else first)
            return None
        if type(letter) is not dict:
            raise RunError("the answer is refused: it must be one msgpack map, in one part")
        return letter

    def _send_end(self, receiver: bytes | None, error: str | None) -> None:
        self._send(receiver, {"type": "end", "error": error})

    def _send(self, receiver: bytes | None, letter: Letter) -> None:
        if receiver is not None:
            self._socket.send_multipart([receiver, pack(letter)])
