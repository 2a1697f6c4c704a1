"""A small share of the sweep of random contracts. `make bench` runs all of it."""

import math

import pytest
from scipy.stats import binom

from benchmarks.coverage import families, trial

FAMILIES, RUNS = families(), 12
FOUR_STANDARD_ERRORS = 3.2e-5  # the chance of so much bad luck


@pytest.mark.parametrize("name", FAMILIES)
def test_a_default_is_right_or_cautioned_on_random_contracts(name):
    outcomes = [trial(FAMILIES[name], far, n) for far in (False, True) for n in range(RUNS)]
    plain = [o for o in outcomes if not (o.caution or math.isnan(o.miss))]
    # The package cannot steer paths to where a path payoff pays, so it cautions more.
    share = 0.5 if name == "Path payoff" else 0.7
    assert len(plain) > share * len(outcomes)
    assert [o.what for o in plain if o.miss > 3] == []
    assert sum(o.miss > 1 for o in plain) <= binom.isf(FOUR_STANDARD_ERRORS, len(plain), 0.05)


@pytest.mark.parametrize("number", [460, 1248, 1500, 1682])
def test_a_rare_payoff_that_some_levels_missed_is_right_or_cautioned(number):
    """Coarse steps spread too widely, so they pay on paths where finer ones see nothing."""
    outcome = trial(families()["Diffusion, multilevel"], True, number)
    assert outcome.caution or outcome.miss < 1.5, outcome.what
