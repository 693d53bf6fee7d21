"""Seeded rules that a planner might add to a block of 0/1 variables.

Each generator is given the old optimum, as a boolean for each variable, and returns rows that the
old optimum breaks. None knows the problem, so the rows may in principle leave no solution.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

import nearopt as no
from nearopt.base.typing import Bools, Floats, Ints

REGIONS = 5
VARIABLES_PER_CONFLICT = 4
"""Besides the conflicts within the old optimum, there is a random one for so many variables."""
LARGEST_PRICE = 100
BUDGET_SHARE = 0.8
"""The budget, as a share of what the old optimum would spend."""
SHIFTED_SHARE = 0.2
"""The share of a region's old count by which its new limits move it, if that is more than 1."""


class Row(NamedTuple):
    """The rule `lower <= coefficients @ block[positions] <= upper`."""

    positions: Ints
    coefficients: Floats
    lower: float = -np.inf
    upper: float = np.inf


def conflicts(chosen: Bools, rng: np.random.Generator) -> list[Row]:
    """Pairs that may not both be chosen: the old optimum in pairs, and random pairs besides."""
    members = rng.permutation(np.flatnonzero(chosen))
    pairs = list(zip(members[::2], members[1::2], strict=False))
    for _ in range(len(chosen) // VARIABLES_PER_CONFLICT):
        pairs.append(rng.choice(len(chosen), 2, replace=False))
    return [Row(np.array(pair), np.ones(2), upper=1) for pair in pairs]


def regions(chosen: Bools, rng: np.random.Generator, region_of: Ints | None = None) -> list[Row]:
    """Least and most counts in five regions, which are drawn at random unless they are given.

    The two fullest regions must lose some of their old count, the two emptiest must gain some, and
    the one between them must stay near it.
    """
    if region_of is None:
        region_of = rng.permutation(len(chosen)) % REGIONS
    counts = np.bincount(region_of[chosen], minlength=REGIONS)

    rows = []
    emptiest_first = np.argsort(counts, kind="stable")
    for region, direction in zip(emptiest_first, (1, 1, 0, -1, -1), strict=True):
        shift = max(1, round(SHIFTED_SHARE * counts[region]))
        least = counts[region] + (2 * direction - 1) * shift
        most = max(least + 2 * shift, 0)
        members = np.flatnonzero(region_of == region)
        rows.append(Row(members, np.ones(len(members)), max(least, 0), most))
    return rows


def budget(chosen: Bools, rng: np.random.Generator) -> list[Row]:
    """A random whole price for each variable, and less to spend than the old optimum would."""
    prices = rng.integers(1, LARGEST_PRICE + 1, len(chosen)).astype(float)
    limit = np.floor(BUDGET_SHARE * prices[chosen].sum())
    return [Row(np.arange(len(chosen)), prices, upper=limit)]


KINDS: Mapping[str, Callable[[Bools, np.random.Generator], list[Row]]] = {
    "conflicts": conflicts,
    "regions": regions,
    "budget": budget,
}


def add_rules(model: no.Model, block: str, rows: Sequence[Row]) -> None:
    """Add the rows to a model, as a block named "rules" on the variables of `block`."""
    columns = model.columns(block)
    terms = [(at, columns[row.positions], row.coefficients) for at, row in enumerate(rows)]
    lower = [row.lower for row in rows]
    upper = [row.upper for row in rows]
    model.add_rows("rules", len(rows), terms, lower=lower, upper=upper)
