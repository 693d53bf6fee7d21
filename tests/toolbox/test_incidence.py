import numpy as np

from nearopt.toolbox.incidence import first_equal, largest_around, row_lists, smallest_within


def test_each_row_gets_the_first_of_the_extreme_rows_that_compare_with_it():
    rng = np.random.default_rng(0)
    for rows in (1, 31, 32, 33, 70):
        table = rng.random((rows, 6)) < 0.5
        sets = [set(np.flatnonzero(row).tolist()) for row in table]
        assert row_lists(table).as_lists() == [sorted(own) for own in sets]
        assert first_equal(table).tolist() == [sets.index(own) for own in sets]

        within = [min((other for other in sets if other <= own), key=len) for own in sets]
        around = [max((other for other in sets if other >= own), key=len) for own in sets]
        assert smallest_within(table).tolist() == [sets.index(found) for found in within]
        assert largest_around(table).tolist() == [sets.index(found) for found in around]
