"""Finds the scheme and the solver that a scenario names."""

import importlib
from typing import TYPE_CHECKING, TypeVar

from ifco.agents.coordination.inner import Solver
from ifco.agents.coordination.scheme import Scheme
from ifco.scenarios.errors import shown, suggestion
from ifco.scenarios.usercode import is_reference

if TYPE_CHECKING:
    from ifco.channel.network import Network
    from ifco.scenarios.scenario import Scenario

SCHEMES = {
    "reuse1": "reuse:Reuse1",
    "reuse3": "reuse:Reuse3",
    "ffr": "reuse:Ffr",
    "coordinated-ffr": "reuse:CoordinatedFfr",
    "global": "omniscient:Global",
    "distributed": "distributed:Distributed",
    "utility": "utility:Utility",
}
SOLVERS = {"genetic": "genetic:GeneticSolver", "exact": "exact:ExactSolver"}

Base = TypeVar("Base")


def scheme_class(scenario: "Scenario") -> type[Scheme]:
    return _find(scenario, "name", SCHEMES, Scheme)


def solver_class(scenario: "Scenario") -> type[Solver]:
    return _find(scenario, "solver", SOLVERS, Solver)


def make_scheme(scenario: "Scenario", network: "Network") -> Scheme:
    """A new instance. A subclass of the paper's scheme is given the scenario's solver."""
    from ifco.agents.coordination.distributed import Distributed

    scheme = scheme_class(scenario)(scenario.settings, network)
    # Looked up for every scheme, so that a misspelt solver never passes.
    solver = solver_class(scenario)
    if isinstance(scheme, Distributed) and not hasattr(scheme, "solver"):
        scheme.solver = solver(scenario.settings)
    return scheme


def _find(
    scenario: "Scenario", field: str, built_in: dict[str, str], base: type[Base]
) -> type[Base]:
    key, name = f"scheme.{field}", getattr(scenario.settings.scheme, field)
    if name in built_in:
        module, _, attribute = built_in[name].partition(":")
        found = getattr(importlib.import_module(f"{__package__}.{module}"), attribute)
    elif is_reference(name):
        found = scenario.code(key)
    else:
        choices = f"{', '.join(built_in)}, or your own as file.py:Class"
        hint = suggestion(name.lower(), built_in)
        raise scenario.error(key, f"{shown(name)} is not one of {choices}{hint}")
    if not (isinstance(found, type) and issubclass(found, base)):
        raise scenario.error(key, f"{shown(name)} is not a subclass of ifco.{base.__name__}")
    return found
