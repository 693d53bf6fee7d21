"""k-center and dispersion under added rows and narrower bounds, against every choice of sites."""

import warnings

import nearopt as no
from tests.soak import location_rows
from tests.soak.cases import SECONDS, Record, generator, shortcuts_off
from tests.soak.families import dispersion, k_center
from tests.soak.judge import false_claims

FAMILIES = {"rows-k-center": k_center, "rows-dispersion": dispersion}


def run_case(name, seed):
    """The `Record` of the instance and changes with this seed."""
    family = FAMILIES[name]
    rng = generator(name, seed)
    subject = family.SUBJECTS[1 if seed % 3 == 0 else 0]
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", no.InputWarning)
        problem = subject.draw(rng)
        objectives = dict(family.every_solution(problem))
        witnesses = list(objectives) or [()]
        changes = location_rows.draw_changes(rng, problem, witnesses[rng.integers(len(witnesses))])
        changes.cost[:] = 0  # other costs go to a MIP solver, which has a soak of its own

        model = changes.model(problem)
        with shortcuts_off(subject):
            results = {"exact": no.solve(model, seed=seed, time_limit=SECONDS)}
            results["no time"] = no.solve(model, time_limit=0)
        results["exact with shortcuts"] = no.solve(model, time_limit=SECONDS)

    record = Record()
    record.add_status("exact", results["exact"])
    for route, result in results.items():
        record.add_false(route, _false_claims(result, problem, changes, objectives))
    return record


def _false_claims(result, problem, changes, objectives):
    allowed = [objective for sites, objective in objectives.items() if changes.allow(sites)]
    if result.solution is not None:
        sites = tuple(result.solution)
        if sites not in objectives or not changes.allow(sites, location_rows.FORGIVEN):
            return [f"an invalid solution {sites}"]
        allowed.append(objectives[sites])

    best = (min if problem.sense == "min" else max)(allowed, default=None)
    return false_claims(result, problem.sense, best, bool(problem.objective_step))
