"""The cells, users and plans that both paging problems stand on."""

import math
from collections.abc import Hashable, Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import Any, Self

import numpy as np

from nearopt.base import arrays
from nearopt.base.checks import whole_number
from nearopt.base.display import counted, show
from nearopt.base.errors import InputError, InvalidSolution
from nearopt.base.ids import Ids
from nearopt.base.run import Run
from nearopt.base.typing import Floats, Ints, Tables
from nearopt.core.dials import Dial
from nearopt.core.frozen import FrozenProblem
from nearopt.problems.paging.ordered import TIE, Curve, Plan, best_cuts, curve_of, plan_of
from nearopt.toolbox.figures import canvas


class PagingProblem(FrozenProblem):
    """Cells are paged in rounds, until enough users are found."""

    def _set_data(self, counts: Floats, needed: int, rounds: int, costs: Any, cells: Ids) -> None:
        """`counts` has a row for each user, and no row of zeros."""
        self.cell_ids, self.needed, self.counts = cells, needed, arrays.read_only(counts)
        self.shares = arrays.read_only(counts / counts.sum(axis=1, keepdims=True))
        self.rounds = whole_number("rounds", rounds, 1)
        self.costs = arrays.vector("costs", 1 if costs is None else costs, cells)

    @property
    def cells(self) -> tuple[Hashable, ...]:
        return self.cell_ids.labels

    @property
    def useful_rounds(self) -> int:
        return min(self.rounds, len(self.costs))

    def evaluate(self, solution: Any) -> float:
        """The sum, over the rounds, of the round's cost times the chance that it takes place."""
        costs, chances = self._by_round(self._parts(solution))
        return math.fsum(cost * chance for cost, chance in zip(costs, chances, strict=True))

    def exact_objective(self, solution: Any) -> Fraction:
        counts = [[*map(Fraction, row)] for row in self.counts.tolist()]
        totals, later, cost = [sum(row) for row in counts], [Fraction()] * len(counts), Fraction()
        for part in reversed(self._parts(solution)):
            later = [
                so_far + sum(row[cell] for cell in part)
                for so_far, row in zip(later, counts, strict=True)
            ]
            missed = [mass / total for mass, total in zip(later, totals, strict=True)]
            cost += sum(map(Fraction, self.costs[part].tolist())) * _too_few_found(
                missed, self.needed
            )
        return cost

    def dials(self) -> dict[str, Dial]:
        """Costs that are equal, or proportional to the probabilities, stay so."""
        counts = self._argument("probabilities")
        dials = {"probabilities": Dial(counts, ("user", "cell")[-counts.ndim :])}
        return dials | (
            {"costs": Dial(self.costs, ("cell",))}
            if np.ptp(self.costs) and not self.is_typical
            else {}
        )

    def with_dials(self, values: Mapping[str, Any]) -> Self:
        is_tied = "costs" not in values and self.is_typical and np.ptp(self.costs)
        return super().with_dials(
            {**values, "costs": values["probabilities"].ravel()} if is_tied else values
        )

    @cached_property
    def is_typical(self) -> bool:
        """Whether there is one user, whose probabilities are proportional to the costs."""
        errors = np.abs(self.shares[0] * self.costs.sum() - self.costs)
        return bool(
            len(self.shares) == 1 and self.costs.any() and (errors <= TIE * self.costs).all()
        )

    def _by_round(self, parts: list[Ints]) -> tuple[list[float], list[float]]:
        order, starts = np.concatenate(parts), np.cumsum([0, *map(len, parts[:-1])])
        within = np.add.reduceat(self.shares[:, order], starts, axis=1)
        chances, later = [], [0.0] * len(within)
        for masses in within.T[::-1].tolist():
            later = [min(1.0, total + mass) for total, mass in zip(later, masses, strict=True)]
            chances.append(_too_few_found(later, self.needed))
        return np.add.reduceat(self.costs[order], starts).tolist(), [1.0, *chances[-2::-1]]

    def _parts(self, solution: Any) -> list[Ints]:
        """The rounds that are not empty."""
        rounds: list[Any] = list(solution) if _is_collection(solution) else [None]
        if not all(map(_is_collection, rounds)):
            raise InvalidSolution("expected the rounds, each a collection of cell positions")
        rounds = [
            part
            for part in (p.tolist() if isinstance(p, np.ndarray) else list(p) for p in rounds)
            if part
        ]
        cells = np.array(self.cell_ids.chosen(chain.from_iterable(rounds)), dtype=np.int64)
        if len(cells) < len(self.costs):
            missing = np.setdiff1d(np.arange(len(self.costs)), cells)[0]
            raise InvalidSolution(f"{self.cell_ids.name(missing)} is never paged")
        if len(rounds) > self.rounds:
            raise InvalidSolution(f"it takes {len(rounds)} rounds, and the limit is {self.rounds}")
        ends = np.cumsum([*map(len, rounds)]).tolist()
        return [cells[end - len(part) : end] for end, part in zip(ends, rounds, strict=True)]

    def normalize(self, solution: Any) -> Plan:
        return tuple(tuple(np.sort(part).tolist()) for part in self._parts(solution))

    def curve(self, order: Ints) -> Curve:
        return curve_of(self.shares, self.costs, self.needed, order)

    def plan_in_order(self, order: Any) -> Plan:
        """The best plan that pages the cells at these positions in this order."""
        try:
            cells = self._parts([order])[0]
        except InvalidSolution as error:
            raise InputError(f"order: {error}") from None
        return plan_of(cells, best_cuts(self.curve(cells), self.rounds, Run())[0])

    @property
    def _has_quick_lp(self) -> bool:
        size = len(self.costs) ** 2 * (self.useful_rounds + len(self.shares) * self.needed)
        return size <= 20_000

    def tables(self, solution: Any) -> Tables:
        """ "rounds", with the chance that each takes place, and "cells", with each one's round."""
        parts = self._parts(solution)
        rounds = zip(parts, *self._by_round(parts), strict=True)
        heading = "probability" if len(self.shares) == 1 else "expected_users"
        masses, costs = self.shares.sum(axis=0).tolist(), self.costs.tolist()
        return {
            "rounds": [
                {
                    "round": at + 1,
                    "cells": len(part),
                    "cost": cost,
                    "chance": chance,
                    "expected_cost": cost * chance,
                }
                for at, (part, cost, chance) in enumerate(rounds)
            ],
            "cells": [
                {
                    "cell": self.cells[cell],
                    "round": at + 1,
                    heading: masses[cell],
                    "cost": costs[cell],
                }
                for at, part in enumerate(parts)
                for cell in part.tolist()
            ],
        }

    def plot(self, solution: Any, ax: Any = None) -> Any:
        """A bar for each round, whose area is its expected cost."""
        parts = self._parts(solution)
        (costs, chances), (figure, ax) = self._by_round(parts), canvas(ax, (7.5, 4.5))
        starts = np.cumsum([0, *costs[:-1]])
        bars = ax.bar(
            starts, chances, costs, align="edge", edgecolor="white", linewidth=len(parts) < 50
        )
        wide = [cost > 0.09 * sum(costs) for cost in costs]
        ax.bar_label(
            bars,
            [counted(len(part), "cell") * fits for part, fits in zip(parts, wide, strict=True)],
        )
        ax.margins(y=0.08)
        ax.set(
            xlabel="cost paged so far; a bar is a round", ylabel="chance that the round takes place"
        )
        area = f"expected cost {show(self.evaluate(parts))}, the area of the bars"
        ax.set_title(f"{self.describe()}\n{area}", fontsize=11)
        return figure

    def describe(self) -> str:
        return f"{counted(len(self.costs), 'cell')}, {counted(self.rounds, 'round')}"


def _too_few_found(missed: list[Any], needed: int) -> Any:
    exactly = [1]
    for chance in missed:
        pairs = zip([*exactly, 0], [0, *exactly], strict=True)
        exactly = [same * chance + fewer * (1 - chance) for same, fewer in pairs][:needed]
    return sum(exactly)


def _is_collection(value: Any) -> bool:
    return (
        isinstance(value, Iterable)
        and not isinstance(value, str | bytes | Mapping)
        and getattr(value, "ndim", 1) > 0
    )
