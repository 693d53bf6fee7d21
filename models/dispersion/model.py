"""Four stores of fuel in an invented county, so far apart that no accident reaches two."""

import nearopt as no

if __name__ == "__main__":
    problem = no.Dispersion.example()
    print(no.verify(problem))

    # There is a store at Denton already, and none may be built at the harbour.
    result = no.solve(problem.replace(required=["Denton"], forbidden=["Quay"]))
    print(f"\nWith Denton and without Quay: {result}")
    for row in result.tables()["sites"]:
        print(f"{row['site']} is {row['cost']:.1f} km from {row['nearest']}")
