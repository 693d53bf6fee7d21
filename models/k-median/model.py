"""Three clinics for the districts of an invented town."""

from pathlib import Path

import nearopt as no


def busiest(problem: no.KMedian) -> list[int]:
    """A rule of thumb to check: build where the most people live."""
    return problem.weights.argsort()[-problem.k :].tolist()


if __name__ == "__main__":
    problem = no.KMedian.read(Path(__file__).with_name("clinics.csv"), k=3)
    print(no.verify(problem, ["greedy", "local-search", busiest]))

    # A rule that k-median lacks goes into its model as one more row.
    model = problem.model()
    opened = model.variables("open")
    model += opened["Highmoor"] + opened["Quarry"] + opened["Fellgate"] >= 1, "one in the hills"
    result = no.solve(model)
    sites = [row["site"] for row in result.tables()["sites"]]
    print(f"\nWith one in the hills: {sites}, {result}")
