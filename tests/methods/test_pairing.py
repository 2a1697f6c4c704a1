import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mcsupport.fast import coins, normals
from mcsupport.methods.pairing import ANTITHETIC, UNPAIRED

SHAPES = st.lists(st.integers(1, 9), min_size=1, max_size=3).map(tuple)


@pytest.mark.parametrize("draw", [normals, coins])
@given(SHAPES)
def test_a_pair_cancels_the_odd_part_and_keeps_what_it_shares(draw, shape):
    rng = np.random.default_rng(0)
    noise, weights = draw(rng, shape), rng.random(shape[-1])
    z = ANTITHETIC.mirrored(noise)
    assert z.dtype == noise.dtype
    values = ANTITHETIC.shared(weights) * (z**2 + 5 * z**3)
    np.testing.assert_allclose(ANTITHETIC.mean(values), weights * noise**2, atol=1e-12)


def test_noise_need_not_be_contiguous():
    noise = np.arange(6.0).reshape(3, 2).T
    assert ANTITHETIC.mirrored(noise).tolist() == [[0, 2, 4, 0, -2, -4], [1, 3, 5, -1, -3, -5]]


def test_without_pairs_each_path_is_a_sample():
    noise = np.arange(3.0)
    assert UNPAIRED.mean(UNPAIRED.shared(noise) * UNPAIRED.mirrored(noise)).tolist() == [0, 1, 4]
