"""A first solution where that is a hard problem in itself, which is left to a MIP solver.

That is so where some pairs are not allowed, which makes it set cover, and under a user's rows.
"""

from dataclasses import replace

import numpy as np

from nearopt.base.result import Status
from nearopt.base.run import Run
from nearopt.core.algorithm import Outcome
from nearopt.modeling.amendment import Amendment
from nearopt.modeling.model import Model
from nearopt.modeling.program import Program, Settings
from nearopt.modeling.solving import minimize
from nearopt.problems.location.exact.groups import SiteGroups
from nearopt.problems.location.exact.incumbent import Incumbent
from nearopt.problems.location.reduced import Instance, Siting
from nearopt.siting.distances import Distances
from nearopt.toolbox.overtime import overtime

NO_CHOICE = "no choice of sites keeps all the added rows"


def reach_everyone(incumbent: Incumbent) -> Outcome | None:
    """Ask a MIP solver for sites that can serve every client.

    Args:
        incumbent: An incumbent with no solution yet, which is given the one that is found.

    Returns:
        None if there now is a solution, and otherwise the outcome that says why there is not.
    """
    instance = incumbent.instance
    if instance.amendment is not None:
        outcome = any_solution(instance.whole, instance.amendment, overtime(incumbent.run))
        if outcome.solution is None:
            return outcome
        incumbent.offer(np.isin(instance.origin, outcome.solution))
        return None

    result = _covering_model(instance).solve(run=incumbent.run.part())
    if result.status == Status.INFEASIBLE:
        return Outcome(infeasible=True, reason=_why_infeasible(instance.whole))
    if result.values is None:
        return Outcome.timed_out()

    shares = np.array(list(result.values["open"].values()))
    incumbent.offer(shares > 0.5)
    return None


def any_solution(siting: Siting, amendment: Amendment, run: Run) -> Outcome:
    """Ask a MIP solver for sites that keep a user's rows. Costs play no part.

    Args:
        siting: The problem's data, with the amendment's bounds.
        amendment: The rows.
        run: The clock.

    Returns:
        A solution with no bound, or the proof that there is none, unless time runs out.
    """
    groups = SiteGroups(_with_own_rules(amendment.program, siting))
    found = minimize(groups.merged, Settings(), run.part(), lambda _: run.report())
    if found.infeasible:
        return Outcome(infeasible=True, reason=NO_CHOICE)
    if found.values is not None:
        return Outcome(groups.open_sites(found.values))
    if found.stopped:
        return Outcome.timed_out()
    return Outcome(reason="the solver could not tell whether the added rows leave a solution")


def _with_own_rules(program: Program, siting: Siting) -> Program:
    """A program on the sites, with rows for their number and for reaching every client."""
    sites = len(siting.allowed)
    lower, upper = siting.required.astype(float), siting.allowed.astype(float)
    program = replace(program, lower=lower, upper=upper)
    program = program.with_row(
        np.arange(sites), np.ones(sites), lower=siting.k or 1, upper=siting.k or np.inf
    )
    if isinstance(siting.costs, Distances):
        return program

    may_serve = np.isfinite(siting.costs)
    may_serve = may_serve[~may_serve.all(axis=1)]
    _, columns = np.nonzero(may_serve)
    return replace(
        program,
        starts=np.append(program.starts, program.starts[-1] + may_serve.sum(axis=1).cumsum()),
        columns=np.append(program.columns, columns),
        coefficients=np.append(program.coefficients, np.ones(len(columns))),
        row_lower=np.append(program.row_lower, np.ones(len(may_serve))),
        row_upper=np.append(program.row_upper, np.full(len(may_serve), np.inf)),
    )


def _covering_model(instance: Instance) -> Model:
    clients, sites = instance.shape
    model = Model()
    opened = model.add_variables(
        "open", sites, lower=instance.required, upper=1, integer=True, cost=1
    )
    rows, columns = np.nonzero(np.isfinite(instance.rows(slice(None))))
    model.add_rows("reach", clients, [(rows, opened[columns], 1)], lower=1)
    # Any k sites that reach everyone will do, so the solver need not prove the fewest.
    model.add_rows("count", 1, [(0, opened, 1)], lower=instance.fewest_open, upper=instance.k)
    return model


def _why_infeasible(siting: Siting) -> str:
    k = siting.k
    required = int(siting.required.sum())
    choice = "no single site reaches" if k == 1 else f"no {k} sites together reach"
    among = f", with the {required} required among them" if required else ""
    return f"{choice} every client{among}: that takes more than k = {k} sites"
