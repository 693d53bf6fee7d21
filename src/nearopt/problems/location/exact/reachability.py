"""A first solution where pairs are forbidden, which is a set cover problem in itself."""

import numpy as np

from nearopt.base.result import Status
from nearopt.core.algorithm import Outcome
from nearopt.modeling.model import Model
from nearopt.problems.location.exact.incumbent import Incumbent


def reach_everyone(incumbent: Incumbent) -> Outcome | None:
    """Give the incumbent a valid solution, or return the outcome that says why there is none."""
    instance = incumbent.instance
    clients, sites = instance.shape
    model = Model()
    opened = model.add_variables(
        "open", sites, lower=instance.required, upper=1, integer=True, cost=1
    )
    rows, columns = np.nonzero(np.isfinite(instance.rows(slice(None))))
    model.add_rows("reach", clients, [(rows, opened[columns], 1)], lower=1)
    # Any k sites that reach everyone will do, so the solver need not prove the fewest.
    model.add_rows("count", 1, [(0, opened, 1)], lower=instance.k or 1, upper=instance.k or None)
    result = model.solve(run=incumbent.run.part())
    if result.status == Status.INFEASIBLE:
        k, required = instance.whole.k, int(instance.whole.required.sum())
        choice = "no single site reaches" if k == 1 else f"no {k} sites together reach"
        among = f", with the {required} required among them" if required else ""
        reason = f"{choice} every client{among}: that takes more than k = {k} sites"
        return Outcome(infeasible=True, reason=reason)
    if result.values is None:
        return Outcome.timed_out()
    incumbent.offer(np.array(list(result.values["open"].values())) > 0.5)
    return None
