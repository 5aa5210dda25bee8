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
from collections.abc import Callable, Iterator
from typing import IO, Any, cast

import msgpack

from ifco.channel import compiling
from ifco.tools.launch.jobs import Job, Reply
from ifco.tools.supervisor.child import COMPILING, python_command, python_environment


class LocalPool:
    def __init__(self, size: int) -> None:
        self._size = size
        self._answers: queue.SimpleQueue[tuple[_Worker, Any]] = queue.SimpleQueue()
        self._workers: list[_Worker] = []

    def compute(
        self, jobs: Iterator[Job], progress: Callable[[Job, int], None]
    ) -> Iterator[tuple[Job, Reply]]:
        while self._assign(jobs):
            worker, answer = self._answers.get()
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
        self._requests = cast(IO[bytes], self._process.stdin)
        threading.Thread(target=self._listen, args=(answers,), daemon=True).start()

    def start(self, job: Job) -> None:
        self.job = job
        with contextlib.suppress(OSError):  # If it has died, `_listen` says so.
            self._requests.write(msgpack.packb(job[1:]))
            self._requests.flush()

    def stop(self) -> str:
        """End the process, and say how it ended."""
        self._process.kill()
        code = self._process.wait()
        with contextlib.suppress(OSError):
            self._requests.close()
        cause = f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit code {code}"
        return f"worker process {self._process.pid} died ({cause})"

    def _listen(self, answers: "queue.SimpleQueue[tuple[_Worker, Any]]") -> None:
        unpacker = msgpack.Unpacker(max_buffer_size=0)
        try:
            with cast(IO[bytes], self._process.stdout) as pipe:
                while data := os.read(pipe.fileno(), 1 << 16):
                    unpacker.feed(data)
                    for answer in unpacker:
                        answers.put((self, answer))
        finally:
            answers.put((self, None))
