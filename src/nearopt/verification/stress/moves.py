"""Small random changes to an instance's numbers, with a taste for ties, zeros and extremes."""

from collections.abc import Mapping
from random import Random
from typing import Any

import numpy as np

from nearopt.base.typing import Floats
from nearopt.core.dials import Dial

Values = dict[str, Floats]

_WIDEST = 1e6
"""Beyond this spread of amounts, tolerances would decide and not the algorithm."""


def altered(dials: Mapping[str, Dial], values: Values, free: list[str], rng: Random) -> Values:
    """A copy with one or a few changes to the dials named in `free`."""
    values = {name: array.copy() for name, array in values.items()}
    while True:
        name = rng.choices(free, [values[name].size ** 0.5 for name in free])[0]
        axes = [axis for axis in dials[name].axes if axis]
        if axes and rng.random() < 0.3:
            _change_item(dials, values, free, rng.choice(axes), rng)
        elif dials[name].kind == "flag":
            _change_flags(values[name], rng)
        else:
            flat = values[name].reshape(-1)
            at = rng.randrange(flat.size)
            kin = values[
                rng.choice(
                    [n for n in free if n == name or (dials[n].unit == dials[name].unit != "")]
                )
            ]
            flat[at] = _turned(flat[at], kin.flat[rng.randrange(kin.size)], dials[name].kind, rng)
        if rng.random() < 0.6:
            return {
                name: tidied(array, dials[name].kind) if name in free else array
                for name, array in values.items()
            }


def tidied(array: Floats, kind: str) -> Floats:
    if kind == "amount":
        array = np.where(array < 1 / _WIDEST, 0.0, np.minimum(array, _WIDEST))
    return np.asarray(np.minimum(array, 1.0) if kind == "share" else array)


def typed(dials: Mapping[str, Dial], values: Values) -> dict[str, Any]:
    kinds: dict[str, Any] = {"flag": bool, "count": np.int64}
    return {
        name: array.astype(kinds.get(dials[name].kind, float)) for name, array in values.items()
    }


def _turned(value: float, other: float, kind: str, rng: Random) -> float:
    chance = rng.random()
    if kind == "count":
        if chance < 0.2:
            return other
        return value * 2 % 1000 if chance < 0.25 else max(0, value + rng.choice((-1, 1)))
    if chance < 0.55:
        step = rng.gauss(0, 10 ** rng.uniform(-3, 0.2))
        if kind == "coordinate":
            return value + step * (abs(value - other) or 1)
        return float((value or other * rng.random() or 1) * 2.0**step)
    if chance < 0.7:
        return other * rng.choice((1, 1, 1 + 1e-4, 1 - 1e-4))
    if chance < 0.8:
        if kind == "coordinate":
            return other + rng.choice((-1, 1)) * rng.choice((0.5, 1, 1, 2)) * rng.choice(
                (1, 1 + 1e-4)
            )
        return other * rng.randint(1, 5) / rng.randint(1, 5)
    if chance < 0.87:
        return 0.0
    return (
        value * 10.0 ** rng.choice((-3, -1, 1, 3))
        if chance < 0.93 and kind == "amount"
        else rng.randint(1, 4)
    )


def _change_flags(flags: Floats, rng: Random) -> None:
    row = flags.reshape(-1, flags.shape[-1])[rng.randrange(flags.size // flags.shape[-1])]
    if (chance := rng.random()) < 0.25:
        row[:] = chance < 0.08
    if chance >= 0.08:
        at = rng.randrange(len(row))
        row[at] = 1 - row[at]


def _change_item(
    dials: Mapping[str, Dial], values: Values, free: list[str], axis: str, rng: Random
) -> None:
    """Scale, copy or swap one item in every dial at once, which keeps the ratios within it."""
    views = [
        (np.moveaxis(values[name], at, 0), dials[name].kind)
        for name in free
        for at, own in enumerate(dials[name].axes)
        if own == axis
    ]
    item, other = (rng.randrange(len(views[0][0])) for _ in range(2))
    chance, factor = rng.random(), 2.0 ** rng.gauss(0, 10 ** rng.uniform(-2.5, 0.3))
    for view, kind in views:
        if chance < 0.15:
            view[[item, other]] = view[[other, item]]
        elif chance < 0.35:
            view[item] = view[other]
        if chance > 0.25 and kind == "amount":
            view[item] *= factor
