"""A MIP with a choice of order for each two operations on one machine."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from nearopt.base.display import show
from nearopt.base.limits import require_memory
from nearopt.base.tolerance import ROUNDING
from nearopt.base.typing import Floats, Ints
from nearopt.modeling.blocks import Keys, NotInModel
from nearopt.modeling.model import Model
from nearopt.modeling.store import Term
from nearopt.problems.coupled_tasks.data import Clashes, Jobs

if TYPE_CHECKING:
    from nearopt.problems.coupled_tasks.problem import CoupledTasks

_BYTES_PER_TWO_JOBS = 4000.0

_MOST_WHOLE_UNITS = 1e5
"""If the longest job has more common units than this, it is given `_SCALED_LENGTH` instead."""

_SCALED_LENGTH = 100

_PARTS = ("first", "second")
"""A job's two operations, as the keys of `after` name them."""

_ROUNDING = 2.0**-49
"""As a share of the horizon. Operations that just fit must still fit in the model's floats."""


def disjunctive(problem: "CoupledTasks") -> Model:
    """Build the big-M model, whose horizon has room for the jobs one after another.

    So it holds every schedule in which, until the end, some job is always under way.

    Args:
        problem: The jobs and machines.

    Returns:
        A model with the variables `start`, `makespan` and `after`. It counts time in a unit of its
        own, and decodes to start times in the problem's.
    """
    jobs = problem.parts
    ids = problem.ids
    count = len(ids)
    require_memory(_BYTES_PER_TWO_JOBS * count**2, f"a model of {count:,} jobs", "use exact")

    unit, is_whole = _time_unit(jobs)
    scaled = _in_units(jobs, unit, is_whole)
    horizon = float(jobs.lengths.sum()) / unit
    noise = _ROUNDING * horizon
    if is_whole:
        horizon = round(horizon)
        noise = 0.0
    latest = np.maximum(horizon - scaled.lengths, 0) + noise

    model = Model(
        decode=partial(_decode_starts, jobs, unit),
        encode=partial(_encode_starts, jobs, unit, latest),
    )
    start = model.add_variables("start", ids, upper=latest)
    earliest_end = min(scaled.lower_bound(), horizon)
    makespan = model.add_variables(
        "makespan", ["all"], lower=earliest_end, upper=horizon + noise, cost=unit
    )
    each = range(count)
    model.add_rows("end", ids, [(each, makespan, 1), (each, start, -1)], lower=scaled.lengths)
    _add_disjunctions(model, ids, scaled.clashes(), start, latest, noise)
    return model.bind(
        problem,
        whole=["start", "makespan"] if is_whole else [],
        covers=f"schedules that end by {show(horizon * unit)}, the jobs' total length",
    )


def _add_disjunctions(
    model: Model,
    ids: Sequence[Hashable],
    clashes: Clashes,
    start: Ints,
    latest: Floats,
    noise: float,
) -> None:
    """Each big-M is just enough to let the job that need not be first start at its latest."""
    ones, others = clashes.ones, clashes.others
    rows = np.arange(len(ones))
    keys = Keys(
        (ids, ones), (_PARTS, clashes.one_parts), (ids, others), (_PARTS, clashes.other_parts)
    )
    is_after = model.add_variables("after", keys, upper=1, integer=True)

    lag = clashes.after - noise
    big_m = np.maximum(lag + latest[ones], 0)
    terms: list[Term] = [(rows, start[others], 1), (rows, start[ones], -1)]
    model.add_rows("after", keys, [*terms, (rows, is_after, -big_m)], lower=lag - big_m)

    lag = clashes.before - noise
    big_m = np.maximum(lag + latest[others], 0)
    terms = [(rows, start[others], -1), (rows, start[ones], 1)]
    model.add_rows("before", keys, [*terms, (rows, is_after, big_m)], lower=lag)


def _time_unit(jobs: Jobs) -> tuple[float, bool]:
    """What the model counts time in, and whether all times are whole multiples of it."""
    unit = jobs.common_unit()
    longest = float(jobs.lengths.max())
    if unit is not None and longest <= _MOST_WHOLE_UNITS * unit:
        return unit, True
    return longest / _SCALED_LENGTH, False


def _in_units(jobs: Jobs, unit: float, is_whole: bool) -> Jobs:
    times = jobs.times.T / unit
    first, delay, second = np.rint(times) if is_whole else times
    return Jobs(first, delay, second, jobs.machines)


def _encode_starts(
    jobs: Jobs, unit: float, latest: Floats, solution: Sequence[float]
) -> dict[str, ArrayLike]:
    """The starts and the makespan in the model's unit, and the order of each two operations."""
    starts = np.array(solution)
    makespan = jobs.makespan(starts)

    # A lag is at least `after` or at most `-before`. Their middle is safe from rounding.
    clashes = jobs.clashes()
    lags = starts[clashes.others] - starts[clashes.ones]
    is_after = lags > (clashes.after - clashes.before) / 2
    values: dict[str, ArrayLike] = {
        "start": starts / unit,
        "makespan": [makespan / unit],
        "after": is_after,
    }

    horizon = float(jobs.lengths.sum())
    if makespan > horizon * (1 + ROUNDING):
        raise NotInModel(
            f"the schedule ends at {show(makespan)}, and the model's horizon is {show(horizon)}",
            values,
        )
    return values | {"start": np.minimum(starts / unit, latest)}


def _decode_starts(jobs: Jobs, unit: float, values: Mapping[str, Floats]) -> Floats:
    """The solver's starts, put off by whatever overlap its tolerance let through."""
    clashes = jobs.clashes()
    is_after = values["after"] > 0.5
    early = np.where(is_after, clashes.ones, clashes.others)
    late = np.where(is_after, clashes.others, clashes.ones)
    lags = np.where(is_after, clashes.after, clashes.before)

    # Longest paths in the order that the solver chose, as in the Bellman-Ford algorithm.
    starts = values["start"] * unit
    for _ in range(len(starts)):
        np.maximum.at(starts, late, starts[early] + lags)

    overlaps = starts[early] + lags - starts[late]
    if (overlaps <= min(_ROUNDING * jobs.makespan(starts), 0.25)).all():
        return starts
    # No schedule has that order: the solver nested operations that miss by under its tolerance.
    return _without_clashes(clashes, values["start"] * unit)


def _without_clashes(clashes: Clashes, wanted: Floats) -> Floats:
    """In order of their wanted starts, each job is put off until it clashes with none before it."""
    ones, others = clashes.ones, clashes.others
    after, before = clashes.after, clashes.before
    starts = np.full(len(wanted), np.nan)  # A job that is not yet placed bars no time.
    for job in np.argsort(wanted, kind="stable").tolist():
        is_one = ones == job
        is_other = others == job
        rival_starts = np.append(starts[others[is_one]], starts[ones[is_other]])
        barred_from = rival_starts - np.append(after[is_one], before[is_other])
        barred_until = rival_starts + np.append(before[is_one], after[is_other])

        start = wanted[job]
        while (is_barred := (barred_from < start) & (start < barred_until)).any():
            start = barred_until[is_barred].max()
        starts[job] = start
    return starts
