"""How a plan is executed. No choice made here changes a result."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral

from ifco.scenarios.errors import InputError
from ifco.scenarios.files import Place
from ifco.scenarios.scenario import Scenario
from ifco.tools.launch.batch import Executor, OnPool
from ifco.tools.launch.dask_pool import DaskPool
from ifco.tools.launch.jobs import Pool
from ifco.tools.launch.local_pool import LocalPool
from ifco.tools.launch.on_bus import OnBus
from ifco.tools.launch.plan import LaunchPlan
from ifco.tools.supervisor.child import usable_cores
from ifco.tools.supervisor.outcome import Listener

MAX_WORKERS = 1024

OpenListener = Callable[[Scenario], contextlib.AbstractContextManager[Listener]]
"""Entered before any work, when it may raise `InputError`, and left after the results are saved."""


@dataclass(frozen=True)
class Execution:
    """The first three spread one drop over a bus, and the next two spread drops over a pool."""

    processes: int | None = None
    cluster: Place | None = None
    record: bool = False
    workers: int | None = None
    dask: str | None = None
    progress: bool = True
    listeners: Sequence[OpenListener] = ()

    @property
    def is_followed(self) -> bool:
        """Whether something takes in the whole run, which therefore starts from its first drop."""
        return self.record or bool(self.listeners)

    @property
    def on_bus(self) -> bool:
        return self.processes is not None or self.cluster is not None or self.is_followed

    @property
    def on_pool(self) -> bool:
        return self.workers is not None or self.dask is not None

    @contextlib.contextmanager
    def executor(self, plan: LaunchPlan) -> Iterator[Executor]:
        """Raises `InputError` before any process is started."""
        if self.on_bus and self.on_pool:
            raise InputError(
                "--workers and --dask run drops side by side, and do not go with --processes, "
                "--cluster, --record or whatever else follows a run, one drop at a time"
            )
        scenario = plan.variants[0].scenario
        if self.on_bus or not (self.on_pool or plan.is_study or scenario.settings.drops > 1):
            with contextlib.ExitStack() as stack:
                listeners = [stack.enter_context(it(scenario)) for it in self.listeners]
                yield OnBus(scenario, self.processes, self.cluster, self.progress, listeners)
        else:
            with contextlib.closing(self._pool()) as pool:
                yield OnPool(pool, self.progress)

    def _pool(self) -> Pool:
        workers = self.workers
        if self.dask is not None:
            if workers is not None:
                raise InputError("--workers does not go with --dask, whose cluster has its own")
            return DaskPool(self.dask)
        if workers is None:
            return LocalPool(usable_cores())
        if not (isinstance(workers, Integral) and 1 <= workers <= MAX_WORKERS):
            raise InputError(f"--workers must be from 1 to {MAX_WORKERS}, not {workers!r}")
        return LocalPool(workers)
