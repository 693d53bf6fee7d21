"""A MIP with a choice of order for each two operations on one machine."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from nearopt.base.limits import require_memory
from nearopt.base.result import Instance
from nearopt.base.typing import Floats
from nearopt.modeling.model import Model
from nearopt.modeling.store import Term
from nearopt.problems.coupled_tasks.exact import common_unit
from nearopt.problems.coupled_tasks.jobs import Jobs, published_schedule


def disjunctive_model(jobs: Jobs, ids: Sequence[Hashable], problem: Instance) -> Model:
    count = len(ids)
    require_memory(4000.0 * count**2, f"a model of {count:,} jobs", "use exact")
    horizon, unit = float((published_schedule(jobs) + jobs.lengths).max()), _time_unit(jobs)
    ones, others, after, before = jobs.clashes()

    def decode(values: Mapping[str, Floats]) -> Floats:
        """The solver's starts, moved up by whatever overlap its tolerance let through."""
        starts, is_after = values["start"] * unit, values["after"] > 0.5
        early, late = np.where(is_after, ones, others), np.where(is_after, others, ones)
        for _ in range(count):
            np.maximum.at(starts, late, starts[early] + np.where(is_after, after, before))
        return starts

    model, rows = Model(decode=decode), np.arange(len(ones))
    start = model.add_variables("start", ids, upper=np.maximum(horizon - jobs.lengths, 0) / unit)
    end = model.add_variables(
        "makespan",
        ["all"],
        lower=min(jobs.lower_bound(), horizon) / unit,
        upper=horizon / unit,
        cost=unit,
    )
    is_after = model.add_variables("after", len(rows), upper=1, integer=True)
    model.add_rows(
        "end",
        ids,
        [(range(count), end, 1), (range(count), start, -1)],
        lower=jobs.lengths / unit,
    )
    reach = 2 * horizon / unit
    for name, sign, lag in (("after", 1, after / unit - reach), ("before", -1, before / unit)):
        terms: list[Term] = [
            (rows, start[others], sign),
            (rows, start[ones], -sign),
            (rows, is_after, -sign * reach),
        ]
        model.add_rows(name, len(rows), terms, lower=lag)
    return model.bind(problem, whole=["start", "makespan"] if unit == common_unit(jobs) else [])


def _time_unit(jobs: Jobs) -> float:
    """What the model counts time in."""
    unit, longest = common_unit(jobs), float(jobs.lengths.max())
    return unit if unit and longest <= 1e5 * unit else longest / 100
