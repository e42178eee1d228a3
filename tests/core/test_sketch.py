import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from service.core.estimates import Moments
from service.core.sketch import Sketch

samples = st.lists(st.floats(1e-2, 1e12), min_size=2, max_size=200).map(
    lambda values: np.array([values])
)


@given(samples, st.data())
def test_quantiles_are_within_the_stated_error_however_the_values_are_split(values, data):
    cut, rank = (data.draw(st.integers(1, values.size - last)) for last in (1, 0))
    whole, first, second = (Sketch(1, floor=1e-3, whole=False) for _ in range(3))
    for sketch, part in ((whole, values), (first, values[:, :cut]), (second, values[:, cut:])):
        sketch.add(part.copy())
    found, error = second.merge(first.arrays()).at_rank(rank)
    exact = np.sort(values[0])[rank - 1]
    assert found == whole.at_rank(rank)[0]
    assert abs(found[0] - exact) <= (error + 1e-12) * exact


@given(samples)
def test_merged_moments_match_numpy(values):
    moments = Moments(1)
    for part in np.array_split(values, 2, axis=1):
        moments.add(part.copy())
    np.testing.assert_allclose(moments.mean, values.mean(), rtol=1e-9)
    np.testing.assert_allclose(moments.sd, values.std(ddof=1), rtol=1e-7, atol=1e-9 * values.max())
