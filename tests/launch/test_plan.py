"""Making the variants of a study."""

import itertools

import numpy as np
import pytest

from ifco.scenarios.errors import InputError
from ifco.tools.launch import plan


def test_a_sweep_is_every_combination_with_plain_values():
    vary = {"Scheme.Name": ("reuse1", "ffr"), "scheme.sir_outer_db": np.arange(0, 5, 2.5)}
    variants = plan.sweep_variants("small", {"seed": 4}, vary)
    assert [variant.label for variant in variants] == [
        "scheme.name=reuse1, scheme.sir_outer_db=0",
        "scheme.name=reuse1, scheme.sir_outer_db=2.5",
        "scheme.name=ffr, scheme.sir_outer_db=0",
        "scheme.name=ffr, scheme.sir_outer_db=2.5",
    ]
    last = variants[-1]
    assert (last.scenario.settings.seed, last.scenario.settings.scheme.sir_outer_db) == (4, 2.5)
    assert type(last.settings["scheme.sir_outer_db"]) is float
    assert plan.baseline_position(variants, "scheme.name=ffr,scheme.sir_outer_db=0") == 2


@pytest.mark.parametrize(
    ("overrides", "expected_s"), [({}, [3.5, 3.5]), ({"warmup_s": 4.0}, [4.0, 4.0])]
)
def test_all_variants_get_the_longest_warmup_unless_it_is_set(overrides, expected_s):
    variants = plan.sweep_variants("small", overrides, {"scheme.delay_s": [0, 3]})
    shared = plan.with_shared_warmup(variants)
    assert [variant.scenario.settings.effective_warmup_s for variant in shared] == expected_s


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "at least one setting"),
        ({"drops": []}, "no values"),
        ({"drops": 3}, "must be a list"),
        ({"scheme.name": "reuse1"}, "must be a list"),
        ({"drops": [1], "Drops": [2]}, "twice"),
        ({"seed": [1, 2]}, "both varied and set"),
        ({"drops": itertools.count(1)}, "at most 10,000"),
        ({"dropz": [1]}, "did you mean"),
        ({"drops": [1, 0]}, "--vary: drops"),
    ],
)
def test_a_bad_sweep_is_refused(vary, message):
    with pytest.raises(InputError, match=message):
        plan.sweep_variants("small", {"seed": 3}, vary)
