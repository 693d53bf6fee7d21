"""The LP or MIP over only the sites and pairs that the root leaves in play.

**The bound.** The model has the root's fixings, which every solution of interest keeps. Each client
has only its nearest few sites, and if none of them opens it pays `beyond`, which is no more than
any other site would cost. So the model is a relaxation, and the solver's bound on it is true even
if time runs out. If every client also has an open site within what it pays, the model's optimum is
the problem's. Rows that a user has added go into the model as they were given.
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.result import Status, settle
from nearopt.base.run import Run
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.modeling.model import Model
from nearopt.modeling.program import Program, Settings
from nearopt.modeling.solving import minimize
from nearopt.problems.location.exact.neighbours import nearest_sites
from nearopt.problems.location.exact.root import Root
from nearopt.problems.location.exact.states import CLOSED, OPEN
from nearopt.problems.location.radius import SortedPairs, add_radius_rows
from nearopt.siting.distances import row_blocks

_LEAST_SHARE = 1e-12
"""A smaller share of a site is the solver's noise."""

_SERVICE_TOLERANCE = 1e-7
"""By how much the shares that serve a client may fall short of 1, as the solver's rows may."""


class Tuning(NamedTuple):
    """How large the model starts out, and how it grows.

    Attributes:
        spare_reach: A list goes past its multiplier by this share of the way from its first site.
        spare_sites: It has so many sites besides.
        added_sites: A list that is too short is doubled, and gets so many sites more.
        least_headroom: With real costs, the least headroom as a share of the incumbent's cost.
        headroom_growth: The factor on the headroom of a client that reaches its ceiling.
        most_pairs: A solver would take too long and too much memory on more.
    """

    spare_reach: float = 0.2
    spare_sites: int = 6
    added_sites: int = 4
    least_headroom: float = 1e-6
    headroom_growth: int = 16
    most_pairs: int = 1_500_000


TUNING = Tuning()


class CoreAnswer(NamedTuple):
    """What the core model gave.

    Attributes:
        bound: A lower bound on the solutions that the root's fixings leave.
        shares: How far the last model's solution opens each site, if it had one.
        solved: Whether the work was finished, so that longer lists would add nothing.
    """

    bound: float
    shares: Floats | None
    solved: bool


def solve_core(root: Root, run: Run, *, integer: bool) -> CoreAnswer:
    """Solve on short lists, and lengthen those of the clients that pay too little, until none does.

    Args:
        root: The root, whose multipliers say how long the lists must be.
        run: The clock, and where the MIP's bound is reported.
        integer: Whether to solve the MIP, and offer its solutions to the incumbent, or the LP.

    Returns:
        The best bound of any round, and the last round's solution.
    """
    incumbent = root.incumbent
    nearest_costs = root.lists.nearest_costs
    lengths = _first_lengths(root)
    headroom = np.full(len(nearest_costs), _first_headroom(root))
    bound = -np.inf
    shares = None

    while not run.expired:
        ceilings = nearest_costs + headroom
        pairs, sites = _pairs_in_play(root, lengths, ceilings)
        if len(pairs.costs) > TUNING.most_pairs:
            break

        answer = _solve(_model(root, pairs, sites, integer), run)
        bound = max(bound, answer.bound)
        if answer.shares is None:
            return CoreAnswer(bound, None if answer.solved else shares, answer.solved)

        shares = np.zeros(root.instance.shape[1])
        shares[sites] = answer.shares[: len(sites)]
        if integer:
            incumbent.offer(shares > 0.5)
            run.report(bound=incumbent.overall_bound(max(bound, root.bound)))
        if not answer.solved:
            break

        underpays = _underpaying_clients(root, shares, pairs.beyond)
        if not underpays.any() or (integer and bound > incumbent.cutoff):
            return CoreAnswer(bound, shares, solved=True)

        lengths[underpays] = 2 * lengths[underpays] + TUNING.added_sites
        headroom[underpays & (pairs.beyond == ceilings)] *= TUNING.headroom_growth
        if root.lists.length < min(lengths.max(), root.instance.shape[1]):
            root.lists = nearest_sites(root.instance, 2 * root.lists.length, run) or root.lists
    return CoreAnswer(bound, shares, solved=False)


