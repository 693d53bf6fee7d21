"""Side constraints: the rows that are written in PuLP's algebra."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from nearopt.base.errors import InputError
from nearopt.modeling import pulp_bridge
from nearopt.modeling.store import Store

SIDE = "side"
"""The block of rows that they fill."""


class SideRow(NamedTuple):
    """One side constraint. If it was given no name, its key is PuLP's text for it."""

    columns: list[int]
    coefficients: list[float]
    lower: float
    upper: float
    is_named: bool


def named_constraints(given: Any, name: str | None) -> list[tuple[str | None, Any]]:
    """One constraint or several, each with the name that the user gave it, or None."""
    # PuLP's own objects can be iterated over too, and some are mappings.
    is_single = hasattr(given, "sense") or pulp_bridge.is_expression(given)
    if is_single or isinstance(given, str) or not isinstance(given, Iterable):
        return [(name, given)]

    if isinstance(given, Mapping):
        labels = {key: _label(key) for key in given}
        return [(f"{name}[{labels[key]}]" if name else labels[key], given[key]) for key in given]

    named: list[tuple[str | None, Any]] = []
    for position, item in enumerate(given):
        if isinstance(item, tuple) and len(item) == 2 and isinstance(item[1], str):
            named.append((item[1], item[0]))
        else:
            named.append((f"{name}[{position}]" if name else None, item))
    return named


def _label(key: object) -> str:
    return ", ".join(map(str, key)) if isinstance(key, tuple) else str(key)


def new_sides(
    named: list[tuple[str | None, Any]], registry: pulp_bridge.Registry, taken: Mapping[str, object]
) -> dict[str, SideRow]:
    """Check constraints, and give each one's row under a key that is not `taken`."""
    rows: dict[str, SideRow] = {}
    for name, constraint in named:
        lower, upper = pulp_bridge.sides(constraint)
        columns, coefficients = registry.terms(constraint)
        if not np.isfinite([*coefficients, constraint.constant]).all():
            raise InputError(f"the constraint {constraint} holds a number that is not finite")
        if name in taken or name in rows:
            raise InputError(f"there is a constraint named {name!r} already")

        given_name = name or constraint.name
        key = given_name or str(constraint)
        if key in taken or key in rows:
            key = f"{key} ({len(taken) + len(rows) + 1})"
        rows[key] = SideRow(columns, coefficients, lower, upper, is_named=bool(given_name))
    return rows


def add_sides(store: Store, sides: Mapping[str, SideRow], block: str = SIDE) -> None:
    """Give a store the side constraints, if there are any, as its last block of rows."""
    if not sides:
        return
    rows = sides.values()
    terms = [(at, row.columns, row.coefficients) for at, row in enumerate(rows)]
    store.add_rows(block, sides, terms, [row.lower for row in rows], [row.upper for row in rows])
