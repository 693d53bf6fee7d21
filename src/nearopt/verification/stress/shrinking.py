"""From a bad instance to one with few items and small whole numbers that is about as bad."""

from collections.abc import Callable, Iterator
from random import Random

import numpy as np

from nearopt.verification.stress.measure import Gauge, Measure
from nearopt.verification.stress.moves import Values
from nearopt.verification.stress.specimen import Specimen

_LARGEST = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 30, 60, 120, 360, 1000, 10**4, 10**5, 10**6)
_REPAIRS = 120
_SCALED = ("amount", "coordinate")


def shrunk(
    specimen: Specimen, is_bad: Callable[[Measure], bool], gauge: Gauge, rng: Random
) -> Specimen:
    def simplified(
        specimen: Specimen, candidates: Callable[[Specimen], Iterator[Specimen | None]]
    ) -> Specimen:
        while True:
            for candidate in candidates(specimen):
                if candidate and is_bad(candidate.measure):
                    specimen = candidate
                    break
                if gauge.is_spent:
                    return specimen
            else:
                return specimen

    if not specimen.dials:
        return simplified(
            specimen,
            lambda s: (s.with_problem(p, gauge) for p in getattr(s.problem, "simpler", tuple)()),
        )
    specimen = simplified(
        specimen, lambda s: (s.with_values(v, gauge) for v in _with_fewer_items(s))
    )
    for unit in _units(specimen):
        wholes = (
            _made_whole(specimen, unit, top, is_bad, gauge, rng)
            for top in _LARGEST
            if not gauge.is_spent
        )
        specimen = next(filter(None, wholes), specimen)
    return simplified(
        specimen,
        lambda s: (
            s.with_values(v, gauge)
            for ways in (_with_fewer_items, _with_smaller_numbers)
            for v in ways(s)
        ),
    )


def _units(specimen: Specimen) -> list[list[str]]:
    """The dials to make whole together: all at once, which keeps their ties, then by unit."""
    units: dict[str, list[str]] = {}
    for name in specimen.free:
        if specimen.dials[name].kind in _SCALED:
            units.setdefault(specimen.dials[name].unit or name, []).append(name)
    return (
        [[name for unit in units.values() for name in unit], *units.values()]
        if len(units) > 1
        else [*units.values()]
    )


def _made_whole(
    specimen: Specimen,
    names: list[str],
    top: int,
    is_bad: Callable[[Measure], bool],
    gauge: Gauge,
    rng: Random,
) -> Specimen | None:
    """Scale to at most `top` and round. That can undo a tie, so try steps of 1 to get it back."""
    values, dials = dict(specimen.values), specimen.dials
    if all((np.abs(values[name]) <= top).all() and not (values[name] % 1).any() for name in names):
        return specimen
    for name in names:
        kin = [
            other for other in names if (dials[other].unit or other) == (dials[name].unit or name)
        ]
        largest = max(np.abs(specimen.values[other]).max() for other in kin)
        values[name] = np.array(np.rint(values[name] * (top / (largest or 1))))
    best = specimen.with_values(values, gauge)
    for _ in range(_REPAIRS):
        if (best and is_bad(best.measure)) or gauge.is_spent:
            break
        trial = {name: array.copy() for name, array in (best.values if best else values).items()}
        for name in rng.choices(names, k=rng.choice((1, 1, 2))):
            at = rng.randrange(trial[name].size)
            trial[name].flat[at] = abs(trial[name].flat[at] + rng.choice((-1, 1)))
        if (found := specimen.with_values(trial, gauge)) and (
            not best or found.measure >= best.measure
        ):
            best = found
    return best if best and is_bad(best.measure) else None


def _with_fewer_items(specimen: Specimen) -> Iterator[Values]:
    """Each item taken away; and, for amounts, added to the one before it."""
    dials, values = specimen.dials, specimen.values
    sizes = {
        axis: values[name].shape[at]
        for name, dial in dials.items()
        for at, axis in enumerate(dial.axes)
        if axis
    }
    for axis, size in sizes.items():
        for item, merges in (
            (at, adds) for adds in (False, True) for at in range(adds, size) if size > 1
        ):
            fewer = {}
            for name, array in values.items():
                for at in (at for at, own in enumerate(dials[name].axes) if own == axis):
                    view = np.moveaxis(array := array.copy(), at, 0)
                    view[item - 1] += view[item] * (merges and dials[name].kind == "amount")
                    array = np.delete(array, item, at)
                fewer[name] = array
            yield fewer


def _with_smaller_numbers(specimen: Specimen) -> Iterator[Values]:
    for name in specimen.free:
        array, is_share = specimen.values[name], specimen.dials[name].kind == "share"
        for at, value in enumerate(array.ravel().tolist()):
            if value % 1:
                options = [
                    0.0,
                    *(
                        rounded
                        for digits in (0, 1, 2, 4)
                        if (rounded := round(value, digits)) != value
                    ),
                ]
            else:
                options = [
                    x
                    for x in (0.0, 1.0, value // 2, value - 1)
                    if abs(x) < abs(value) and not is_share
                ]
            for option in dict.fromkeys(options):
                smaller = array.copy()
                smaller.flat[at] = option
                yield specimen.values | {name: smaller}
