"""Couriers on a small road map, and what twice as many gain against the optimum."""

import nearopt as no

ROADS = [("depot", "mill", 4), ("depot", "dock", 3), ("mill", "farm", 2), ("dock", "farm", 6)]
CALLS = {"mill": 1, "dock": 2, "farm": 6}

if __name__ == "__main__":
    problem = no.ServerRouting([*CALLS.values()], CALLS, 2, edges=ROADS, origin="depot")
    print(no.verify(problem))
    print(problem.against_fewer(1, "return-home")[2:])
