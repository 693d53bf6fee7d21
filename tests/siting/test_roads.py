"""Distances along road networks, as OSMnx holds and saves them."""

import sys
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

import nearopt as no
from nearopt.cli.main import main
from tests.siting.map_samples import FEET, UTM, layer, written

pytestmark = pytest.mark.filterwarnings("error::nearopt.InputWarning")

CORNERS = {11: (-74.0, 40.7), 12: (-73.99, 40.7), 13: (-73.99, 40.71), 14: (-74.0, 40.71)}
NEAR_CORNERS = [(x + 0.0003, y - 0.0002) for x, y in CORNERS.values()]
# A block with one-way streets around it, but for the last. The first has a longer twin.
AROUND_THE_BLOCK = [
    [0, 850, 1950, 1200],
    [3150, 0, 1100, 1950],
    [2050, 2900, 0, 850],
    [1200, 2050, 3150, 0],
]


def block(crs=4326):
    graph = nx.MultiDiGraph(crs=f"epsg:{crs}")
    for node, point in zip(CORNERS, layer(list(CORNERS.values()), crs).geometry, strict=True):
        graph.add_node(node, x=point.x, y=point.y, people=node - 10)
    streets = [(11, 12, 850), (11, 12, 990), (12, 13, 1100), (13, 14, 850)]
    for tail, head, length in [*streets, (14, 11, 1200), (11, 14, 1200)]:
        graph.add_edge(tail, head, length=length, travel_time=length / 10, oneway=length < 1200)
    return graph


def saved(graph, path):
    """OSMnx saves every attribute as text."""
    graph = graph.copy()
    for *_, data in [*graph.nodes(data=True), *graph.edges(data=True)]:
        data.update({name: str(value) for name, value in data.items()})
    nx.write_graphml(graph, path)
    return path


@pytest.mark.parametrize(("roads_crs", "points_crs"), [(4326, 4326), (UTM, 4326), (4326, FEET)])
def test_points_are_snapped_and_follow_one_way_streets(roads_crs, points_crs, tmp_path):
    graph = block(roads_crs)
    path = saved(graph, tmp_path / "roads.graphml")
    homes = layer(NEAR_CORNERS, points_crs, id=[*"abcd"], weight=[4, 3, 2, 1])
    problems = [
        no.KMedian.read(written(homes, tmp_path / "homes.gpkg"), 1, network=path),
        no.KMedian.from_points(homes, 1, homes.weight, network=graph),
        no.KMedian.from_graph(path, 1, "weight", clients=homes, sites=homes),
        no.KCenter.from_points(homes, 1, homes.weight, network=graph),
        no.CapacitatedLocation.from_points(homes, 9, weights=homes.weight, network=path),
    ]
    for problem in problems:
        assert problem.costs.tolist() == AROUND_THE_BLOCK
        assert problem.weights.tolist() == [4, 3, 2, 1]


def test_the_nodes_as_clients_and_sites(tmp_path):
    path = saved(block(), tmp_path / "roads.graphml.gz")
    assert no.KMedian.read(path, 1).costs.tolist() == AROUND_THE_BLOCK
    assert no.KMedian.read(f"{path}:travel_time", 1).costs[0, 1] == 85
    assert no.KMedian.from_graph(path, 1, "people").weights.tolist() == [1, 2, 3, 4]
    assert no.KMedian.from_graph(block(), 1, sites=[12]).costs.T.tolist() == [[850, 0, 2900, 2050]]
    with pytest.raises(no.InputError, match=r"roads.*no edge.*'speed'"):
        no.KMedian.read(f"{path}:speed", 1)


def test_dispersion_takes_the_shorter_way_between_two_sites():
    sites = layer(NEAR_CORNERS)
    assert no.Dispersion.from_graph(block(), 2, sites=sites).evaluate([0, 2]) == 1950
    assert no.Dispersion.from_points(sites, 2, network=block()).evaluate([1, 3]) == 1950


def test_coverage_along_roads_from_the_command_line(tmp_path, capsys):
    homes = tmp_path / "homes.csv"
    homes.write_text("lon,lat\n" + "".join(f"{x},{y}\n" for x, y in NEAR_CORNERS))
    roads = saved(block(), tmp_path / "roads.graphml")
    line = f"solve max-coverage {homes} --budget 1 --radius 1200 -a mip --json --network {roads}"
    assert main(line.split()) == 0
    assert '"objective": 3.0' in capsys.readouterr().out


