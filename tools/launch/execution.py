"""How a plan is executed. No choice made here changes a result."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral

from ifco.scenarios import keys, usercode
from ifco.scenarios.errors import InputError
from ifco.scenarios.files import Place
from ifco.scenarios.scenario import Scenario
from ifco.tools.console.streams import say
from ifco.tools.launch.batch import Executor, OnPool
from ifco.tools.launch.dask_pool import DaskPool
from ifco.tools.launch.jobs import HerePool, Pool
from ifco.tools.launch.local_pool import LocalPool
from ifco.tools.launch.on_bus import OnBus
from ifco.tools.launch.plan import LaunchPlan
from ifco.tools.supervisor.child import usable_cores
from ifco.tools.supervisor.outcome import Listener
from ifco.tools.supervisor.outside import Outside

MAX_WORKERS = 1024

OpenListener = Callable[[Scenario], contextlib.AbstractContextManager[Listener]]
"""Entered before any work, when it may raise `InputError`, and left after the results are saved."""
OpenOutside = Callable[[Scenario], contextlib.AbstractContextManager[Outside]]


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
    coordinator: OpenOutside | None = None
    """Where the answers of a scenario with `scheme.outside` come from."""

    @property
    def is_followed(self) -> bool:
        """Whether something takes in the whole run, which therefore starts from its first drop."""
        return self.record or bool(self.listeners) or self.coordinator is not None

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
        scenario, pauses = plan.variants[0].scenario, _has_breakpoint(plan)
        here = self._stays_here(plan, pauses)
        progress = self.progress and not pauses  # A bar would erase the debugger's prompt.
        if self.on_bus or not (self.on_pool or plan.is_study or scenario.settings.drops > 1):
            with contextlib.ExitStack() as stack:
                listeners = [stack.enter_context(it(scenario)) for it in self.listeners]
                outside = self.coordinator and stack.enter_context(self.coordinator(scenario))
                hosts = 1 if here else self.processes, self.cluster
                bus = OnBus(scenario, *hosts, progress, listeners, outside)
                yield bus
                if outside:
                    outside.end_run(bus.error)
        else:
            with contextlib.closing(HerePool() if here else self._pool()) as pool:
                yield OnPool(pool, progress)

    def _stays_here(self, plan: LaunchPlan, pauses: bool) -> bool:
        """Whether users' code needs this process: it is defined here, or has a breakpoint."""
        names = [usercode.label(it) for it in _code_names(plan) if usercode.is_defined_here(it)]
        alone = self.processes in (None, 1) and self.workers in (None, 1)
        if alone and self.cluster is None and self.dask is None:
            if pauses and self.progress:
                say("Your code has a breakpoint, so it stays in this process and shows no progress")
            return bool(names) or pauses
        if names:
            raise InputError(
                f"{names[0]} is defined in a notebook, a script or a function, where no other "
                "process can find it; move it to a file.py, or leave out processes, workers, "
                "cluster and dask"
            )
        return False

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


def _code_names(plan: LaunchPlan) -> list[str]:
    settings = (variant.scenario.settings for variant in plan.variants)
    return [keys.value_at(it, key) for it in settings for key in keys.CODE_KEYS]


def _has_breakpoint(plan: LaunchPlan) -> bool:
    sources = {source for variant in plan.variants for source in variant.scenario.sources()}
    in_files = any(map(usercode.has_breakpoint, sources))
    return in_files or any(map(usercode.has_breakpoint_here, _code_names(plan)))
