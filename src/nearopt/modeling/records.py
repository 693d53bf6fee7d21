"""A model as plain data: all of it, or what a user has changed in the one that a problem gave.

The problem's own variables are named by block and key, and not by their column numbers, so that
the same changes can be made to the model of a changed instance, or of a later release.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from nearopt.base.errors import InputError, unknown
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.modeling.algebra import member_name
from nearopt.modeling.blocks import Grid
from nearopt.modeling.changes import Changes
from nearopt.modeling.pulp_bridge import Domain
from nearopt.modeling.sides import SIDE, SideRow
from nearopt.modeling.store import RowBlock, VariableBlock

if TYPE_CHECKING:
    from nearopt.modeling.model import Model

Record = dict[str, Any]
"""Text, numbers, lists, tuples and arrays."""


def record_of(changes: Changes) -> Record:
    """Write down a model's changes. Functions, such as its `decode` and lazy rows, are left out.

    Columns are numbered anew: first the problem's own that are touched, and then the added ones.
    """
    program, store = changes.program, changes.store
    number = np.cumsum(changes.is_touched) - 1
    own = [block for block in store.variables.values() if changes.is_own(block.name)]
    added = [block for block in store.variables.values() if not changes.is_own(block.name)]
    return {
        "sense": program.sense,
        "offset": program.offset,
        "first offset": changes.before.offset,
        "relaxed": changes.model._relaxed,
        "touched": [
            _touched_record(changes, block) for block in own if changes.is_touched[block.span].any()
        ],
        "variables": [_variables_record(changes, block) for block in added],
        "rows": [
            _rows_record(block, number) for block in store.rows.values() if block.name != SIDE
        ],
        "sides": [_side_record(key, side, number) for key, side in changes.sides.items()],
    }


def _touched_record(changes: Changes, block: VariableBlock) -> Record:
    """Some of a problem's own variables. A number that the user has not changed is NaN."""
    now, before = changes.program, changes.before
    offsets = np.flatnonzero(changes.is_touched[block.span])
    columns = block.first + offsets

    record: Record = {
        "name": block.name,
        "keys": [block.keys[offset] for offset in offsets.tolist()],
    }
    for name in ("lower", "upper", "integer", "cost"):
        present = getattr(now, name)[columns]
        record[name] = np.where(present != getattr(before, name)[columns], present, np.nan)
    record["first cost"] = np.where(np.isnan(record["cost"]), np.nan, before.cost[columns])
    return record


def _variables_record(changes: Changes, block: VariableBlock) -> Record:
    program = changes.program
    if isinstance(block.keys, Grid):
        members = {"shape": [_plain_keys(axis) for axis in block.keys.axes]}
    else:
        members = {"keys": _plain_keys(block.keys)}
    parts = ("lower", "upper", "integer", "cost")
    arrays = {name: getattr(program, name)[block.span] for name in parts}
    return {"name": block.name, **members, **arrays}


def _rows_record(block: RowBlock, number: Ints) -> Record:
    is_entry = block.coefficients != 0
    return {
        "name": block.name,
        "keys": _plain_keys(block.keys),
        "lower": block.lower,
        "upper": block.upper,
        "rows": block.rows[is_entry],
        "columns": number[block.columns[is_entry]],
        "coefficients": block.coefficients[is_entry],
    }


def _side_record(key: str, side: SideRow, number: Ints) -> Record:
    entries = [at for at, coefficient in enumerate(side.coefficients) if coefficient]
    renumbered = side._replace(
        columns=[int(number[side.columns[at]]) for at in entries],
        coefficients=[side.coefficients[at] for at in entries],
    )
    return {"key": key} | renumbered._asdict()


def _plain_keys(keys: Sequence[Any]) -> Any:
    return len(keys) if keys == range(len(keys)) else list(keys)


def restored(model: Model, record: Record) -> Model:
    """Make the changes that `record_of` wrote down.

    Args:
        model: A fresh one from the problem, or an empty one.
        record: The changes.

    Raises:
        InputError: If they name a variable that this model lacks.
    """
    model = model.copy()  # it has no variables yet whose own bounds would count instead
    model.sense = record["sense"]
    if record["offset"] != record["first offset"]:
        model.offset = record["offset"] + (model.offset - record["first offset"])

    parts = [_restore_touched(model, part) for part in record["touched"]]
    for part in record["variables"]:
        options = {name: value for name, value in part.items() if name != "name"}
        parts.append(model.add_variables(part["name"], **options).ravel())
    column = np.concatenate([np.zeros(0, dtype=np.int64), *parts])

    for part in record["rows"]:
        terms = [(part["rows"], column[part["columns"]], part["coefficients"])]
        model.add_rows(part["name"], part["keys"], terms, lower=part["lower"], upper=part["upper"])
    for side in record["sides"]:
        fields = {name: side[name] for name in SideRow._fields}
        fields["columns"] = column[side["columns"]].tolist()
        model._sides[side["key"]] = SideRow(**fields)
    return model.relax() if record["relaxed"] else model


def _restore_touched(model: Model, part: Record) -> Ints:
    block = model._variable_block(part["name"])
    for key in part["keys"]:
        if key not in block.offsets:
            error = unknown("key", key, block.keys, f"block {block.name!r}")
            raise InputError(f"the changes do not fit this instance's model: {error}")
    offsets = np.array([block.offsets[key] for key in part["keys"]], dtype=np.int64)

    is_charged: Bools = ~np.isnan(part["cost"])
    if "first cost" in part:
        _require_same_costs(block, offsets[is_charged], part["first cost"][is_charged])
    cost = block.cost.copy()
    cost[offsets[is_charged]] = part["cost"][is_charged]
    if is_charged.any():
        model._built.variables[block.name] = replace(block, cost=cost)

    changed = np.column_stack([part["lower"], part["upper"], part["integer"]])
    known = model._registry.domains()
    for at in np.flatnonzero(~np.isnan(changed).all(axis=1)).tolist():
        offset = int(offsets[at])
        declared = Domain(block.lower[offset], block.upper[offset], block.integer[offset])
        present = known.get(block.first + offset, declared)
        lower, upper, integer = np.where(np.isnan(changed[at]), present, changed[at]).tolist()
        model._registry.set_domain(block.first + offset, Domain(lower, upper, bool(integer)))
    return block.first + offsets


def _require_same_costs(block: VariableBlock, offsets: Ints, first_costs: Floats) -> None:
    """A changed cost may have been set or added to, which is the same only for the same costs."""
    differing = offsets[~np.isclose(block.cost[offsets], first_costs, rtol=1e-12, atol=0)]
    if differing.size:
        raise InputError(
            "the changes do not fit this instance's model: they change the cost of "
            f"{member_name(block, block.keys[int(differing[0])])}, which is another one here; "
            "make them again on the new instance's model"
        )
