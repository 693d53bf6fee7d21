"""The model and the algorithms of set multicover."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from nearopt.base.checks import number
from nearopt.base.result import Status
from nearopt.base.run import Run
from nearopt.base.typing import Floats, Ints
from nearopt.core.algorithm import Outcome
from nearopt.core.baselines import outcome_of
from nearopt.core.certificate import Certificate
from nearopt.modeling.model import Model
from nearopt.problems.covering import bucket as bucket_steps
from nearopt.problems.covering.branching import branch
from nearopt.problems.covering.greedy import greedy_copies
from nearopt.problems.covering.instance import Instance, as_solution
from nearopt.problems.covering.lagrangian import Search
from nearopt.toolbox.subsets import every_choice, is_tiny

_SINGLE_COVER_SECONDS = 10.0


class Multicover(Protocol):
    @property
    def instance(self) -> Instance: ...
    @property
    def objective_step(self) -> float: ...
    def evaluate(self, solution: Any) -> float: ...
    def replace(self, **changes: Any) -> "Multicover": ...


def covering_model(
    instance: Instance, sets: Sequence[Any], elements: Sequence[Any], origin: Ints | None = None
) -> Model:
    """`origin` gives each set's position in the problem, where the instance is a part of it."""

    def decode(values: Mapping[str, Floats]) -> dict[int, int]:
        copies = as_solution(np.rint(values["copies"]).astype(np.int64))
        return copies if origin is None else {int(origin[at]): n for at, n in copies.items()}

    model, members = Model(decode=decode), instance.members
    copies = model.add_variables(
        "copies", sets, upper=instance.most, integer=True, cost=instance.costs
    )
    model.add_rows(
        "cover", elements, [(members.items, copies[members.owners()], 1)], lower=instance.demands
    )
    return model


def _unnamed_model(instance: Instance, origin: Ints | None = None) -> Model:
    return covering_model(
        instance, range(len(instance.costs)), range(len(instance.demands)), origin
    )


def greedy(problem: Multicover) -> dict[int, int]:
    """Take the set with the least cost per element that is still short. O(entries * log sets)."""
    return as_solution(greedy_copies(problem.instance))


def frequency(problem: Multicover) -> int:
    """The most sets that any element with a demand lies in."""
    instance = problem.instance
    return int(instance.holders.sizes()[instance.demands > 0].max(initial=1))


def lp_rounding(problem: Multicover, *, run: Run) -> Outcome:
    """Round each set's LP value up if it is at least 1/f, and down to 0 otherwise."""
    relaxed = _unnamed_model(problem.instance).relax().solve(run=run.part())
    if relaxed.status != Status.OPTIMAL or relaxed.values is None:
        return Outcome(reason=relaxed.reason, unfinished=True)
    shares = np.array(list(relaxed.values["copies"].values()))
    copies = np.where(frequency(problem) * shares >= 1 - 1e-7, np.ceil(shares - 1e-7), 0)
    return Outcome(as_solution(copies.astype(np.int64)), bound=relaxed.bound)


def lagrangian(
    problem: Multicover, rng: np.random.Generator, *, run: Run, effort: float = 1
) -> Outcome:
    """Multipliers for the bound and a core of sets, then local search in that core."""
    search = _searched(problem, rng, run, number("effort", effort))
    return Outcome.of(as_solution(search.copies), not run.expired, bound=search.bound)


def exact(problem: Multicover, rng: np.random.Generator, *, run: Run) -> Outcome:
    """`lagrangian`; then branching, or else a MIP, over the sets that a better cover could use."""
    instance = problem.instance
    if len(instance.costs) < 30 and is_tiny(
        math.prod((instance.most + 1).tolist()), len(instance.demands)
    ):
        choices = every_choice(tuple((instance.most + 1).tolist()))
        times = choices @ instance.members.incidence(len(instance.demands))
        costs = np.where((times >= instance.demands).all(axis=1), choices @ instance.costs, np.inf)
        return Outcome(
            as_solution(choices[np.argmin(costs)].astype(np.int64)), bound=float(costs.min())
        )
    search = _searched(problem, rng, run, effort=0.1)
    if search.is_closed or run.expired:
        return Outcome.of(as_solution(search.copies), search.is_closed, bound=search.bound)
    if branch(search, search.useful_sets()):
        bound = search.cost if search.is_whole else search.cutoff
        return Outcome(as_solution(search.copies), bound=bound)
    sets = search.useful_sets()
    model = _unnamed_model(problem.instance.only(sets), sets)
    outcome = outcome_of(problem, model, run, start={"copies": search.copies[sets]})
    bound = max(search.bound, outcome.bound or 0.0)
    return replace(outcome, bound=bound, details={"core_sets": len(sets)})


def multipliers(problem: Multicover, run: Run) -> Certificate:
    """Lagrangian multipliers are duals of the model's rows, and far quicker than the best ones."""
    search = Search(problem.instance, 0.0, run)
    search.climb()
    return Certificate.of("duals", search.bound, {"cover": search.multipliers})


def _searched(problem: Multicover, rng: np.random.Generator, run: Run, effort: float) -> Search:
    search = Search(problem.instance, problem.objective_step, run)
    search.climb()
    sets, elements = len(search.copies), len(problem.instance.demands)
    if not search.is_closed and effort:
        search.walk(rng, max(10, int(effort * min(200_000, 2 * sets * elements))))
    return search


def bucket(
    problem: Multicover,
    rng: np.random.Generator,
    *,
    run: Run,
    share: float = bucket_steps.BEST_SHARE,
    growth: float = 0.05,
) -> Outcome:
    """Cover every element log n times by partial covers, and repeat that to meet the demands.

    Each partial cover holds a `share` of the weight. Guesses of the best single cover's cost
    rise by the factor 1 + `growth`.
    """
    instance = problem.instance
    promised = bucket_steps.promised_ratio(instance.demands, share, growth)
    single = problem.replace(demands=np.minimum(instance.demands, 1))
    least = _unnamed_model(single.instance).relax().solve(run=run.part()).bound
    played = bucket_steps.bucket_copies(instance, share, growth, max(least or 0.0, 0.0), run)
    solution = as_solution(played[0])
    run.report(solution)
    # Only for the report: the theorem is about the ratio to this cost.
    best = exact(single, rng, run=run.part(_SINGLE_COVER_SECONDS))
    cost, cover = problem.evaluate(solution), single.evaluate(best.solution)
    ratio = cost / cover if cover else 1.0
    known = "at least " * best.unfinished
    details = {
        "rounds": played[1],
        "single_cover": cover,
        "single_cover_proven": not best.unfinished,
        "ratio_to_single_cover": ratio,
        "note": f"{known}{ratio:.4g} times the best single cover, where {promised:.4g} is promised",
    }
    return Outcome(solution, details=details)
