"""How much work the viewer may do beside a run."""

import contextlib
import time
from collections.abc import Iterator

import psutil

BUSY_SHARE = 0.015
"""Of the run's own CPU time. A share of the clock's would grow on a busy machine."""
LONGEST_REST_S = 3.0
"""For first answers, which load compiled code, and for runs whose hosts are other machines."""


class Allowance:
    def __init__(self) -> None:
        self._hosts: list[psutil.Process] | None = None
        self._due_work_s = self._due_s = 0.0

    def is_left(self) -> bool:
        return time.monotonic() >= self._due_s or self._work_s() >= self._due_work_s

    @contextlib.contextmanager
    def spending(self) -> Iterator[None]:
        began_s = time.thread_time()
        yield
        self._due_work_s = self._work_s() + (time.thread_time() - began_s) / BUSY_SHARE
        self._due_s = time.monotonic() + LONGEST_REST_S

    def _work_s(self) -> float:
        if self._hosts is None:
            self._hosts = psutil.Process().children(recursive=True)
        work_s = time.process_time()
        for host in self._hosts:
            with contextlib.suppress(psutil.Error):
                work_s += sum(host.cpu_times()[:2])
        return work_s
