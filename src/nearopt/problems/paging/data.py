"""The cells, users and plans that both paging problems stand on."""

import math
from collections.abc import Hashable, Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np

from nearopt.base import arrays
from nearopt.base.checks import whole_number
from nearopt.base.display import counted, show
from nearopt.base.errors import InputError, InvalidSolution
from nearopt.base.ids import Ids
from nearopt.base.run import Run
from nearopt.base.typing import Floats, Ints, Tables
from nearopt.core.frozen import FrozenProblem
from nearopt.problems.paging.ordered import Curve, Plan, best_cuts, curve_of, plan_of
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

    def _by_round(self, parts: list[Ints]) -> tuple[list[float], list[float]]:
        order, starts = np.concatenate(parts), np.cumsum([0, *map(len, parts[:-1])])
        within = np.add.reduceat(self.shares[:, order], starts, axis=1)
        chances, later = [], [0.0] * len(within)
        for masses in within.T[::-1].tolist():
            later = [min(1.0, total + mass) for total, mass in zip(later, masses, strict=True)]
            found = [1.0]
            for missed in later:
                pairs = zip([*found, 0.0], [0.0, *found], strict=True)
                found = [same * missed + fewer * (1 - missed) for same, fewer in pairs][
                    : self.needed
                ]
            chances.append(math.fsum(found))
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

    def lp_bound(self, run: Run) -> float | None:
        size = len(self.costs) ** 2 * (self.useful_rounds + len(self.shares) * self.needed)
        return super().lp_bound(run) if size <= 20_000 else None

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


def _is_collection(value: Any) -> bool:
    return (
        isinstance(value, Iterable)
        and not isinstance(value, str | bytes | Mapping)
        and getattr(value, "ndim", 1) > 0
    )
