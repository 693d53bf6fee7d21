"""Shipping from three mills to four shops: an LP on a grid, and a rule of thumb checked on it."""

import numpy as np
import pulp

import nearopt as no

SUPPLY = {"North": 60, "River": 45, "Hill": 55}
DEMAND = {"Bow": 30, "Kew": 50, "Lee": 35, "Ham": 40}
FREIGHT = np.array([[4, 6, 9, 5], [7, 3, 4, 8], [5, 4, 7, 9]])


def transport() -> no.Model:
    """Tonnes from each mill to each shop, at the least freight."""
    model = no.Model()
    model.add_variables("ship", shape=(SUPPLY, DEMAND), cost=FREIGHT)
    ship = model.variables("ship")
    model.add({mill: pulp.lpSum(ship[mill, :]) <= SUPPLY[mill] for mill in SUPPLY}, "supply")
    model.add({shop: pulp.lpSum(ship[:, shop]) == DEMAND[shop] for shop in DEMAND}, "demand")
    return model


def cheapest_lane_first(_: no.Problem) -> dict[tuple[str, str], float]:
    """Fill the lanes in the order of their freight."""
    left = SUPPLY | DEMAND
    lanes = [(mill, shop) for mill in SUPPLY for shop in DEMAND]
    shipped = {}
    for position in np.argsort(FREIGHT, axis=None, kind="stable"):
        mill, shop = lanes[position]
        shipped[mill, shop] = min(left[mill], left[shop])
        left[mill] -= shipped[mill, shop]
        left[shop] -= shipped[mill, shop]
    return shipped


if __name__ == "__main__":
    report = no.verify(transport(), cheapest_lane_first)
    print(report, end="\n\n")
    print(report.baseline.values["ship"].array)
