"""Place charging stations, so that the most drivers can make their round trips.

This is the flow refuelling problem of Kuby and Lim (2005), in the formulation of Capar, Kuby, Leon
and Tsai (2013): a trip counts if each of its roads can be finished from some open station.
"""

from collections.abc import Hashable, Iterator, Mapping

import networkx as nx
import pulp

import nearopt as no

KILOMETRES = [
    ("Alby", "Brent", 40),
    ("Brent", "Corve", 55),
    ("Corve", "Dunn", 35),
    ("Dunn", "Esk", 60),
    ("Brent", "Firth", 45),
    ("Firth", "Gale", 50),
    ("Gale", "Dunn", 70),
    ("Corve", "Holm", 30),
]
DRIVERS = {
    ("Alby", "Esk"): 120,
    ("Alby", "Gale"): 90,
    ("Alby", "Holm"): 60,
    ("Firth", "Holm"): 45,
    ("Esk", "Holm"): 80,
    ("Gale", "Esk"): 70,
    ("Brent", "Dunn"): 150,
}
RANGE = 120


def stations_for_each_road(roads: nx.Graph, path: list, reach: float) -> Iterator[set]:
    """For each road of the round trip, the places from which a full charge gets to its end."""
    tour = path + path[-2:0:-1]  # there and back, and then the same again
    for end in range(len(tour)):
        places, driven = set(), 0.0
        for back in range(1, len(tour) + 1):
            driven += roads[tour[end - back]][tour[end - back + 1]]["weight"]
            if driven > reach:
                break
            places.add(tour[end - back])
        yield places


def flow_refuelling(
    roads: nx.Graph, drivers: Mapping[tuple[Hashable, Hashable], float], reach: float, count: int
) -> no.Model:
    """Open `count` stations for the most drivers, who take shortest paths there and back."""
    model = no.Model("max")
    model.add_variables("open", list(roads), upper=1, integer=True)
    model.add_variables("served", list(drivers), upper=1, cost=list(drivers.values()))
    opened, served = model.variables("open"), model.variables("served")

    model += pulp.lpSum(opened.values()) == count, "stations"
    for trip in drivers:
        path = nx.shortest_path(roads, *trip, weight="weight")
        for places in stations_for_each_road(roads, path, reach):
            model += served[trip] <= pulp.lpSum(opened[place] for place in places)
    return model


if __name__ == "__main__":
    roads = nx.Graph()
    roads.add_weighted_edges_from(KILOMETRES)
    for count in range(1, 5):
        result = flow_refuelling(roads, DRIVERS, RANGE, count).solve()
        stations = [place for place, is_open in result.values["open"].items() if is_open]
        print(f"proven {result.status}: {result.objective:g} drivers, with {', '.join(stations)}")
