"""Single-source capacitated location under added rows, narrower bounds and other costs."""

from fractions import Fraction

from tests.soak import location_rows
from tests.soak.families import single_source

SUBJECTS = {f"rows-{subject.name}": subject for subject in single_source.SUBJECTS}
SHARE = 0.15


class _Case(location_rows.Case):
    def every_solution(self, problem):
        return single_source.every_solution(problem)

    def sites_and_cost(self, solution):
        sites = tuple(solution.sites)
        try:
            cost = single_source.value(self.problem, solution)
        except AssertionError:
            return sites, None
        for site in sites:
            cost += Fraction(self.changes.cost[site]) - Fraction(self.problem.opening_costs[site])
        return sites, cost


def run_case(name, seed):
    """The `Record` of the instance and changes with this seed."""
    return location_rows.take_routes(_Case, SUBJECTS[name], name, seed)
