"""Staff for each four hours of a day, from the shifts that are on offer."""

from pathlib import Path

import nearopt as no

if __name__ == "__main__":
    problem = no.SetMulticover.read(Path(__file__).with_name("shifts.csv"))
    print(no.verify(problem))

    model = problem.model()
    model += model.variables("copies")["late"] <= 1, "few want the late shift"
    result = no.solve(model)
    print(f"\nWith one late shift at most: {result.tables()['sets']}, {result}")
