import pytest
from coordination_cases import measured, site_of

from ifco.agents.coordination.registry import make_scheme, scheme_class
from ifco.scenarios.errors import InputError
from ifco.scenarios.loader import load

OWN_CODE = """
import numpy as np
from ifco.agents.coordination.inner import Solver
from ifco.agents.coordination.scheme import Allocation, Scheme

class Mine(Scheme):
    pass

class Silent(Solver):
    def solve(self, problem, frame, seed):
        return Allocation(np.full((problem.sectors, problem.allowed.shape[1]), -1, np.int32))

def function():
    pass
"""


@pytest.fixture
def own(tmp_path):
    (tmp_path / "own.py").write_text(OWN_CODE)
    return tmp_path / "own.py"


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"scheme.name": "distribted"}, "scheme.name.*did you mean 'distributed'"),
        ({"scheme.name": "nothing"}, "not one of reuse1, reuse3, .*ffr"),
        ({"scheme.name": "reuse3", "scheme.solver": "exakt"}, "scheme.solver.*mean 'exact'"),
    ],
)
def test_a_misspelt_name_gets_a_suggestion(overrides, message):
    with pytest.raises(InputError, match=message):
        make_scheme(load("small", overrides), measured()[0])


def test_an_own_scheme_is_found(own):
    assert scheme_class(load("small", {"scheme.name": f"{own}:Mine"})).__name__ == "Mine"


def test_an_own_solver_solves_the_inner_problem(own):
    network, reports = measured()
    scheme = make_scheme(load("paper-static", {"scheme.solver": f"{own}:Silent"}), network)
    site = site_of(scheme, reports, 0, scheme.colour(reports, 1))
    assert (scheme.allocate(site, 0, 1).terminal == -1).all()


@pytest.mark.parametrize(
    ("key", "name"),
    [("scheme.name", "function"), ("scheme.name", "Silent"), ("scheme.solver", "Mine")],
)
def test_own_code_of_the_wrong_kind_is_refused(own, key, name):
    with pytest.raises(InputError, match=f"{key}.*not a subclass"):
        make_scheme(load("small", {key: f"{own}:{name}"}), measured()[0])


def test_an_sir_that_a_baseline_does_not_read_gets_a_warning():
    assert not load("small", {"scheme.sir_outer_db": 0.0}).warnings
    (warning,) = load("small", {"scheme.name": "global", "scheme.sir_outer_db": 0.0}).warnings
    assert "scheme.global_sir_outer_db" in warning
