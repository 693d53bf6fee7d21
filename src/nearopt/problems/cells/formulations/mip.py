"""The MIP of cell planning. Its `supply` is in multiples of the client's demand."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from nearopt.base.limits import require_memory
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.modeling.model import Encoder, Model
from nearopt.modeling.store import Term
from nearopt.problems.cells.formulations.coefficients import FAINT, Coefficients, loosened, stated
from nearopt.problems.cells.formulations.encoding import COVERS, encode_plan
from nearopt.problems.cells.formulations.losses import add_net_supply
from nearopt.problems.cells.formulations.supply_lp import pair_keys
from nearopt.problems.cells.network import Network
from nearopt.problems.cells.plan import CellPlan
from nearopt.problems.cells.supply.choices import Choice, plan_from

if TYPE_CHECKING:
    from nearopt.problems.cells.data import CellProblem

_BYTES_PER_PAIR = 1500.0

_NEARLY_ALL = 1 - 1e-11
"""A client whose stations have this share of its demand may be short only by rounding."""


class Scope(NamedTuple):
    """Which question a model asks of a network.

    Attributes:
        must_open: The stations that are open in any case.
        may_open: The stations that may be open.
        costs: What each station adds to the objective.
        must_serve: The clients to serve. With None, serving a client earns its profit.
        budget: What the open stations may cost in all, or None for no limit.
    """

    must_open: Bools
    may_open: Bools
    costs: Floats
    must_serve: Bools | None
    budget: float | None = None

    @classmethod
    def budgeted(cls, network: Network, budget: float) -> "Scope":
        """The most profit that `network` can earn within the `budget`."""
        return cls(
            must_open=network.required,
            may_open=network.costs <= network.limit,
            costs=np.zeros(network.station_count),
            must_serve=None,
            budget=budget,
        )

    @classmethod
    def full_service(cls, network: Network, most_cost: float = np.inf) -> "Scope":
        """Serving all of `network` at the least cost, with no station dearer than `most_cost`."""
        may_open = network.costs <= most_cost
        return cls(
            must_open=network.required,
            may_open=may_open,
            costs=network.costs * may_open,
            must_serve=np.ones(network.client_count, dtype=bool),
        )

    @classmethod
    def fixed(cls, is_open: Bools, must_serve: Bools | None) -> "Scope":
        """Whether the stations in `is_open` can serve `must_serve`, or with None what they earn."""
        costs = np.zeros(len(is_open))
        return cls(must_open=is_open, may_open=is_open, costs=costs, must_serve=must_serve)


def formulation(problem: "CellProblem") -> Model:
    """The formulation "supply" of either `problem`, with its own numbers."""
    return stated_model(problem, problem._scope).bind(problem, covers=COVERS)


def stated_model(problem: "CellProblem", scope: Scope) -> Model:
    """Build the model with the problem's own numbers.

    Args:
        problem: The stations and clients.
        scope: The question to ask of them.

    Returns:
        A model whose solution is a `CellPlan`.
    """
    network = problem.network

    def decode(values: Mapping[str, Floats]) -> CellPlan:
        return plan_from(network, _decode_choice(network, scope, values))

    _require_memory(network)
    numbers = stated(network, scope.may_open)
    most = numbers.most_supply
    encode = partial(encode_plan, problem, most, _units(most), has_served=scope.must_serve is None)
    return _build(problem, scope, numbers, decode, encode)


def loosened_model(problem: "CellProblem", scope: Scope) -> Model:
    """Build a well-scaled model that allows every plan, so that its bound holds for the problem.

    Args:
        problem: The stations and clients.
        scope: The question to ask of them.

    Returns:
        A model whose solution is a `Choice`, which has yet to be checked.
    """
    network = problem.network
    _require_memory(network)
    decode = partial(_decode_choice, network, scope)
    return _build(problem, scope, loosened(network, scope.may_open), decode)


def _require_memory(network: Network) -> None:
    what = f"a model of {network.size:,} pairs and overlaps"
    require_memory(_BYTES_PER_PAIR * network.size, what, "use a heuristic")


def _decode_choice(network: Network, scope: Scope, values: Mapping[str, Floats]) -> Choice:
    is_open = values["open"] > 0.5
    is_served = values["served"] > 0.5 if scope.must_serve is None else scope.must_serve
    is_active = is_open[network.station_of]
    if network.needs_participation:
        is_active &= values["joins"] > 0.5
    amounts = values["supply"] * network.demands[network.client_of]
    return Choice(is_open, is_served, is_active, amounts)


def _build(
    problem: "CellProblem",
    scope: Scope,
    numbers: Coefficients,
    decode: Callable[[Mapping[str, Floats]], object],
    encode: Encoder | None = None,
) -> Model:
    network = problem.network
    stations = network.station_of
    pairs = np.arange(network.pair_count)

    model = Model("max" if scope.must_serve is None else "min", decode=decode, encode=encode)
    opened = model.add_variables(
        "open",
        problem.stations,
        lower=scope.must_open,
        upper=scope.may_open,
        integer=True,
        cost=scope.costs,
    )
    if scope.must_serve is None:
        _add_served(model, problem, numbers)
    supply, units = _add_supply(model, problem, numbers.most_supply)
    most = numbers.most_supply / units
    net = supply
    if network.has_interference:
        net = add_net_supply(model, problem, numbers.shares, supply, most)

    linking: list[Term] = [(pairs, net, 1), (pairs, opened[stations], -np.minimum(most, 1))]
    model.add_rows("link", pair_keys(problem, pairs), linking, upper=0)

    loads: Term = (stations, supply, numbers.loads * units)
    room: Term = (np.arange(network.station_count), opened, -numbers.room)
    model.add_rows("capacity", problem.stations, [loads, room], upper=0)

    arriving: Term = (network.client_of, net, units * (most > 0))
    if scope.must_serve is None:
        needed: Term = (np.arange(network.client_count), model.columns("served"), -numbers.needs)
        model.add_rows("demand", problem.clients, [arriving, needed], lower=0)
    else:
        needs = numbers.needs * scope.must_serve
        model.add_rows("demand", problem.clients, [arriving], lower=needs)

    if scope.budget is not None:
        spending: Term = (0, opened, network.costs * scope.may_open)
        model.add_rows("budget", ["total"], [spending], upper=scope.budget)
    return model


def _add_served(model: Model, problem: "CellProblem", numbers: Coefficients) -> None:
    """A client that all its stations together cannot serve is left out of the objective."""
    network = problem.network
    is_servable = network.sum_by_client(numbers.most_supply) >= numbers.needs * _NEARLY_ALL
    model.add_variables(
        "served",
        problem.clients,
        lower=network.demands == 0,
        upper=is_servable,
        integer=True,
        cost=network.profits * is_servable,
    )


def _add_supply(model: Model, problem: "CellProblem", most: Floats) -> tuple[Ints, Floats]:
    """Return the column that stands for each pair's supply in the rows, and its unit in demands.

    A solver takes a variable with a tiny range for a constant. So a station that is tiny beside
    the demand gives a `portion` of its capacity, from 0 to 1, and `supply` only follows that.
    """
    pairs = np.arange(len(most))
    is_tiny = _is_tiny(most)
    upper = np.where(is_tiny, 1.0, most)
    supply = model.add_variables("supply", pair_keys(problem, pairs), upper=upper)

    if is_tiny.any():
        keys = pair_keys(problem, pairs[is_tiny])
        portion = model.add_variables("portion", keys, upper=1)
        rows = np.arange(len(portion))
        terms: list[Term] = [(rows, supply[is_tiny], 1), (rows, portion, -most[is_tiny])]
        model.add_rows("portioning", keys, terms, lower=0, upper=0)
        supply[is_tiny] = portion
    return supply, _units(most)


def _is_tiny(most: Floats) -> Bools:
    return (most > 0) & (most < FAINT)


def _units(most: Floats) -> Floats:
    return np.where(_is_tiny(most), most, 1.0)
