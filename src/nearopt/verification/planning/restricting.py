"""A siting problem with another size, and with some sites held open or shut."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nearopt.base.display import counted
from nearopt.base.errors import InputError
from nearopt.core.problem import Problem, parameters_of
from nearopt.core.views import AmendedProblem
from nearopt.modeling.model import Model
from nearopt.siting.terms import SiteTerms

_COUNT_ROW = "number of sites asked for"


class Impossible(Exception):
    """No plan fits a scope, for a cause that shows before any solve."""


@dataclass(frozen=True)
class Scope:
    """Which plans a solve may choose from.

    Attributes:
        kept: The positions of the sites that are open. Where a budget pays for sites and
            connections together, they only may be, since a site that serves nobody is not open.
        shut: The positions of those that are not open.
        new: How many other sites open, or None for any number. Under a budget it is the most.
        budget: One in place of the problem's own.
        has_own_rules: Whether the problem's `required` and `forbidden` hold. If not, `kept` and
            `shut` take their place.
    """

    kept: frozenset[int] = frozenset()
    shut: frozenset[int] = frozenset()
    new: int | None = None
    budget: float | None = None
    has_own_rules: bool = False


def restricted(
    problem: Problem, terms: SiteTerms, scope: Scope, *, is_for_evaluating: bool = False
) -> Problem | Model:
    """State the problem of finding the best plan in a scope.

    The problem's own arguments say as much as they can, since its exact method is fastest with
    them. The rest is added to its model.

    Args:
        problem: A siting problem, or a changed model of one.
        terms: Its clients and sites.
        scope: The plans to choose from.
        is_for_evaluating: Whether it is enough that a plan in the scope is valid, and it does not
            matter if others are too.

    Raises:
        Impossible: If the scope plainly holds no plan.
    """
    is_changed_model = isinstance(problem, AmendedProblem)
    holds_sites = bool(scope.kept or scope.shut) and not is_for_evaluating
    if holds_sites and terms.generalized is not None and not is_changed_model:
        problem = terms.generalized()

    takes = parameters_of(problem.__class__)  # a changed model passes for its problem's class
    if scope.new is not None and "budget" not in takes:
        _check_count(terms, scope, len(scope.kept) + scope.new)

    changes: dict[str, Any] = {}
    if scope.new is not None and "k" in takes:
        changes["k"] = len(scope.kept) + scope.new
    if scope.budget is not None:
        changes["budget"] = scope.budget
    if "required" in takes and not scope.has_own_rules:
        changes["required"] = ()
        # A model may have no variables for a forbidden site, so that added rows would miss it.
        if not is_changed_model:
            changes["required"] = [terms.site_ids.labels[site] for site in sorted(scope.kept)]
            changes["forbidden"] = [terms.site_ids.labels[site] for site in sorted(scope.shut)]
            holds_sites = False
    problem = _replaced(problem, changes)

    are_all_decided = len(scope.kept) + len(scope.shut) == len(terms.site_ids)
    needs_count = scope.new is not None and "k" not in takes and not are_all_decided
    if is_for_evaluating or not (holds_sites or needs_count):
        return problem

    model = problem.model()
    has_budget = "budget" in takes
    if holds_sites:
        _hold(model, terms, scope.shut, 0)
    if holds_sites and not (has_budget and terms.allocates):
        _hold(model, terms, scope.kept, 1)
    if needs_count:
        others = np.delete(model.columns(terms.block), sorted(scope.kept))
        least = None if has_budget else scope.new
        model.add_rows(_COUNT_ROW, ["total"], [(0, others, 1)], lower=least, upper=scope.new)
    return model


def _check_count(terms: SiteTerms, scope: Scope, count: int) -> None:
    if count < terms.least_k:
        raise Impossible(f"at least {counted(terms.least_k, 'site')} must be open")
    available = len(terms.site_ids) - len(scope.shut)
    if count > available:
        raise Impossible(f"only {counted(available, 'site')} can open")


def _hold(model: Model, terms: SiteTerms, sites: frozenset[int], value: int) -> None:
    """Fix the variables of some sites, within the bounds that the model gives them."""
    variables = model.variables(terms.block)
    for site in sorted(sites):
        variable = variables[terms.site_ids.labels[site]]
        is_too_low = variable.lowBound is not None and value < variable.lowBound
        is_too_high = variable.upBound is not None and value > variable.upBound
        if is_too_low or is_too_high:
            state = "open" if is_too_low else "closed"
            raise Impossible(f"the model holds {terms.site_ids.name(site)} {state}")
        variable.lowBound = variable.upBound = value


def _replaced(problem: Problem, changes: dict[str, Any]) -> Problem:
    """`replace`, which refuses to carry added rows over to a model with other variables."""
    changes = {name: value for name, value in changes.items() if getattr(problem, name) != value}
    if not changes:
        return problem
    if not isinstance(problem, AmendedProblem):
        return problem.replace(**changes)

    listed = " and ".join(changes)
    if problem._changes.has_lazy_rows:
        raise InputError(
            f"this question changes {listed}, and lazy rows cannot be carried over to the new "
            "model; add them as ordinary rows"
        )
    changed = problem.replace(**changes)
    for name, block in problem._changes.store.variables.items():
        is_touched = problem._changes.is_touched[block.span].any()
        if is_touched and len(changed._model.columns(name).ravel()) != len(block.keys):
            raise InputError(
                f"this question changes {listed}, which gives the block {name!r} other variables, "
                "so that your changes to it would not mean the same; solve a model for each value"
            )
    return changed
