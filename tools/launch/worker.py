"""A process that computes drops: jobs on standard input, answers on standard output."""

import os
import queue
import sys
import threading
import time
from typing import Any, BinaryIO

import msgpack

from ifco.channel import compiling
from ifco.tools.console.streams import guard_streams
from ifco.tools.launch.jobs import ALIVE, BEAT_S, Runner
from ifco.tools.supervisor.child import COMPILING, NoTerminal
from ifco.tools.supervisor.collector import collect_seldom

PROGRESS_PERIOD_S = 0.2


class Answers:
    def __init__(self, pipe: BinaryIO) -> None:
        self._pipe = pipe
        self._frames = 0
        self._due_s = 0.0
        self._lock = threading.Lock()

    def progress(self, frames: int) -> None:
        self._frames += frames
        if time.monotonic() >= self._due_s:
            self._due_s = time.monotonic() + PROGRESS_PERIOD_S
            self.send(self._frames)

    def reply(self, reply: dict[str, Any]) -> None:
        self._frames = 0
        sys.stdout.flush()
        self.send(reply)

    def beat(self) -> None:
        while True:
            self.send(ALIVE)
            time.sleep(BEAT_S)

    def send(self, value: Any) -> None:
        try:
            with self._lock:
                self._pipe.write(msgpack.packb(value, unicode_errors="replace"))
                self._pipe.flush()
        except BrokenPipeError:
            os._exit(1)


def main() -> None:
    guard_streams()
    # Users' code may read and print, so the pipes move out of its way.
    requests, answers = os.fdopen(os.dup(0), "rb", 0), Answers(os.fdopen(os.dup(1), "wb"))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdin, sys.stdout = NoTerminal(), sys.stderr
    threading.Thread(target=answers.beat, daemon=True).start()
    jobs: queue.SimpleQueue[tuple[bytes, int, dict[str, str]]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    collect_seldom()
    compiling.listeners.append(lambda: answers.send(COMPILING))
    runner = Runner()
    while True:
        answers.reply(runner.run(*jobs.get(), answers.progress))


def _listen(requests: BinaryIO, jobs: queue.SimpleQueue[tuple[bytes, int, dict[str, str]]]) -> None:
    """The pipe closes however the parent ends, and this process ends with it, even mid-drop."""
    try:
        for scenario, drop, code in msgpack.Unpacker(requests, max_buffer_size=0):
            jobs.put((scenario, drop, code))
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
