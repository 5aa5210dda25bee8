"""The process of a host: started on this machine by the supervisor, or joining a cluster."""

import contextlib
import ctypes
import os
import secrets
import shutil
import signal
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from ifco.bus.direct import DirectSpoke
from ifco.bus.errors import RunError
from ifco.bus.service import Builder, Service
from ifco.bus.sockets import Mesh
from ifco.channel import compiling
from ifco.tools.supervisor.child import COMPILING, ONE_THREAD, NoTerminal
from ifco.tools.supervisor.collector import collect_seldom
from ifco.tools.supervisor.identity import identity

if TYPE_CHECKING:
    from ifco.bus.keys import Key

PR_SET_PDEATHSIG = 1


def load_simulator() -> Builder:
    from ifco.agents.system import build_system
    from ifco.scenarios.scenario import Scenario

    collect_seldom()
    return lambda description: partial(build_system, Scenario.from_wire(description))


def serve_locally(arguments: list[str], load: Callable[[], Builder] = load_simulator) -> NoReturn:
    folder, address, hosts = Path(arguments[0]), int(arguments[1]), int(arguments[2])
    tie_to_supervisor(partial(shutil.rmtree, folder, ignore_errors=True))
    mesh = Mesh(folder, address, hosts)
    mesh.await_subscribers(None)

    def load_and_tie() -> Builder:
        builder = load()
        if sys.platform == "linux":  # works even while a user's code holds the interpreter's lock
            ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, int(signal.SIGKILL))
        return builder

    Service(mesh, address).run({"name": str(address)} | identity(), load_and_tie)


def tie_to_supervisor(clear_up: Callable[[], object] = lambda: None) -> None:
    """End when standard input does. Both streams are the supervisor's, perhaps through ssh."""

    def watch() -> None:
        with contextlib.suppress(OSError):
            while os.read(0, 1024):
                pass
        clear_up()
        os._exit(1)

    sys.stdin = NoTerminal()
    compiling.listeners[:] = [partial(print, COMPILING, flush=True)]
    threading.Thread(target=watch, daemon=True).start()


def join(
    key: "Key",
    endpoint: str,
    wait_s: float,
    say: Callable[[str], None] | None,
    load: Callable[[], Builder] = load_simulator,
) -> NoReturn:
    """Serve one run of the supervisor at `endpoint`, which may start up to `wait_s` later."""
    os.environ.update(ONE_THREAD)
    address = 1 + secrets.randbits(63)  # tells this process from another with the same key
    spoke = DirectSpoke(endpoint, address, key.secret_key, key.supervisor_key)
    deadline = time.monotonic() + wait_s

    def check(limit_s: float | None, silent_s: float) -> None:
        if spoke.refused():
            raise RunError(f"the supervisor at {endpoint} does not list the key of host {key.name}")
        if limit_s is None and time.monotonic() > deadline:
            raise RunError(
                f"no supervisor answered at {endpoint} within {wait_s:g} s; "
                "check the address, the firewall, and that the key is from that cluster"
            )
        if limit_s is not None and silent_s > limit_s:
            raise RunError(
                f"the supervisor at {endpoint} was silent for {limit_s:g} s: "
                "it is dead, frozen or cut off"
            )

    Service(spoke, address, check, say).run({"name": key.name} | identity(), load)


if __name__ == "__main__":
    serve_locally(sys.argv[1:])
