"""Tables of true and false: as lists, and with the rows that hold one another found."""

import numpy as np

from nearopt.base.typing import Bools, Ints
from nearopt.toolbox.compiled import compiled
from nearopt.toolbox.lists import Lists


def row_lists(table: Bools) -> Lists:
    """For each row, the columns in which it is true."""
    return Lists(*_listed(np.ascontiguousarray(table)))


def first_equal(table: Bools) -> Ints:
    """For each row, the first that is equal to it. There must be at least one column."""
    packed = np.ascontiguousarray(np.packbits(table, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, kind = np.unique(keys, return_index=True, return_inverse=True)
    return first[kind]


def smallest_within(table: Bools) -> Ints:
    """For each row, a row that it holds, and that holds no other. Of equal rows it is the first."""
    return _stand_ins(np.ascontiguousarray(table), False)


def largest_around(table: Bools) -> Ints:
    """For each row, a row that holds it, and that no other holds. Of equal rows it is the first."""
    return _stand_ins(np.ascontiguousarray(table), True)


@compiled
def _listed(table: Bools) -> tuple[Ints, Ints]:
    rows, columns = table.shape
    starts = np.zeros(rows + 1, np.int64)
    for row in range(rows):
        size = 0
        for column in range(columns):
            size += table[row, column]
        starts[row + 1] = starts[row] + size

    items = np.zeros(starts[rows] + 1, np.int64)
    at = 0
    for row in range(rows):
        for column in range(columns):
            items[at] = column
            at += table[row, column]
    return starts, items[:at]


@compiled
def _stand_ins(table: Bools, are_larger: bool) -> Ints:
    """The rows that hold a row are those that are true in all its columns, found 32 at a time."""
    starts, items = _listed(table)
    rows, columns = table.shape
    words = rows // 32 + 1
    rows_with = np.zeros((columns, words), np.uint32)
    for row in range(rows):
        for at in range(starts[row], starts[row + 1]):
            rows_with[items[at], row // 32] |= 1 << (row % 32)

    sign = 1 if are_larger else -1
    merit = np.zeros(rows, np.int64)
    stand_in = np.zeros(rows, np.int64)
    for row in range(rows):
        merit[row] = sign * (starts[row + 1] - starts[row]) * rows - row
        stand_in[row] = row

    holders = np.zeros(words, np.uint32)
    for row in range(rows):
        for word in range(words):
            holders[word] = 0xFFFFFFFF
        for at in range(starts[row], starts[row + 1]):
            holding = rows_with[items[at]]
            for word in range(words):
                holders[word] &= holding[word]

        for word in range(words):
            if holders[word] == 0:
                continue
            for holder in range(32 * word, min(32 * word + 32, rows)):
                if holders[word] >> (holder % 32) & 1:
                    replaced, by = (row, holder) if are_larger else (holder, row)
                    if merit[by] > merit[stand_in[replaced]]:
                        stand_in[replaced] = by
    return stand_in
