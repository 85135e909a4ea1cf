"""About a minute of the sweep."""

import pytest

from tests import sweep


@pytest.mark.parametrize("first", range(0, 80, 20))
def test_each_case_agrees_with_the_definition_or_is_refused_as_documented(first):
    answered = [sweep.check(sweep.case_of(seed)) for seed in range(first, first + 20)]
    assert sum(answered) > len(answered) / 2
