"""Simulator of inter-cell interference coordination in cellular OFDMA networks.

Names are imported on first use, so that the command starts quickly.
"""

import importlib
import sys
import types
from typing import TYPE_CHECKING, Any

from ifco.tools.supervisor import identity as _identity  # notes the source as it is now

if TYPE_CHECKING:
    from ifco.agents.coordination.graph import Graph
    from ifco.agents.coordination.inner import InnerProblem, Solver
    from ifco.agents.coordination.pattern import Offers, PatternScheme
    from ifco.agents.coordination.rates import RateCurve, rate_at
    from ifco.agents.coordination.reports import Reports
    from ifco.agents.coordination.scheme import Allocation, Colouring, Scheme, Site
    from ifco.agents.coordination.schemes.distributed import Distributed
    from ifco.agents.coordination.schemes.powers import PowerControl
    from ifco.agents.coordination.schemes.round_robin import RoundRobin
    from ifco.agents.coordinator import Decision
    from ifco.bus.errors import RunError
    from ifco.channel.antenna import SteeredArray, array_gain
    from ifco.channel.compiled import kernel
    from ifco.channel.pathloss import Paths
    from ifco.scenarios.errors import InputError
    from ifco.scenarios.json_schema import schema
    from ifco.tools.api import (
        check,
        compare,
        load_result,
        replay,
        report,
        reproduce,
        resume,
        run,
        sweep,
        worth,
    )
    from ifco.tools.inspect.coverage import coverage
    from ifco.tools.inspect.graphs import interference_graph
    from ifco.tools.launch.plottable import PlottableRun as RunResult
    from ifco.tools.launch.plottable import PlottableStudy as StudyResult
    from ifco.tools.live.client import connect
    from ifco.tools.live.environments import gym_env, parallel_env
    from ifco.tools.live.policy import Policy
    from ifco.tools.live.simulation import Simulation
    from ifco.tools.live.snapshot import snapshot
    from ifco.tools.live.stepping import Delivery
    from ifco.tools.log.selection import read_messages
    from ifco.tools.log.verification import verify

    __version__: str

    def scenarios() -> dict[str, str]:
        """The presets, each with its description."""


__all__ = [
    "Allocation",
    "Colouring",
    "Decision",
    "Delivery",
    "Distributed",
    "Graph",
    "InnerProblem",
    "InputError",
    "Offers",
    "Paths",
    "PatternScheme",
    "Policy",
    "PowerControl",
    "RateCurve",
    "Reports",
    "RoundRobin",
    "RunError",
    "RunResult",
    "Scheme",
    "Simulation",
    "Site",
    "Solver",
    "SteeredArray",
    "StudyResult",
    "array_gain",
    "check",
    "compare",
    "connect",
    "coverage",
    "gym_env",
    "interference_graph",
    "kernel",
    "load_result",
    "parallel_env",
    "rate_at",
    "read_messages",
    "replay",
    "report",
    "reproduce",
    "resume",
    "run",
    "scenarios",
    "schema",
    "snapshot",
    "sweep",
    "verify",
    "worth",
]

_NAMES_BY_MODULE = {
    "agents.coordination.schemes.distributed": ["Distributed"],
    "agents.coordination.inner": ["InnerProblem", "Solver"],
    "agents.coordination.reports": ["Reports"],
    "agents.coordination.schemes.round_robin": ["RoundRobin"],
    "agents.coordination.scheme": ["Allocation", "Colouring", "Scheme", "Site"],
    "agents.coordination.graph": ["Graph"],
    "agents.coordination.pattern": ["Offers", "PatternScheme"],
    "agents.coordination.rates": ["RateCurve", "rate_at"],
    "channel.antenna": ["SteeredArray", "array_gain"],
    "channel.compiled": ["kernel"],
    "bus.errors": ["RunError"],
    "channel.pathloss": ["Paths"],
    "scenarios.errors": ["InputError"],
    "scenarios.json_schema": ["schema"],
    "tools.api": [
        "check",
        "compare",
        "load_result",
        "replay",
        "report",
        "reproduce",
        "resume",
        "run",
        "sweep",
        "worth",
    ],
    "tools.inspect.coverage": ["coverage"],
    "agents.coordinator": ["Decision"],
    "agents.coordination.schemes.powers": ["PowerControl"],
    "tools.live.client": ["connect"],
    "tools.live.environments": ["gym_env", "parallel_env"],
    "tools.live.policy": ["Policy"],
    "tools.live.simulation": ["Simulation"],
    "tools.live.snapshot": ["snapshot"],
    "tools.live.stepping": ["Delivery"],
    "tools.log.selection": ["read_messages"],
    "tools.log.verification": ["verify"],
    "tools.inspect.graphs": ["interference_graph"],
    "tools.launch.plottable": ["RunResult", "StudyResult"],
}
_RENAMED = {"RunResult": "PlottableRun", "StudyResult": "PlottableStudy"}


class _CallablePackage(types.ModuleType):
    """`ifco.scenarios` is both a package and a function."""

    def __call__(self) -> dict[str, str]:
        from ifco.scenarios.loader import presets

        return presets()


importlib.import_module("ifco.scenarios").__class__ = _CallablePackage


def _find(name: str) -> Any:
    if name == "__version__":
        return _identity.version()
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(importlib.import_module(f"ifco.{module}"), _RENAMED.get(name, name))
    raise AttributeError(f"module 'ifco' has no attribute {name!r}", obj=sys.modules[__name__])


if not TYPE_CHECKING:  # Type checkers would take any misspelt name for a lazy one.
    __getattr__ = _find


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
