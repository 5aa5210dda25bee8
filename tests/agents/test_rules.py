from types import SimpleNamespace

import numpy as np
import pytest

from ifco.agents.coordination.rules import RuleError, checked_allocation, checked_colouring
from ifco.agents.coordination.scheme import Allocation, Colouring


class Numbered:
    terminal = np.array([70, 71, 72])

    def __len__(self):
        return 3


SCHEME = SimpleNamespace(partitions=2, once_per_frame=True, keeps_to_colours=True)
SITE = SimpleNamespace(
    index=5,
    sectors=np.array([15, 16]),
    reports=Numbered(),
    sector_of=np.array([0, 0, 1], np.int32),
    allowed=np.array([[1, 1, 1, 1], [1, 1, 1, 0], [1, 1, 1, 1]], bool),
    conflicts=np.array([[0, 1, 1], [1, 0, 0], [1, 0, 0]], bool),
)
NOBODY = [-1] * 4
GOOD = [[0, 1, 1, 0], [-1, 2, 2, -1]]


def test_a_good_allocation_passes_as_plain_lists():
    power = [[1.5, 0.5, 1, 1], [0, 2, 0.1, 0]]
    terminal, checked = checked_allocation(Allocation(GOOD, power), SITE, SCHEME, 40)
    assert terminal.tolist() == GOOD
    assert checked == pytest.approx(np.array(power))


@pytest.mark.parametrize(
    ("allocation", "cause"),
    [
        (Allocation([[0, 1, 0, 1], NOBODY]), r"frame 41, sector 15, colour 3: rule \(9\).* 71 "),
        (Allocation([[0, 0, 1, 0], NOBODY]), r"frame 40, sector 15, colour 1: rule \(11\).* 70 "),
        (Allocation([[0, 1, 1, 0], [-1, 2, -1, 2]]), r"sector 16, colour 3: rule \(12\)"),
        (Allocation([[2, 1, 1, 0], NOBODY]), "72 .* not one of that sector's"),
        (Allocation([[3, 1, 1, 0], NOBODY]), "row 3 is not one"),
        (Allocation([[-2, 1, 1, 0], NOBODY]), "row -2 is not one"),
        (Allocation([[0, 1], [-1, -1]]), r"shape \(2, 4\), not int64 of shape \(2, 2\)"),
        (Allocation(np.array(GOOD, float)), "must be integers"),
        (Allocation(GOOD, np.ones(4)), "`power` must have the shape"),
        (Allocation(GOOD, np.full((2, 4), 1.1)), "colour 1: the power"),
        (Allocation(GOOD, np.full((2, 4), np.nan)), "colour 0: the power"),
        (None, "must return an Allocation"),
    ],
)
def test_a_bad_allocation_is_refused_with_frame_and_rule(allocation, cause):
    with pytest.raises(RuleError, match=f"site 5 at frame 40 is refused.*{cause}"):
        checked_allocation(allocation, SITE, SCHEME, 40)


@pytest.mark.parametrize(
    ("colouring", "cause"),
    [
        (np.ones((3, 4), bool), "must return a Colouring"),
        (Colouring(np.ones((3, 5), bool)), "a multiple of 2"),
        (Colouring(np.ones((3, 4))), "must be booleans"),
        (Colouring(np.ones((3, 4), bool), {"price": np.ones(2)}), "hint 'price'"),
    ],
)
def test_a_bad_colouring_is_refused(colouring, cause):
    with pytest.raises(RuleError, match=f"frame 8 is refused.*{cause}"):
        checked_colouring(colouring, 3, 2, 8)
