"""Four fire stations for an invented county, so that the longest drive is short."""

import nearopt as no

if __name__ == "__main__":
    problem = no.KCenter.example()
    print(no.verify(problem))

    # The sites with the best mean trip leave someone farther away.
    medians = no.solve(no.KMedian(**problem.arguments())).solution
    print(f"\nThe longest drive under k-median's plan: {problem.evaluate(medians):.1f} km")

    # A rule that k-center lacks goes into its model as one more row.
    model = problem.model()
    opened = model.variables("open")
    model.add(opened["Denton"] + opened["Lea"] >= 1, "one in a large town")
    result = no.solve(model)
    sites = [row["site"] for row in result.tables()["sites"]]
    print(f"With one in a large town: {sites}, {result}")
