"""The models of set multicover and of maximum coverage."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.limits import require_memory
from nearopt.base.tolerance import spending_limit
from nearopt.base.typing import Floats, Ints
from nearopt.modeling.blocks import Keys, NotInModel
from nearopt.modeling.model import Encoder, Model
from nearopt.problems.covering.data import OUT, TAKEN, Copies, Coverage, Instance, as_solution
from nearopt.toolbox.lists import Lists

if TYPE_CHECKING:
    from nearopt.problems.covering.max_coverage import MaxCoverage
    from nearopt.problems.covering.set_multicover import SetMulticover

_BYTES_PER_ENTRY = 600.0
"""About what a MIP solver takes for each pair of a set and one of its elements."""


def require_room_for_mip(entries: int) -> None:
    """Raise `InputError` unless a solver has memory for a matrix of so many `entries`."""
    require_memory(_BYTES_PER_ENTRY * entries, f"its {entries:,} entries", "it was left out")


def covering(problem: SetMulticover) -> Model:
    """Buy copies of sets so that every demand is met.

    Args:
        problem: The instance.

    Returns:
        A model with the whole numbers `copies[set]`, and the rows `cover[element]`.
    """

    def encode(solution: Copies) -> dict[str, Floats]:
        chosen = problem.normalize(solution)
        copies = np.zeros(len(problem.costs))
        copies[list(chosen)] = list(chosen.values())

        surplus = np.flatnonzero(copies > problem.instance.most)
        if len(surplus):
            name = problem.set_index.name(surplus[0])
            reason = f"the model has no more copies of {name} than its elements can use"
            raise NotInModel(reason, {"copies": copies})
        return {"copies": copies}

    model = _covering_model(problem.instance, problem.set_ids, problem.elements, encode=encode)
    model._built.aliases = {"take": "copies"}
    if problem.max_copies is not None and (problem.instance.most == problem.max_copies).all():
        return model.bind(problem)
    return model.bind(
        problem, covers="covers with no more copies of a set than its elements can use"
    )


def unnamed_covering(instance: Instance, origin: Ints | None = None) -> Model:
    """The covering model with positions for its keys, for the algorithms' own use.

    Args:
        instance: A problem's instance, or a part of it.
        origin: For a part, each of its sets' position in the problem.

    Returns:
        A model whose solutions hold positions in the problem.
    """
    sets = range(len(instance.costs))
    elements = range(len(instance.demands))
    return _covering_model(instance, sets, elements, origin)


def payable_covering(instance: Instance, cover: Ints, negligible: float = 0.0) -> Model:
    """The covering model without the sets that cost more than a whole cover, as no optimum has.

    Args:
        instance: The instance.
        cover: The copies of each set in any cover.
        negligible: Sets that cost under this share of the cover become free.

    Returns:
        A model whose costs lie closer together, and whose bounds still hold for the instance.
    """
    total = float(instance.costs @ cover)
    is_payable = (instance.costs <= total) & (instance.most > 0)
    is_charged = is_payable & (instance.costs >= negligible * total)
    payable = instance._replace(costs=instance.costs * is_charged, most=instance.most * is_payable)
    return unnamed_covering(payable)


def _covering_model(
    instance: Instance,
    sets: Sequence[Hashable],
    elements: Sequence[Hashable],
    origin: Ints | None = None,
    encode: Encoder | None = None,
) -> Model:
    def decode(values: Mapping[str, Floats]) -> Copies:
        solution = as_solution(np.rint(values["copies"]).astype(np.int64))
        if origin is None:
            return solution
        return {int(origin[position]): count for position, count in solution.items()}

    model = Model(decode=decode, encode=encode)
    copies = model.add_variables(
        "copies", sets, upper=instance.most, integer=True, cost=instance.costs
    )
    members = instance.members
    holding_copies = [(members.items, copies[members.owners()], 1)]
    model.add_rows("cover", elements, holding_copies, lower=instance.demands)
    return model


def coverage(problem: MaxCoverage) -> Model:
    """Take sets within the budget, and count the elements that they cover.

    Args:
        problem: The instance.

    Returns:
        A model with the binary `take[set]`, the continuous `covered[element]`, and the rows
        `budget` and `cover`. Unique coverage adds `alone[set, element]`, `taken` and `no rival`.
    """

    def encode(solution: Sequence[int]) -> dict[str, Floats]:
        taken = np.zeros(len(problem.costs))
        taken[list(problem.normalize(solution))] = 1
        return {"take": taken}

    model = coverage_model(
        problem.coverage, problem.budget, problem.set_ids, problem.elements, encode=encode
    )
    return model.bind(problem, whole=whole_blocks(problem.coverage))


def whole_blocks(instance: Coverage) -> list[str]:
    """The continuous blocks of the `instance`'s model that are whole once `take` is."""
    return ["covered", "alone"] if instance.unique else ["covered"]


def coverage_model(
    instance: Coverage,
    budget: float,
    sets: Sequence[Hashable],
    elements: Sequence[Hashable],
    *,
    bonuses: Floats | float = 0.0,
    encode: Encoder | None = None,
) -> Model:
    """The model that `coverage` describes, for a problem's arrays or for a part of them.

    Args:
        instance: The arrays.
        budget: Its limit, without the margin for rounding.
        sets: The sets' keys.
        elements: The elements' keys.
        bonuses: What each set adds to the objective besides its elements.
        encode: The model's way from a solution to values.

    Returns:
        A model whose solutions hold positions in the instance.
    """
    model = Model("max", decode=_taken_sets, encode=encode)
    is_required = instance.states == TAKEN
    # A required set that costs too much breaks the row `budget`, and not its own bounds.
    is_charged = (instance.costs <= spending_limit(budget)) | is_required
    is_allowed = is_charged & (instance.states != OUT)
    take = model.add_variables(
        "take", sets, lower=is_required, upper=is_allowed, integer=True, cost=bonuses
    )
    covered = model.add_variables("covered", elements, upper=1, cost=instance.weights)
    model.add_rows("budget", ["total"], [(0, take, instance.costs * is_charged)], upper=budget)

    members = instance.members
    if instance.unique:
        _add_unique_cover(model, members, sets, elements)
        return model

    terms = [(np.arange(len(covered)), covered, 1), (members.items, take[members.owners()], -1)]
    model.add_rows("cover", elements, terms, upper=0)
    return model


def _add_unique_cover(
    model: Model, members: Lists, set_ids: Sequence[Hashable], element_ids: Sequence[Hashable]
) -> None:
    """An element counts through one taken set alone, and then no other set of its is taken."""
    take = model.columns("take")
    covered = model.columns("covered")
    sets = members.owners()
    elements = members.items
    pairs = np.arange(len(sets))
    keys = Keys((set_ids, sets), (element_ids, elements))
    alone = model.add_variables("alone", keys, upper=1)

    through_one_set = [(np.arange(len(covered)), covered, 1), (elements, alone, -1)]
    model.add_rows("cover", element_ids, through_one_set, lower=0, upper=0)
    model.add_rows("taken", keys, [(pairs, alone, 1), (pairs, take[sets], -1)], upper=0)
    rivals = [(pairs, covered[elements], 1), (pairs, alone, -1), (pairs, take[sets], 1)]
    model.add_rows("no rival", keys, rivals, upper=1)


def _taken_sets(values: Mapping[str, Floats]) -> tuple[int, ...]:
    return tuple(np.flatnonzero(values["take"] > 0.5).tolist())
