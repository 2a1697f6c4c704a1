import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mcsupport.fast import count_below

NUMBERS = st.lists(st.integers(-20, 20) | st.sampled_from([-np.inf, np.inf]), min_size=1)


@given(NUMBERS, NUMBERS)
def test_count_below_is_numpys_search_with_ties_and_infinities(table, values):
    table, values = np.sort(np.array(table, dtype=float)), np.array(values, dtype=float)
    assert count_below(table, values).tolist() == np.searchsorted(table, values).tolist()
