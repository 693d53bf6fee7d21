from itertools import product

import numpy as np

from nearopt.toolbox.metric import broken_triangle


def test_the_check_agrees_with_trying_every_detour():
    answers = set()
    for seed in range(150):
        rng = np.random.default_rng(seed)
        costs = rng.integers(2, 9, rng.integers(1, 6, 2)).astype(float)
        rows, columns = map(range, costs.shape)
        shortcuts = {
            (a, s, t, b)
            for a, s, t, b in product(rows, columns, columns, rows)
            if costs[a, t] + costs[b, t] + costs[b, s] < costs[a, s]
        }
        found = broken_triangle(costs)
        assert found in shortcuts if shortcuts else found is None
        answers.add(found is None)
    assert answers == {True, False}


def test_one_bad_entry_in_a_large_table_is_found():
    line = np.linspace(0, 1, 90)
    costs = np.abs(line[:, None] - line)
    assert broken_triangle(costs) is None
    costs[3, 80] *= 1.000001
    assert broken_triangle(costs)[:2] == (3, 80)
