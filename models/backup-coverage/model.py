"""Cover every district with the fewest stations, and then as many districts as possible twice.

This is the backup coverage problem of Hogan and ReVelle (1986). A district with a second station
in reach is still covered while its first is busy.
"""

from pathlib import Path

import pulp

import nearopt as no


def backup_coverage(cover: no.SetMulticover) -> no.Model:
    """Among the cheapest covers, one that has the most elements in two sets or more."""
    least_cost = no.solve(cover).objective

    model = cover.model()
    model.add_variables("twice", cover.elements, upper=1, integer=True)
    opened, twice = model.variables("copies"), model.variables("twice")
    cost = dict(zip(cover.set_ids, cover.costs, strict=True))
    model += pulp.lpSum(cost[site] * opened[site] for site in cost) <= least_cost, "no dearer"

    for position, element in enumerate(cover.elements):
        in_reach = [opened[cover.set_ids[site]] for site in cover.holders.at(position)]
        model += pulp.lpSum(in_reach) >= 1 + twice[element], f"backup of {element}"
    model.set_objective(pulp.lpSum(twice.values()), "max")
    return model


if __name__ == "__main__":
    districts = Path(__file__).parents[1] / "k-median" / "clinics.csv"
    cover = no.SetMulticover.read(districts, radius=4_000, ignore="weight")
    result = no.solve(backup_coverage(cover))
    stations = [row["set"] for row in result.tables()["sets"]]
    print(f"{len(stations)} stations reach every district within 4 km: {', '.join(stations)}")
    print(f"proven {result.status}: {result.objective:g} districts have a second one in reach")
