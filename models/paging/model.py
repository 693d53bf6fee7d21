"""Finding one user of an invented network, where busy cells cost more to page."""

from pathlib import Path

import nearopt as no

if __name__ == "__main__":
    problem = no.Paging.read(Path(__file__).with_name("log.csv"), 3, user="ines", congestion=True)
    print(no.verify(problem))
    print(f"\nCost in 1 to 5 rounds: {[round(cost, 1) for cost in problem.cost_curve(5)]}")

    scheme = no.solve(problem, "ptas", epsilon=0.2)
    print(f"The LP that worked, of {scheme.details['guesses']} guesses:")
    print(problem.guess_model(**scheme.details["guess"]))