def _solve(model: Model, run: Run) -> CoreAnswer:
    """One model's bound and values. `Model.solve` would also search for why it has no solution."""
    program, _ = model.program()
    settings = Settings()
    found = minimize(program, settings, run.part(), lambda _: run.report())
    if found.infeasible:
        return CoreAnswer(np.inf, None, solved=True)

    objective = None if found.values is None else found.objective
    status, bound = settle(objective, found.bound, "min", program.step, settings.solver)
    return CoreAnswer(-np.inf if bound is None else bound, found.values, status == Status.OPTIMAL)


def _first_lengths(root: Root) -> Ints:
    """For each client, how many sites that are not closed its list starts with."""
    multipliers = root.client_multipliers
    reach = multipliers + TUNING.spare_reach * (multipliers - root.lists.nearest_costs)
    is_in_play = root.node.states[root.lists.sites] != CLOSED
    is_in_reach = root.lists.costs <= reach[:, None]
    return np.asarray((is_in_reach & is_in_play).sum(axis=1) + TUNING.spare_sites)


def _first_headroom(root: Root) -> float:
    """The most that a client pays in the model beyond its nearest site.

    This keeps a cost such as 1e9 for "not allowed" from the solver. A solution in which some client
    pays so much is worse than the incumbent anyway.
    """
    headroom = 2 * root.avoidable_cost
    step = root.incumbent.step
    if step:  # whole costs stay whole
        return step * (headroom // step + 1)
    return max(headroom, TUNING.least_headroom * (root.incumbent.cost - root.instance.least_cost))


def _pairs_in_play(root: Root, lengths: Ints, ceilings: Floats) -> tuple[SortedPairs, Ints]:
    """The model's pairs, and the site that each of its columns stands for.

    A client's list ends at its length, at its nearest open site or at its ceiling.
    """
    lists = root.lists
    states = root.node.states[lists.sites]
    is_in_play = states != CLOSED
    is_too_far = is_in_play & (np.cumsum(is_in_play, axis=1, dtype=np.int32) > lengths[:, None])
    first_left_out = lists.costs.min(axis=1, where=is_too_far | (states == OPEN), initial=np.inf)
    beyond = np.minimum.reduce([first_left_out, lists.beyond, ceilings])

    clients, ranks = np.nonzero(is_in_play & (lists.costs < beyond[:, None]))
    sites = np.flatnonzero(root.node.states != CLOSED)
    columns = np.searchsorted(sites, lists.sites[clients, ranks])
    return SortedPairs(clients, columns, lists.costs[clients, ranks], beyond), sites


def _model(root: Root, pairs: SortedPairs, sites: Ints, integer: bool) -> Model:
    """The radius model on these pairs, whose costs are already weighted."""
    instance = root.instance
    model = Model()
    opened = model.add_variables(
        "open",
        len(sites),
        lower=root.node.states[sites] == OPEN,
        upper=1,
        integer=integer,
        cost=instance.opening_costs[sites],
    )
    model.add_rows("count", 1, [(0, opened, 1)], lower=instance.fewest_open, upper=instance.k)
    if instance.amendment is not None:
        _add_amended_rows(model, instance.amendment.program, instance.origin[sites])
    add_radius_rows(model, pairs, weights=np.ones(instance.shape[0]))
    return model.bind(None, whole=["farther"] if integer else [])


def _add_amended_rows(model: Model, program: Program, positions: Ints) -> None:
    """Add the user's rows, for a model whose first columns are the sites at these positions."""
    is_kept = np.isin(program.columns, positions)
    columns = np.searchsorted(positions, program.columns[is_kept])
    terms = [(program.rows[is_kept], columns, program.coefficients[is_kept])]
    lower, upper = program.row_lower, program.row_upper
    model.add_rows("amended", len(lower), terms, lower=lower, upper=upper)


def _underpaying_clients(root: Root, shares: Floats, beyond: Floats) -> Bools:
    """The clients that do not have a whole site's worth within what the model let them pay."""
    instance = root.instance
    used = np.flatnonzero(shares > _LEAST_SHARE)
    share_within = np.empty(instance.shape[0])
    for clients in row_blocks((instance.shape[0], len(used))):
        costs = instance.rows(clients, used) * instance.weights[clients, None]
        share_within[clients] = (costs <= beyond[clients, None]) @ shares[used]
    return share_within < 1 - _SERVICE_TOLERANCE
