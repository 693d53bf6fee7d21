"""Local search over the open stations, which takes a worse choice now and then."""

from typing import NamedTuple

import numpy as np

from nearopt.base.run import Run
from nearopt.base.tolerance import meets, round_bound
from nearopt.base.typing import Bools, Floats
from nearopt.problems.cells.flows import Flow, serve_most
from nearopt.problems.cells.network import Network
from nearopt.problems.cells.plan import CellPlan
from nearopt.toolbox.compiled import SLICE, compiled

_FIRST_HEAT = 0.06
"""The first temperature, in open stations' mean profits."""
_COOLING = 0.06
_DRAWS = 8


class Walk(NamedTuple):
    is_open: Bools
    best: Bools
    values: Floats
    """Those of the present and of the best choice."""


def anneal(
    network: Network,
    start: CellPlan,
    bound: float,
    step: float,
    effort: float,
    rng: np.random.Generator,
    run: Run,
) -> CellPlan:
    flow, (is_open, _) = Flow.on(network), network.unpacked(start)
    walk = Walk(is_open, is_open.copy(), np.full(2, serve_most(network, flow, is_open, 0.0)))
    stations, work = len(is_open), 10 * len(network.station_of) + len(network.shares) + 100
    moves = int(effort * min(12 * stations**2, 500 * stations, max(60_000, 3e9 / work)))
    batch = int(np.clip(SLICE // work, 1, moves // 30 + 1))
    heat = _FIRST_HEAT * max(walk.values[0] / max(is_open.sum(), 1), 3 * network.profits.mean())
    done, plan = 0, _plan(network, flow, walk.best)
    run.report(plan, walk.values[1], bound)
    while (
        done < moves
        and not run.expired
        and not meets(round_bound(bound, step, "max"), walk.values[1], step)
    ):
        # Under a time limit that comes first, cool by the clock.
        progress, before = max(done / moves, run.seconds / run.time_limit), walk.values[1]
        _advance(network, flow, walk, heat * _COOLING**progress, rng.random((batch, _DRAWS)))
        done += batch
        if walk.values[1] > before:
            plan = _plan(network, flow, walk.best)
        run.report(plan, walk.values[1])
    return plan


def simple_bound(network: Network) -> float:
    """The most profit that the capacity which the budget buys could serve, all in fractions."""
    reach, demands = network.reach, network.demands
    wanted = np.bincount(network.station_of, demands[reach.items], len(network.costs))
    affordable = network.costs <= network.limit
    capacity = _knapsack(
        np.minimum(network.capacities, wanted) * affordable, network.costs, network.limit
    )
    is_reached = np.bincount(reach.items, affordable[network.station_of], len(demands)) > 0
    profits = network.profits * (is_reached | (demands == 0))
    return _knapsack(profits, demands, capacity * (1 + 1e-9)) * (1 + 1e-12)


def _knapsack(values: Floats, sizes: Floats, room: float) -> float:
    free = float(values[sizes == 0].sum())
    values, sizes = values[sizes > 0], sizes[sizes > 0]
    order = np.argsort(-values / sizes)
    before = np.append(0, np.cumsum(sizes[order]))[:-1]
    return free + float(values[order] @ np.clip((room - before) / sizes[order], 0, 1))


def _plan(network: Network, flow: Flow, is_open: Bools) -> CellPlan:
    serve_most(network, flow, is_open, 0.0)
    in_use = np.bincount(network.station_of, flow.amounts, len(is_open)) > 0
    return network.plan(in_use | network.required, flow.amounts)


@compiled
def _advance(network: Network, flow: Flow, walk: Walk, heat: float, draws: Floats) -> None:
    trial = np.empty(len(walk.is_open), dtype=np.bool_)
    for draw in draws:
        for station in range(len(trial)):
            trial[station] = walk.is_open[station]
        if _alter(network, trial, draw):
            floor = walk.values[0] + heat * np.log(draw[0])
            value = serve_most(network, flow, trial, floor)
            if value >= floor:
                is_best = value > walk.values[1]
                walk.values[0], walk.values[1] = value, max(value, walk.values[1])
                for station in range(len(trial)):
                    walk.is_open[station] = trial[station]
                    if is_best:
                        walk.best[station] = trial[station]


@compiled
def _alter(network: Network, is_open: Bools, draw: Floats) -> bool:
    """Close a station, open one or two, or both; then close others until the budget is kept."""
    reach, pairs_of, kind = network.reach, network.pairs_of, draw[1]
    closed = _pick(network, is_open, True, -1, draw[2]) if kind < 0.9 else -1
    opened = _pick(network, is_open, False, -1, draw[3]) if kind > 0.04 else -1
    if 0.04 < kind < 0.6 and closed >= 0 and reach.starts[closed + 1] > reach.starts[closed]:
        # A station that shares a client with the closed one.
        client = reach.items[
            reach.starts[closed] + int(draw[4] * (reach.starts[closed + 1] - reach.starts[closed]))
        ]
        count = pairs_of.starts[client + 1] - pairs_of.starts[client]
        near = network.station_of[pairs_of.items[pairs_of.starts[client] + int(draw[5] * count)]]
        opened = opened if is_open[near] else near
    if opened >= 0:
        is_open[opened] = True
    if closed >= 0:
        is_open[closed] = False
    spent = 0.0
    for station in range(len(is_open)):
        spent += network.costs[station] * is_open[station]
    second = (
        _pick(network, is_open, False, closed, draw[6]) if opened >= 0 and draw[7] < 0.3 else -1
    )
    if second >= 0 and spent + network.costs[second] <= network.limit:
        is_open[second] = True
    chance = draw[6]
    while spent > network.limit:
        chance = (97 * chance + draw[7]) % 1
        dropped = _pick(network, is_open, True, opened, chance)
        if dropped < 0:
            return False
        is_open[dropped], spent = False, 0.0
        for station in range(len(is_open)):
            spent += network.costs[station] * is_open[station]
    return opened >= 0 or closed >= 0


@compiled
def _pick(network: Network, is_open: Bools, state: bool, but: int, chance: float) -> int:
    """A random station that is open, or closed, and need not stay so; -1 if there is none."""
    count = 0
    for station in range(len(is_open)):
        count += is_open[station] == state and not network.required[station] and station != but
    rank = int(chance * count)
    for station in range(len(is_open)):
        rank -= is_open[station] == state and not network.required[station] and station != but
        if rank < 0:
            return station
    return -1
