"""Worker processes on this machine.

They are plain subprocesses: `multiprocessing` would run a script without a `__main__` guard
again, and its pools lose every job when one worker dies.
"""

import contextlib
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from typing import IO, Any, cast

import msgpack

from ifco.tools.launch.jobs import Job, Reply

_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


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
            if isinstance(answer, int):
                progress(job, answer)
            else:
                worker.job = None
                yield job, answer

    def close(self) -> None:
        while self._workers:
            self._workers.pop().stop()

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
    """Puts its answers in a queue: frames done, a reply, or None when it has died."""

    def __init__(self, answers: "queue.SimpleQueue[tuple[_Worker, Any]]") -> None:
        self.job: Job | None = None
        # The caller's search path lets the worker find the same ifco and the same user packages.
        path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "ifco.tools.launch.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_ONE_THREAD | dict(os.environ) | {"PYTHONPATH": path},
            start_new_session=True,  # Ctrl-C reaches only the parent, which stops the workers.
        )
        self._requests = cast(IO[bytes], self._process.stdin)
        threading.Thread(target=self._listen, args=(answers,), daemon=True).start()

    def start(self, job: Job) -> None:
        self.job = job
        with contextlib.suppress(OSError):  # If it has died, `_listen` says so.
            self._requests.write(msgpack.packb([job.scenario, job.drop]))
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
