"""A local search for k sites that keep rows of any kind, with a weight that grows on each row."""

from typing import NamedTuple

import numpy as np

from nearopt.base.run import checkpoint
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.siting.choices import Choices
from nearopt.toolbox.compiled import SLICE, compiled, compiled_in_place

_NOISE = 1e-12
_REST = 2
"""For how many swaps a site that has moved stays as it is."""


class _Rows(NamedTuple):
    """The rows, listed site by site, with their sides and their present sums and weights."""

    starts: Ints
    rows: Ints
    coefficients: Floats
    lower: Floats
    upper: Floats
    sums: Floats
    weights: Floats


def sites_by_swaps(
    choices: Choices,
    groups: Bools,
    sides: tuple[float, float],
    start: list[int],
    draws: Floats,
) -> list[int] | None:
    """Look for k sites that keep the added rows, with a suitable number open in each group.

    Args:
        choices: The rules about the sites, with an amendment.
        groups: A row for each group, which is true at its sites.
        sides: The least and the most open sites in each group.
        start: k sites, which include the required ones and no forbidden one.
        draws: A random number from 0 to 1 for each swap that may be tried.

    Returns:
        The sites, or None if none are found. That proves nothing.
    """
    is_open = np.zeros(len(choices.allowed), dtype=bool)
    is_open[start] = True
    rows = _rows_of(choices, groups, sides, is_open)
    rested_from = np.where(choices.allowed & ~choices.required, 0, len(draws) + 1)

    batch = SLICE // (len(rows.rows) + len(is_open)) + 1
    for first in range(0, len(draws), batch):
        checkpoint()
        if _swap(rows, is_open, rested_from, first, draws[first : first + batch]):
            sites: list[int] = np.flatnonzero(is_open).tolist()
            return sites if choices.keeps_added_rows(sites) else None
    return None


def _rows_of(choices: Choices, groups: Bools, sides: tuple[float, float], is_open: Bools) -> _Rows:
    """The added rows, scaled so that each has a largest coefficient of 1, and then the groups."""
    assert choices.amendment is not None
    added = choices.amendment.program
    units = np.where(added.largest_in_rows > 0, added.largest_in_rows, 1.0)
    group_of, members = np.nonzero(groups)

    rows = np.concatenate([added.rows, len(units) + group_of])
    sites = np.concatenate([added.columns, members])
    coefficients = np.concatenate([added.coefficients / units[added.rows], np.ones(len(members))])
    lower = np.concatenate([added.row_lower / units, np.full(len(groups), sides[0])])
    upper = np.concatenate([added.row_upper / units, np.full(len(groups), sides[1])])
    sums = np.bincount(rows, coefficients * is_open[sites], len(lower)).astype(float)

    order = np.argsort(sites, kind="stable")
    starts = np.searchsorted(sites[order], np.arange(len(is_open) + 1))
    return _Rows(starts, rows[order], coefficients[order], lower, upper, sums, np.ones(len(sums)))


@compiled
def _swap(rows: _Rows, is_open: Bools, rested_from: Ints, step: int, draws: Floats) -> bool:
    """For each draw, move a site that mends a broken row, and then the best one the other way."""
    broken = np.zeros(len(rows.sums), np.int64)
    for draw in draws:
        step += 1
        count = 0
        for row in range(len(rows.sums)):
            if _excess(rows, row, rows.sums[row]) > _NOISE:
                rows.weights[row] += 1
                broken[count] = row
                count += 1
        if count == 0:
            return True

        first = _best_move(rows, is_open, rested_from, step, broken[int(draw * count)], False)
        if first < 0:
            continue
        _flip(rows, is_open, first)
        rested_from[first] = step + _REST
        second = _best_move(rows, is_open, rested_from, step, -1, is_open[first])
        second = first if second < 0 else second
        _flip(rows, is_open, second)
        rested_from[second] = step + _REST
    return False


@compiled
def _best_move(
    rows: _Rows, is_open: Bools, rested_from: Ints, step: int, to_mend: int, are_open: bool
) -> int:
    """The best site to flip, or -1: one that helps the row `to_mend`, or with -1 any in a state."""
    best, least = -1, np.inf
    for site in range(len(is_open)):
        if rested_from[site] > step or (to_mend < 0 and is_open[site] != are_open):
            continue
        sign = -1.0 if is_open[site] else 1.0
        helps = to_mend < 0
        harm = 0.0
        for at in range(rows.starts[site], rows.starts[site + 1]):
            row = rows.rows[at]
            before = rows.sums[row]
            after = before + sign * rows.coefficients[at]
            change = _excess(rows, row, after) - _excess(rows, row, before)
            harm += rows.weights[row] * change
            helps |= row == to_mend and change < 0
        if helps and (harm < least or (harm == least and rested_from[site] < rested_from[best])):
            best, least = site, harm
    return best


@compiled_in_place
def _excess(rows: _Rows, row: int, total: float) -> float:
    return float(max(rows.lower[row] - total, total - rows.upper[row], 0.0))


@compiled
def _flip(rows: _Rows, is_open: Bools, site: int) -> None:
    sign = -1.0 if is_open[site] else 1.0
    is_open[site] = not is_open[site]
    for at in range(rows.starts[site], rows.starts[site + 1]):
        rows.sums[rows.rows[at]] += sign * rows.coefficients[at]
