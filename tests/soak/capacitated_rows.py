"""Capacitated location under added rows, narrower bounds and other costs."""

import warnings
from fractions import Fraction

import numpy as np

import nearopt as no
from tests.soak.cases import SECONDS, Record, generator, shortcuts_off
from tests.soak.families import capacitated
from tests.soak.judge import false_claims
from tests.soak.location_rows import FORGIVEN, Changes, draw_changes

SUBJECTS = {f"rows-{subject.name}": subject for subject in capacitated.SUBJECTS}

_CANCELLED = Fraction(1, 10**14)
"""The share of its terms' sizes that a cost may lose in floats, where some terms are negative."""
_ROUTES = ({}, {"gap": 0.1}, {}, {"time_limit": 0})


def run_case(name, seed):
    """The `Record` of the instance and changes with this seed."""
    subject = SUBJECTS[name]
    rng = generator(name, seed)
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", no.InputWarning)
        problem = subject.draw(rng)
        costs = dict(capacitated.every_solution(problem))
        choices = list(costs) or [()]
        changes = draw_changes(rng, problem, choices[rng.integers(len(choices))])

        route = _ROUTES[seed % len(_ROUTES)]
        with shortcuts_off(subject):
            result = no.solve(changes.model(problem), seed=seed, **{"time_limit": SECONDS} | route)

    record = Record()
    if not route:
        record.add_status("model", result)
    record.add_false(f"model {route}", _false_claims(problem, changes, costs, result))
    return record


def _false_claims(problem, changes, costs, result):
    old_costs = Changes.of(problem).cost

    def extra(sites):
        return sum(Fraction(changes.cost[site]) - Fraction(old_costs[site]) for site in sites)

    totals = [cost + extra(sites) for sites, cost in costs.items() if changes.allow(sites)]
    if result.solution is not None:
        sites = result.solution[0]
        if not changes.allow(sites, FORGIVEN):
            yield f"the sites {sites} break the changes"
        # Its cost counts too, as it may use what is forgiven in a row or in a capacity.
        totals.append(capacitated.value(problem, result.solution) + extra(sites))

    best = min(totals, default=None)
    noise = _CANCELLED * Fraction(np.abs(changes.cost).sum() + old_costs.sum())
    if best is None or np.array_equal(changes.cost, old_costs) or noise * 10**9 <= abs(best):
        yield from false_claims(result, "min", best)
        return

    # Changed costs that nearly cancel leave an error that is large beside the optimum.
    highest = best + noise + abs(best) / 10**9
    if result.status == "infeasible" or (result.bound is not None and result.bound > highest):
        yield f"{result}, but the optimum is {float(best)!r}"
