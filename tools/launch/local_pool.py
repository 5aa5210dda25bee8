"""Worker processes on this machine.

They are plain subprocesses: `multiprocessing` would run a script without a `__main__` guard
again, and its pools lose every job when one worker dies.
"""

import contextlib
import os
import queue
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from typing import IO, Any, cast

import msgpack

from ifco.channel import compiling
from ifco.tools.launch.jobs import ALIVE, BEAT_S, Job, Reply
from ifco.tools.supervisor.child import (
    COMPILING,
    ProcessorWatch,
    python_command,
    python_environment,
)

SILENT_BEATS = 20


class LocalPool:
    def __init__(self, size: int) -> None:
        self._size, self._checked_s = size, 0.0
        self._answers: queue.SimpleQueue[tuple[_Worker, Any]] = queue.SimpleQueue()
        self._workers: list[_Worker] = []

    def compute(
        self, jobs: Iterator[Job], progress: Callable[[Job, int], None]
    ) -> Iterator[tuple[Job, Reply]]:
        while self._assign(jobs):
            worker, answer = self._next_answer()
            job = worker.job
            if answer is None:
                self._workers.remove(worker)
                answer = {"error": worker.stop()}
            if job is None:
                continue
            if answer == COMPILING:
                compiling.announce()
            elif isinstance(answer, int):
                progress(job, answer)
            else:
                worker.job = None
                yield job, answer

    def abandon(self) -> None:
        while self._workers:
            self._workers.pop().stop()
        self._answers = queue.SimpleQueue()

    close = abandon

    def _next_answer(self) -> "tuple[_Worker, Any]":
        while True:
            # In beats, not seconds: time for which this process was suspended is nobody's silence.
            if time.monotonic() - self._checked_s >= BEAT_S:
                self._checked_s = time.monotonic()
                for worker in self._workers:
                    worker.end_if_frozen()
            with contextlib.suppress(queue.Empty):
                return self._answers.get(timeout=BEAT_S)

    def _assign(self, jobs: Iterator[Job]) -> bool:
        """Give each free place a job. False when all is done."""
        idle = [worker for worker in self._workers if worker.job is None]
        while (idle or len(self._workers) < self._size) and (job := next(jobs, None)):
            if not idle:
                idle.append(_Worker(self._answers))
                self._workers += idle
            idle.pop().start(job)
        return any(worker.job for worker in self._workers)


class _Worker:
    """Puts its answers in a queue: `COMPILING`, frames done, a reply, or None when it has died."""

    def __init__(self, answers: "queue.SimpleQueue[tuple[_Worker, Any]]") -> None:
        self.job: Job | None = None
        self._process = subprocess.Popen(
            python_command("ifco.tools.launch.worker"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=python_environment(),
            start_new_session=True,  # Ctrl-C reaches only the parent, which stops the workers.
        )
        self._silent_beats, self._watch = 0, ProcessorWatch(self._process.pid)
        self._fate = ""
        self._requests = cast(IO[bytes], self._process.stdin)
        threading.Thread(target=self._listen, args=(answers,), daemon=True).start()

    def start(self, job: Job) -> None:
        self.job = job
        with contextlib.suppress(OSError):  # If it has died, `_listen` says so.
            self._requests.write(msgpack.packb(job[1:]))
            self._requests.flush()

    def end_if_frozen(self) -> None:
        self._silent_beats += 1
        if self._silent_beats > 2 and self._watch.has_computed():
            self._silent_beats = 0
        if self._silent_beats > SILENT_BEATS:
            self._fate = f"was frozen: silent and idle for {SILENT_BEATS * BEAT_S:g} s"
            self._process.kill()

    def stop(self) -> str:
        """End the process, and say how it ended."""
        self._process.kill()
        code = self._process.wait()
        with contextlib.suppress(OSError):
            self._requests.close()
        cause = f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit code {code}"
        return f"worker process {self._process.pid} {self._fate or f'died ({cause})'}"

    def _listen(self, answers: "queue.SimpleQueue[tuple[_Worker, Any]]") -> None:
        unpacker = msgpack.Unpacker(max_buffer_size=0)
        try:
            with cast(IO[bytes], self._process.stdout) as pipe:
                while data := os.read(pipe.fileno(), 1 << 16):
                    self._silent_beats = 0
                    unpacker.feed(data)
                    for answer in unpacker:
                        if answer != ALIVE:
                            answers.put((self, answer))
        finally:
            answers.put((self, None))
