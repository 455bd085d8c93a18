"""Random sequences of faults on the simulated plant. `benchmarks/bad_week.py` runs many more."""

import pytest

from support.bad_week import NOTICED_WITHIN, bad_week


@pytest.mark.parametrize("seed", [0, 1, 6, 7, 8, 15, 64, 65, 86])
def test_the_advice_is_good_or_says_why_not_and_recovers_within_an_hour(seed):
    outcome = bad_week(seed)
    assert outcome.recovered >= 0.99, outcome.faults
    assert outcome.unexplained <= NOTICED_WITHIN, outcome.faults
