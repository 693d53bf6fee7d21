import math
from fractions import Fraction

import numpy as np
import pytest

import nearopt as no
from nearopt.toolbox.monge import METHODS, Lines, row_minima


@pytest.mark.parametrize("method", METHODS)
def test_each_method_finds_every_minimum(method):
    for seed in range(300):
        rng = np.random.default_rng(seed)
        rows, columns, top = rng.integers(1, 40), rng.integers(1, 40), [4, 1000][seed % 2]
        slopes, queries = (
            -np.sort(rng.integers(top, size=columns)),
            np.sort(rng.integers(top, size=rows)),
        )
        intercepts = slopes**2 // 2 + rng.integers(top * [1, top // 4][seed % 3 == 0], size=columns)
        ends = np.sort(rng.integers(1, columns + 1, rows))
        entries = intercepts + np.outer(queries, slopes)
        values, chosen = row_minima(
            Lines(1.0 * intercepts, 1.0 * slopes, 1.0 * queries, ends), method
        )
        assert values.tolist() == [row[:end].min() for row, end in zip(entries, ends, strict=True)]
        assert (chosen < ends).all()


def recurrence(rng, size, top, unit):
    """Entries that depend on earlier minima, with equal slopes and steps that show none."""
    slopes, places = -np.sort(rng.integers(top, size=size)), np.sort(rng.integers(top, size=size))
    slopes, places, tolls = (
        slopes.tolist(),
        places.tolist(),
        rng.integers(top**2 // 8, size=size).tolist(),
    )

    def entry(values, n, j):
        return (values[j - 1] if j else 0) + unit * (
            slopes[j] * (places[n] - slopes[j] // -2) + tolls[j] + n * n
        )

    return entry, slopes


@pytest.mark.parametrize("unit", [1, Fraction(1, 3), 0.1])
@pytest.mark.parametrize("has_slopes", [True, False])
def test_online_minima_agree_with_a_scan(unit, has_slopes):
    for seed in range(60):
        entry, slopes = recurrence(np.random.default_rng(seed), 30, [8, 300][seed % 2], unit)
        expected = []
        for n in range(30):
            expected.append(min(entry(expected, n, j) for j in range(n + 1)))
        online = no.OnlineMinima(
            lambda n, j, entry=entry, seen=expected: entry(seen, n, j),
            slopes.__getitem__ if has_slopes else None,
        )
        assert [online.step() for _ in range(30)] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("slope", [None, lambda j: -2 * j])
def test_a_step_takes_constant_calls_on_average_and_logarithmic_at_worst(slope):
    size, calls = 4000, []

    def entry(n, j):  # all lines wait on the envelope, until the last row passes them at once
        calls[-1] += 1
        return (j - (n - size if n < size - 1 else size)) ** 2

    online = no.OnlineMinima(entry, slope)
    for _ in range(size):
        calls.append(0)
        online.step()
    assert online.choices[-2:] == [0, size - 1]
    assert sum(calls) < 30 * size
    assert max(calls) < 8 * math.log2(size)


@pytest.mark.parametrize("slope", [None, lambda j: j])
def test_rising_slopes_are_refused(slope):
    online = no.OnlineMinima(lambda n, j: n * j, slope)
    with pytest.raises(no.InputError, match="rise"):
        [online.step() for _ in range(5)]
