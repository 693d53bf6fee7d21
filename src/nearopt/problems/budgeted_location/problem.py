"""The budgeted facility location problem."""

from collections.abc import Hashable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from nearopt.base import arrays
from nearopt.base.checks import number, whole_number
from nearopt.base.display import counted, show
from nearopt.base.errors import InputError, InvalidSolution
from nearopt.base.limits import require_memory
from nearopt.base.run import Run
from nearopt.base.tolerance import spending_limit
from nearopt.base.typing import Floats, Tables
from nearopt.core.algorithm import Algorithm, Outcome, by_name
from nearopt.core.baselines import OPTIMUM, outcome_of
from nearopt.core.budgets import AMZALLAG, DEPTH_THREE, ONE_MINUS_1_OVER_E, check_budget
from nearopt.core.dials import Dial
from nearopt.core.frozen import FrozenProblem, Option, known_options
from nearopt.core.guarantee import Condition, Guarantee
from nearopt.modeling.blocks import Keys
from nearopt.modeling.model import Model
from nearopt.problems.budgeted_location.stars import Stars, best_completion
from nearopt.problems.location.data import checked_costs
from nearopt.problems.location.facility_location import FacilityLocation
from nearopt.problems.location.plot import draw_loads
from nearopt.problems.location.samples import county
from nearopt.toolbox.distances import Distances
from nearopt.toolbox.maps import Map
from nearopt.toolbox.subsets import every_choice, is_tiny, nearest_by_subset


def _assignment(problem: "BudgetedFacilityLocation") -> Model:
    clients, sites = np.nonzero(problem.usable)
    require_memory(900.0 * len(clients), f"a model of {len(clients):,} pairs", "use greedy")

    def decode(values: Mapping[str, Floats]) -> dict[int, int]:
        chosen = values["assign"] > 0.5
        return dict(zip(clients[chosen].tolist(), sites[chosen].tolist(), strict=True))

    model = Model("max", decode=decode)
    pairs = np.arange(len(clients))
    in_use = problem.usable.any(axis=0)
    keys = Keys((problem.clients, clients), (problem.sites, sites))
    opened = model.add_variables("open", problem.sites, upper=in_use, integer=True)
    assigned = model.add_variables("assign", keys, upper=1, integer=True, cost=1)
    model.add_rows("once", problem.clients, [(clients, assigned, 1)], upper=1)
    model.add_rows("link", keys, [(pairs, assigned, 1), (pairs, opened[sites], -1)], upper=0)
    spending = [
        (0, opened, problem.opening_costs * in_use),
        (0, assigned, problem.costs[clients, sites]),
    ]
    model.add_rows("budget", ["total"], spending, upper=problem.budget)
    return model.bind(problem)


def _greedy(problem: "BudgetedFacilityLocation", *, run: Run) -> Outcome:
    """The better of the cost-effective stars and the largest single star."""
    return Outcome.of(*best_completion(problem.stars, [(0, True), (1, False)], run))


def _enumeration(problem: "BudgetedFacilityLocation", *, run: Run, depth: int = 3) -> Outcome:
    """The best of all smaller choices of stars, and of all of `depth` stars completed greedily."""
    sizes = range(min(whole_number("depth", depth), len(problem.clients)) + 1)
    return Outcome.of(*best_completion(problem.stars, [(s, s == depth) for s in sizes], run))


def _exact(problem: "BudgetedFacilityLocation", *, run: Run) -> Outcome:
    if is_tiny(2 ** min(len(problem.sites), 99), len(problem.clients)):
        # Given the open sites, the cheapest clients are the best.
        choices, nearest = every_choice((2,) * len(problem.sites)), nearest_by_subset(problem.costs)
        totals = np.sort(nearest).cumsum(axis=1) + (choices @ problem.opening_costs)[:, None]
        counts = (totals <= spending_limit(problem.budget)).sum(axis=1)
        best = int(np.argmax(counts))
        sites = np.where(choices[best] > 0, problem.costs, np.inf).argmin(axis=1)
        clients = np.argsort(nearest[best])[: counts[best]]
        return Outcome(dict(zip(clients, sites[clients], strict=True)), bound=float(counts[best]))
    start = np.zeros(problem.costs.shape, dtype=bool)
    for client, site in _greedy(problem, run=run).solution.items():
        start[client, site] = True
    values = {"open": start.any(axis=0), "assign": start[problem.usable]}
    return outcome_of(problem, problem.model(), run, start=values)


