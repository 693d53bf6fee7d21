"""Where to advertise, to reach the most readers; and the most who see it only once."""

import nearopt as no

READERS = {"students": 12, "commuters": 30, "parents": 22, "retirees": 18, "athletes": 7}
OUTLETS = {
    "radio": ["commuters", "retirees"],
    "posters": ["students", "commuters", "athletes"],
    "newspaper": ["parents", "retirees"],
    "podcast": ["students", "parents"],
    "magazine": ["athletes"],
}
PRICES = {"radio": 5, "posters": 7, "newspaper": 6, "podcast": 4, "magazine": 1}

if __name__ == "__main__":
    problem = no.MaxCoverage(OUTLETS, budget=9, costs=PRICES, weights=READERS)
    print(no.verify(problem))
    print(f"\nExactly once: {no.solve(problem.replace(unique=True)).tables()['sets']}")
