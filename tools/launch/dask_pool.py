"""The workers of a Dask cluster."""

import contextlib
import itertools
import time
from collections.abc import Callable, Iterator
from typing import Any

from ifco.scenarios.errors import InputError
from ifco.tools.console.caution import warn
from ifco.tools.launch.jobs import Job, Reply, Runner

CONNECT_TIMEOUT_S = 5.0
JOBS_IN_FLIGHT = 2048
"""Enough to fill a large cluster, and to make an adaptive one grow."""


class DaskPool:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--dask needs ifco's `dask` extra: pip install 'dask[distributed]'"
            ) from None
        try:
            # A client that fails on a malformed address hangs when it is collected.
            _, port = distributed.comm.get_address_host_port(address)
            if not 0 < port < 65536:
                raise ValueError("it has no valid port")
        except (ValueError, NotImplementedError, ImportError) as error:
            raise InputError(f"--dask {address}: must look like tcp://HOST:PORT; {error}") from None
        try:
            self._client = distributed.Client(
                address, timeout=CONNECT_TIMEOUT_S, set_as_default=False
            )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"--dask {address}: cannot reach a scheduler: {error}") from None
        self._finished = distributed.as_completed(loop=self._client.loop)
        if not self._client.nthreads():
            warn(f"the scheduler at {address} has no workers yet; waiting")

    def compute(
        self, jobs: Iterator[Job], progress: Callable[[Job, int], None]
    ) -> Iterator[tuple[Job, Reply]]:
        """Dask itself runs the jobs of a lost worker again."""
        scenarios: dict[str, Any] = {}
        running: dict[Any, Job] = {}
        order = itertools.count()
        while True:
            for job in itertools.islice(jobs, JOBS_IN_FLIGHT - len(running)):
                try:
                    future = self._submit(job, scenarios, priority=-next(order))
                except Exception as error:
                    yield job, self._failure(error)
                else:
                    running[future] = job
                    self._finished.add(future)
            if not running:
                return
            future = self._next_finished()
            job = running.pop(future)
            try:
                reply = future.result()
            except Exception as error:
                reply = self._failure(error)
            yield job, reply

    def abandon(self) -> None:
        self._finished.clear()  # Dask cancels the tasks whose futures nobody holds.

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._client.close(timeout=CONNECT_TIMEOUT_S)

    def _submit(self, job: Job, scenarios: dict[str, Any], priority: int) -> Any:
        if job.key not in scenarios:
            # Sent once, as a task: scattered data would be lost with the worker that holds it.
            scenarios[job.key] = self._client.submit(bytes, job.scenario, pure=False)
        arguments = scenarios[job.key], job.drop, job.code
        return self._client.submit(compute_drop, *arguments, pure=False, priority=priority)

    def _next_finished(self) -> Any:
        while not self._finished.has_ready():
            time.sleep(0.02)
        return next(self._finished)

    def _failure(self, error: Exception) -> Reply:
        if self._client.status != "running":
            return {"error": "the connection to the Dask scheduler was lost"}
        return {"error": f"Dask: {type(error).__name__}: {error}"}


def compute_drop(scenario: bytes, drop: int, code: dict[str, str]) -> Reply:
    return Runner().run(scenario, drop, code)
