"""Sorting inside compiled code, where numpy's own sorts take seconds to compile."""

from nearopt.base.typing import Floats, Ints
from nearopt.toolbox.compiled import compiled_in_place


@compiled_in_place
def sort_by(keys: Floats, items: Ints, count: int) -> None:
    """Sort the first `count` keys, and the items along with them. Equal keys go by item."""
    is_sorted = True
    for at in range(1, count):
        is_sorted &= keys[at - 1] < keys[at] or (
            keys[at - 1] == keys[at] and items[at - 1] < items[at]
        )
    gap = 0 if is_sorted else 1
    while 0 < 9 * gap < count:  # Shell's method
        gap = 3 * gap + 1
    while gap > 0:
        for at in range(gap, count):
            key, item, slot = keys[at], items[at], at
            while slot >= gap and (
                keys[slot - gap] > key or (keys[slot - gap] == key and items[slot - gap] > item)
            ):
                keys[slot], items[slot] = keys[slot - gap], items[slot - gap]
                slot -= gap
            keys[slot], items[slot] = key, item
        gap //= 3
