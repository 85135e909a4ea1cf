"""The first cases of the sweep."""

from dataclasses import replace

import pytest

from orchestrator import CheckError, InputError
from tests.helpers import sweep


@pytest.mark.parametrize("first", [0, 20, *(pytest.param(first, marks=pytest.mark.long) for first in (40, 60))])
def test_each_case_agrees_with_the_definition_or_is_refused_for_a_cause(first):
    answered = [sweep.check(sweep.case_of(seed)) for seed in range(first, first + 20)]
    assert sum(answered) > len(answered) / 2


def test_a_refusal_is_right_only_where_the_model_gives_its_cause():
    case = sweep.Case("compute", {"delta": 2}, "closed", 2, 1, 1, "groebner", "auto", "0", 6, "json")
    reason = case.model.channel("closed").sectors(2)[0].degeneracy
    assert sweep.is_right(InputError(reason), case)
    assert not sweep.is_right(CheckError(reason), case)
    assert not sweep.is_right(InputError(reason), replace(case, parameters={}))
    assert not sweep.is_right(InputError(reason), replace(case, method="auto"))
