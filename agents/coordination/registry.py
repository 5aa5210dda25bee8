"""Finds the scheme and the solver that a scenario names."""

import importlib
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from ifco.agents.coordination.inner import Solver
from ifco.agents.coordination.scheme import Scheme
from ifco.scenarios.errors import InputError, shown, suggestion
from ifco.scenarios.keys import value_at
from ifco.scenarios.usercode import explain, is_reference

if TYPE_CHECKING:
    from ifco.channel.network import Network
    from ifco.scenarios.scenario import Scenario

SCHEMES = {
    "reuse1": "schemes.reuse:Reuse1",
    "reuse3": "schemes.reuse:Reuse3",
    "soft-reuse": "schemes.standalone:SoftReuse",
    "local": "schemes.standalone:Local",
    "ffr": "schemes.reuse:Ffr",
    "coordinated-ffr": "schemes.reuse:CoordinatedFfr",
    "global": "schemes.omniscient:Global",
    "distributed": "schemes.distributed:Distributed",
    "utility": "schemes.utility:Utility",
    "priced": "schemes.priced:Priced",
}
STEERED = {"powers": "schemes.powers:PowerControl"}
"""Schemes that decide nothing by themselves, and so are left out where all are compared."""
SOLVERS = {"genetic": "solvers.genetic:GeneticSolver", "exact": "solvers.exact:ExactSolver"}

Base = TypeVar("Base")


def scheme_class(scenario: "Scenario") -> type[Scheme]:
    return _find(scenario, "name", SCHEMES | STEERED, Scheme)


def solver_class(scenario: "Scenario") -> type[Solver]:
    return _find(scenario, "solver", SOLVERS, Solver)


def make_scheme(scenario: "Scenario", network: "Network") -> Scheme:
    """A new instance. A subclass of the paper's scheme is given the scenario's solver."""
    from ifco.agents.coordination.schemes.distributed import Distributed

    scheme = _instance(scenario, "scheme.name", scheme_class(scenario), network)
    if not all(hasattr(scheme, name) for name in vars(Scheme(scenario.settings, network))):
        cause = "its __init__ must call super().__init__(settings, network)"
        raise scenario.error("scheme.name", cause)
    _require(scenario, "scheme.name", scheme, Scheme.allocate)
    if scenario.settings.scheme.outside:
        if not scheme.coordinated:
            cause = "has no coordinator whose place could be taken; try `powers` or `distributed`"
            raise scenario.error("scheme.name", f"{shown(scenario.settings.scheme.name)} {cause}")
        scheme.reads_usage = True
    elif scheme.coordinated:
        _require(scenario, "scheme.name", scheme, Scheme.colour)
    # Looked up for every scheme, so that a misspelt solver never passes.
    solver = solver_class(scenario)
    if isinstance(scheme, Distributed) and not hasattr(scheme, "solver"):
        scheme.solver = _instance(scenario, "scheme.solver", solver)
        _require(scenario, "scheme.solver", scheme.solver, Solver.solve)
    return scheme


def _instance(scenario: "Scenario", key: str, made: type[Base], *more: object) -> Base:
    try:
        instance = made.__new__(made)
        if isinstance(instance, Scheme):
            instance._scenario = scenario  # Before __init__, which may ask for the rate curve.
        instance.__init__(scenario.settings, *more)  # type: ignore[misc]
        return instance
    except Exception as error:
        if isinstance(error, InputError) or not is_reference(value_at(scenario.settings, key)):
            raise
        raise scenario.error(key, f"{made.__name__}() raised {explain(error)}") from error


def _require(scenario: "Scenario", key: str, instance: object, stub: Callable[..., object]) -> None:
    if getattr(type(instance), stub.__name__) is stub and stub.__name__ not in vars(instance):
        raise scenario.error(key, f"{type(instance).__name__} must define {stub.__name__}()")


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
