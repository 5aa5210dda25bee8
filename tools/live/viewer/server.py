"""Serves the page, and answers its questions over a WebSocket, on this machine alone."""

import asyncio
import json
import threading
from concurrent.futures import Future
from importlib import resources
from typing import Any

import pydantic
from tornado import httpserver, netutil, web, websocket

from ifco.scenarios.errors import InputError
from ifco.tools.live.viewer.allowance import Allowance
from ifco.tools.live.viewer.sources import Source
from ifco.tools.live.viewer.talk import Question, Talk

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src data:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
)


class ViewerServer:
    """It works in a thread of its own, and shares no lock with the run."""

    def __init__(self, source: Source, port: int | None) -> None:
        try:
            sockets = netutil.bind_sockets(port or 0, "127.0.0.1")
        except OSError as error:
            raise InputError(f"--port {port or 0}: {error.strerror}") from None
        self.address = f"http://127.0.0.1:{sockets[0].getsockname()[1]}/"
        self.source = source
        self.pages: set[_Line] = set()
        self.visited = False
        self.allowance = Allowance()
        self._closing: Future[None] = Future()
        serving = self._serve(sockets)
        self._thread = threading.Thread(target=asyncio.run, args=[serving], daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set_result(None)
        self._thread.join(2)

    async def _serve(self, sockets: list[Any]) -> None:
        routes: Any = [("/talk", _Line, {"server": self}), (r"/(\w+\.(?:css|js)|)", _Files)]
        application = web.Application(
            routes,
            log_function=lambda _: None,
            websocket_max_message_size=1000,
            websocket_ping_interval=30,
        )
        listener = httpserver.HTTPServer(application, max_body_size=1000)
        listener.add_sockets(sockets)
        await asyncio.wrap_future(self._closing)
        listener.stop()
        for page in list(self.pages):
            page.close()
        await listener.close_all_connections()


class _Guarded(web.RequestHandler):
    def set_default_headers(self) -> None:
        self.set_header("Content-Security-Policy", _POLICY)
        self.set_header("X-Content-Type-Options", "nosniff")

    def prepare(self) -> None:
        """Another site's page can reach this port, under its own origin or its own host name."""
        request = self.request
        own_origin = f"http://{request.host}"
        # Any port, since a tunnel may use another.
        own_host = "Host" in request.headers and request.host_name in ("127.0.0.1", "localhost")
        if not own_host or request.headers.get("Origin", own_origin) != own_origin:
            raise web.HTTPError(403)


class _Files(_Guarded):
    def get(self, name: str) -> None:
        name = name or "index.html"
        file = resources.files("ifco.tools.live.viewer") / "page" / name
        if not file.is_file():
            raise web.HTTPError(404)
        self.set_header("Content-Type", f"{_TYPES[name.partition('.')[2]]}; charset=utf-8")
        self.write(file.read_bytes())


class _Line(_Guarded, websocket.WebSocketHandler):
    def initialize(self, server: ViewerServer) -> None:
        self._server, self._talk = server, Talk(server.source)
        self._choice: dict[str, Any] = {}

    def open(self, *_: str, **__: str) -> None:
        self._server.pages.add(self)
        self._server.visited = True

    def on_close(self) -> None:
        self._server.pages.discard(self)

    async def on_message(self, message: str | bytes) -> None:
        server = self._server
        try:
            question = Question.model_validate_json(message)
        except pydantic.ValidationError:
            return self.close(1003, "not a question of this viewer")
        # What the user chose is shown at once; the passing of time can wait.
        choice = question.model_dump(exclude={"moment"})
        answer = "null"
        if not (server.source.running and self._talk.has_shown):
            answer = json.dumps(self._talk.answer(question))
        elif choice != self._choice or server.allowance.is_left():
            with server.allowance.spending():
                answer = json.dumps(self._talk.answer(question))
        self._choice = choice
        try:
            # Awaited, so that a page which does not read gets no further answers.
            return await self.write_message(answer)
        except websocket.WebSocketClosedError:
            return None
