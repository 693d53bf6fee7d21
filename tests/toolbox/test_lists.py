import numpy as np
import pytest

from nearopt.toolbox.lists import grouped


@pytest.mark.parametrize("count", [3, 2**16, 2**16 + 1, 10**6])
@pytest.mark.parametrize("size", [0, 1, 1024, 5000])
def test_places_are_grouped_by_value_and_stay_in_order(count, size):
    values = np.random.default_rng(size).choice([0, 1, count // 2, count - 1], size)
    starts, places = grouped(values, count)
    assert places.tolist() == sorted(range(size), key=values.__getitem__)
    assert np.diff(starts).tolist() == np.bincount(values, minlength=count).tolist()
