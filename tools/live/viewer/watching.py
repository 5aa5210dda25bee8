"""The life of the viewer in `ifco watch` and `ifco run --watch`."""

import contextlib
import os
import sys
import threading
import time
import webbrowser
from collections.abc import Iterator

from ifco.scenarios.files import Place
from ifco.scenarios.scenario import Scenario
from ifco.tools.console.streams import say, stderr
from ifco.tools.live.viewer.server import ViewerServer
from ifco.tools.live.viewer.sources import LiveSource, LogSource

RELOAD_S = 2.0
"""A page that comes back within this time was not closed."""


def watch_log(log: Place, port: int | None, allow_code: bool) -> None:
    """Serve until Ctrl-C."""
    server = ViewerServer(LogSource(log, allow_code), port)
    with contextlib.closing(server), contextlib.suppress(KeyboardInterrupt):
        _announce(server, "; Ctrl-C ends it")
        threading.Event().wait()


class Watching:
    """As a context manager, it outlasts the run for as long as a page shows it."""

    def __init__(self, port: int | None) -> None:
        self._port = port
        self.server: ViewerServer | None = None

    @contextlib.contextmanager
    def listener(self, scenario: Scenario) -> Iterator[LiveSource]:
        source = LiveSource(scenario)
        self.server = ViewerServer(source, self._port)
        _announce(self.server)
        yield source

    def __enter__(self) -> "Watching":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if server := self.server:
            with contextlib.closing(server), contextlib.suppress(KeyboardInterrupt):
                if not failure:
                    _linger(server)


def _linger(server: ViewerServer) -> None:
    """At a terminal it also waits for a first page, because a run may be over in seconds."""

    def wanted() -> bool:
        return bool(server.pages) or (stderr().isatty() and not server.visited)

    if wanted():
        say(f"The viewer stays at {server.address} until you close its page or press Ctrl-C")
        wanted_s = time.monotonic()
        while time.monotonic() < wanted_s + RELOAD_S:
            wanted_s = time.monotonic() if wanted() else wanted_s
            time.sleep(0.1)


def _announce(server: ViewerServer, more: str = "") -> None:
    say(f"The viewer is at {server.address}{more}")
    # Without a desktop, a text browser would take over the terminal.
    desktop = sys.platform != "linux" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}
    if desktop and stderr().isatty():
        threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