def _has_few_stars(problem: "BudgetedFacilityLocation") -> bool:
    return int(problem.stars.largest().sum()) <= 120


class BudgetedFacilityLocation(FrozenProblem):
    """Connect the most clients, with opening and connection costs together within a budget.

    `costs[client, site]` is `inf` where a pair is not allowed. A solution maps the positions of
    the connected clients to those of their sites.

    >>> BudgetedFacilityLocation([[1, 5], [2, 5], [9, 0]], 3, budget=6).evaluate({0: 0, 1: 0})
    2.0
    """

    sense = "max"
    summary = "connect the most clients within one budget for opening and connecting"
    options = (
        Option("budget", "what opening and connecting may cost in all", "number"),
        *(o for o in FacilityLocation.options if o.name not in ("required", "forbidden")),
    )
    formulations = MappingProxyType({"assignment": _assignment})
    algorithms = by_name(
        Algorithm("exact", _exact, OPTIMUM, summary="the model, started from greedy"),
        Algorithm(
            "greedy",
            _greedy,
            Guarantee(ONE_MINUS_1_OVER_E / 2, standing="claimed", formula="(1 - 1/e)/2"),
            f"{AMZALLAG}, section 2.4",
            summary="the better of the cost-effective stars and the largest single star",
        ),
        Algorithm(
            "enumeration",
            _enumeration,
            Guarantee(
                ONE_MINUS_1_OVER_E, conditions=[DEPTH_THREE], standing="claimed", formula="1 - 1/e"
            ),
            f"{AMZALLAG}, section 2.4",
            summary="completes every choice of three stars greedily",
            practical=[Condition("at most 120 affordable stars", _has_few_stars)],
        ),
    )

    @known_options
    def __init__(
        self,
        costs: Any,
        opening_costs: Any,
        budget: float,
        *,
        clients: Any = None,
        sites: Any = None,
    ) -> None:
        self._costs, self.client_ids, self.site_ids = checked_costs(costs, clients, sites)
        table = self._costs
        self.costs = arrays.read_only(table.matrix()) if isinstance(table, Distances) else table
        self.opening_costs = arrays.vector("opening_costs", opening_costs, self.site_ids)
        self.budget = number("budget", budget)

    @property
    def clients(self) -> tuple[Hashable, ...]:
        return self.client_ids.labels

    @property
    def sites(self) -> tuple[Hashable, ...]:
        return self.site_ids.labels

    def _argument(self, name: str) -> Any:
        return self._costs if name == "costs" else super()._argument(name)

    def evaluate(self, solution: Any) -> float:
        """The number of clients that are connected."""
        site_of = self.normalize(solution)
        for client, site in site_of.items():
            if self.costs[client, site] == np.inf:
                pair = self.site_ids.name(site), self.client_ids.name(client)
                raise InvalidSolution("{} is not allowed to serve {}".format(*pair))
        opening = [self.opening_costs[site] for site in set(site_of.values())]
        check_budget([*opening, *(self.costs[pair] for pair in site_of.items())], self.budget)
        return float(len(site_of))

    def normalize(self, solution: Any) -> dict[int, int]:
        """A list with a site or None for each client is taken too."""
        if isinstance(solution, list | tuple) and len(solution) == len(self.clients):
            solution = {client: site for client, site in enumerate(solution) if site is not None}
        if not isinstance(solution, Mapping):
            raise InvalidSolution("expected a mapping from client positions to site positions")
        clients = self.client_ids.chosen(list(solution))
        sites = self.site_ids.chosen(solution.values(), repeats=True)
        return dict(sorted(zip(clients, sites, strict=True)))

    @property
    def objective_step(self) -> float:
        return 1.0

    @cached_property
    def stars(self) -> Stars:
        return Stars.of(self.costs, self.opening_costs, spending_limit(self.budget))

    @cached_property
    def usable(self) -> Any:
        """Which pairs fit the budget at all."""
        return self.costs + self.opening_costs <= spending_limit(self.budget)

    def dials(self) -> dict[str, Dial]:
        return {
            "costs": Dial(self.costs, ("client", "site"), unit="money"),
            "opening_costs": Dial(self.opening_costs, ("site",), unit="money"),
            "budget": Dial(self.budget, unit="money"),
        }

    def tables(self, solution: Any) -> Tables:
        """ "sites", with a row for each open site, and "clients", with a row for each client."""
        site_of = self.normalize(solution)
        clients: list[dict[str, Any]] = [
            {"client": c, "site": None, "cost": None} for c in self.clients
        ]
        sites: dict[int, dict[str, Any]] = {
            site: {
                "site": self.sites[site],
                "clients": 0,
                "cost": 0.0,
                "opening_cost": float(self.opening_costs[site]),
            }
            for site in sorted(set(site_of.values()))
        }
        for client, site in site_of.items():
            cost, row = float(self.costs[client, site]), sites[site]
            clients[client] |= {"site": self.sites[site], "cost": cost}
            row |= {"clients": row["clients"] + 1, "cost": row["cost"] + cost}
        return {"sites": list(sites.values()), "clients": clients}

    def plot(self, solution: Any, ax: Any = None) -> Any:
        site_of = self.normalize(solution)
        title = f"{self.describe()}\n{counted(len(site_of), 'client')} connected"
        if not isinstance(self._costs, Distances) or not Map.can_show(self._costs):
            return draw_loads(self.tables(solution)["sites"], title, ax)
        page, connected = Map(self._costs, ax), np.isin(np.arange(len(self.clients)), list(site_of))
        page.link(list(site_of), list(site_of.values()), "tab:blue")
        page.mark_clients(connected, "connected", "tab:blue")
        page.mark_clients(~connected, "not connected", "tab:red", "x")
        page.mark_sites({site: self.sites[site] for site in site_of.values()}, "site")
        return page.finish(title)

    def describe(self) -> str:
        sizes = f"{counted(len(self.clients), 'client')}, {counted(len(self.sites), 'site')}"
        return f"budgeted facility location: {sizes}, budget {show(self.budget)}"

    @classmethod
    def _like(cls, problem: FacilityLocation, budget: float) -> Self:
        data = problem.arguments()
        if data["required"] or data["forbidden"]:
            raise InputError("budgeted facility location has no required or forbidden sites")
        return cls(
            data["costs"],
            data["opening_costs"],
            budget,
            clients=data["clients"],
            sites=data["sites"],
        )

    @classmethod
    def from_points(cls, points: Any, opening_costs: Any, budget: float, **options: Any) -> Self:
        """With `distance`, `site_points`, `clients` and `sites` as in `KMedian.from_points`."""
        return cls._like(
            FacilityLocation.from_points(points, opening_costs, None, **options), budget
        )

    @classmethod
    def read(cls, path: Any, budget: float | None = None, **options: Any) -> Self:
        """Read what `FacilityLocation` reads. Every client counts once, so weights are left out."""
        if budget is None:
            raise InputError("give a budget, as in --budget 1000")
        if "weights" in options or "weight" in (options.get("columns") or ()):
            raise InputError("budgeted facility location counts clients, and has no weights")
        return cls._like(FacilityLocation.read(path, **options), budget)

    @classmethod
    def example(cls) -> Self:
        """Cables to 24 towns from six possible exchanges."""
        towns = county()
        points, names, sites = towns["costs"].origins, towns["clients"], [2, 8, 10, 15, 17, 19]
        ids = {"clients": names, "sites": [names[site] for site in sites]}
        return cls(Distances(points, points[sites]), [22, 30, 16, 20, 25, 14], 210, **ids)

    @classmethod
    @known_options
    def random(
        cls, size: int, seed: int = 0, *, sites: int | None = None, kind: str = "euclidean"
    ) -> Self:
        """As `FacilityLocation.random`, with a budget for about half of the clients."""
        problem = FacilityLocation.random(size, seed, sites=sites, kind=kind)
        return cls._like(
            problem, float(problem.opening_costs.mean() + np.median(problem.costs) * size / 3)
        )