def test_an_undirected_graph_keeps_the_directions_that_it_notes():
    graph = nx.MultiGraph(crs="epsg:4326")
    graph.add_nodes_from(block().nodes(data=True))
    for tail, head, data in block().edges(data=True):
        graph.add_edge(head, tail, **data, **{"from": tail, "to": head})
    assert no.KMedian.from_graph(graph, 1).costs.tolist() == AROUND_THE_BLOCK

    with pytest.warns(no.InputWarning, match="direction is lost of 4 one-way streets"):
        assert no.KMedian.from_graph(block().to_undirected(), 1).costs[1, 0] == 850


def test_parallel_edges_with_one_id_are_all_read(tmp_path):
    path = saved(block(), tmp_path / "roads.graphml")
    path.write_text(path.read_text().replace('id="1"', 'id="0"'))
    assert no.KMedian.read(path, 1).costs[0, 1] == 850


def test_places_that_are_far_or_cut_off():
    graph = block()
    graph.add_node("lamp", x=-74.0, y=40.69)
    homes = layer([*NEAR_CORNERS, (-74.0, 40.69)]).set_axis([*"abcd", "farm"])
    with pytest.warns(no.InputWarning, match=r"far from .* 1 client, 'farm' \(1,112 m\)"):
        assert no.KMedian.from_points(homes, 1, network=graph).costs[4, 1] == 850

    with pytest.raises(no.InputError, match="which is latitude"):
        no.KMedian.from_points(NEAR_CORNERS, 1, distance="great-circle", network=graph)

    graph.add_edge(11, "lamp", length=1112)
    with pytest.warns(no.InputWarning, match="cut off .* 1 client, 'farm'"):
        assert no.KMedian.from_points(homes, 1, network=graph).costs[4, 1] == np.inf


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (">1100<", ">long<", r"length of edge \('12', '13'\).*'long'"),
        (">1100<", ">nan<", "finite"),
        ("</graphml>", "", "cut off"),
        ('attr.name="x"', 'attr.name="east"', "needs an x and y"),
        ("<graphml", "<osm", "not GraphML"),
    ],
)
def test_a_faulty_network(old, new, cause, tmp_path):
    path = saved(block(), tmp_path / "roads.graphml")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(no.InputError, match=cause):
        no.KMedian.from_points(layer(NEAR_CORNERS), 1, network=path)


@pytest.mark.parametrize(("client_count", "site_count"), [(30, 4), (4, 30)])
def test_a_random_town_against_networkx(client_count, site_count):
    random = np.random.default_rng(client_count)
    places = random.uniform(0, 100, (40, 2))
    graph = nx.MultiDiGraph()
    graph.add_nodes_from((node, {"x": x, "y": y}) for node, (x, y) in enumerate(places))
    for tail, head in [*pairwise([*range(40), 0]), *random.integers(40, size=(90, 2)).tolist()]:
        graph.add_edge(tail, head, length=random.uniform(0, 9))
    clients, sites = (random.uniform(0, 100, (count, 2)) for count in (client_count, site_count))

    def node_of(point):
        return int(np.linalg.norm(places - point, axis=1).argmin())

    paths = dict(nx.all_pairs_dijkstra_path_length(graph, weight="length"))
    expected = [[paths[node_of(client)][node_of(site)] for site in sites] for client in clients]
    problem = no.KMedian.from_points(clients, 1, site_points=sites, network=graph)
    assert problem.costs == pytest.approx(np.array(expected))


def test_roads_in_degrees_need_no_extra(tmp_path, monkeypatch):
    in_degrees, projected = block(), block(UTM)
    for library in ("geopandas", "pyogrio", "pyproj"):
        monkeypatch.setitem(sys.modules, library, None)
    points = np.fliplr(NEAR_CORNERS)
    problem = no.KMedian.from_points(points, 1, distance="great-circle", network=in_degrees)
    assert problem.costs.tolist() == AROUND_THE_BLOCK
    assert no.KMedian.from_graph(projected, 1).costs.tolist() == AROUND_THE_BLOCK


def test_a_copy_and_a_saved_file_keep_the_places(tmp_path):
    problem = no.KMedian.from_points(layer(NEAR_CORNERS, UTM), 1, network=block())
    no.save(problem.replace(k=2), tmp_path / "problem.json")
    loaded = no.load(tmp_path / "problem.json")
    assert loaded == problem.replace(k=2)
    assert loaded.arguments()["costs"].positions.crs == f"EPSG:{UTM}"
    assert no.verify(loaded, lambda copy: [0, 2], time_limit=0).checks[0].result.objective == 2300
