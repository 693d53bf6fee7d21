"""The page "Coming from spopt", against the optima that spopt 0.8.0 proved with HiGHS."""

import runpy
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pytest

import nearopt as no
from tests.examples import FENCE, ROOT

PAGE = (ROOT / "docs" / "coming-from-spopt.md").read_text(encoding="utf-8")
OPTIMA = {
    "LSCP": 8,
    "LSCP, predefined": 9,
    "LSCP, capacities": 8,
    "LSCPB": 145,  # counted from its sites; its objective adds 22 tracts that have no second site
    "MCLP": 875_247,
    "MCLP, predefined": 793_952,
    "PMedian": 2848268129.7145104,
    "PMedian, predefined": 3379747737.705476,
    "PMedian, capacities": 2918948381.9493346,
    "PCenter": 7403.063810849859,
    "PCenter, predefined": 7420.851345708706,
    "PDispersion": 8597.095919260391,
    "PDispersion, predefined": 8597.095919260384,
}
TIGHT_COVER = 10
K_NEAREST = 2273125007.6176205


def script(name):
    return runpy.run_path(str(ROOT / "models" / name / "model.py"))


@pytest.fixture(scope="module")
def city(data):
    """The road distances, the tracts and the sites."""
    pd = pytest.importorskip("pandas")
    names = (
        "SF_network_distance_candidateStore_16_censusTract_205_new.csv",
        "SF_demand_205_centroid_uniform_weight.csv",
        "SF_store_site_16_longlat.csv",
    )
    return [pd.read_csv(data / "spopt_sf" / name, dtype={"DestinationName": str}) for name in names]


@pytest.mark.long
def test_the_pages_calls_give_spopts_optima(city):
    pairs, _, stores = city
    cost = pairs.pivot(index="DestinationName", columns="name", values="distance")[stores["NAME"]]
    spread = no.Dispersion.from_points(stores[["lat", "long"]], 4, distance="great-circle")
    names = {
        "no": no,
        "np": np,
        "cost": cost.to_numpy(),
        "weights": pairs.groupby("DestinationName")["demand"].first()[cost.index].to_numpy(),
        "between_sites": spread.costs,
        "p": 4,
        "radius": 5000,
        "capacity": 300_000,
        "predefined": np.flatnonzero(stores["NAME"].isin(["Store_1", "Store_19"])).tolist(),
        "backup_coverage": script("backup-coverage")["backup_coverage"],
    }
    [calls] = [block["body"] for block in FENCE.finditer(PAGE) if "results = " in block["body"]]
    exec(calls, names)

    results = names["results"]
    assert {str(result.status) for result in results.values()} == {"optimal"}
    found = {name: result.objective for name, result in results.items()}
    assert found == pytest.approx(OPTIMA, rel=1e-9)
    tight = no.solve(names["problems"]["LSCP, capacities"].replace(capacities=110_000))
    assert (tight.status, tight.objective) == ("optimal", TIGHT_COVER)


@pytest.mark.long
def test_k_median_from_points_is_the_k_nearest_p_median(city):
    geopandas = pytest.importorskip("geopandas")
    tracts, stores = (
        geopandas.GeoSeries.from_xy(table["long"], table["lat"], crs=4326).to_crs(32610)
        for table in city[1:]
    )
    result = no.solve(no.KMedian.from_points(tracts, 4, city[1]["POP2000"], site_points=stores))
    assert (result.status, result.objective) == ("optimal", pytest.approx(K_NEAREST, rel=1e-9))


def test_the_page_lists_these_optima():
    for optimum in [*OPTIMA.values(), TIGHT_COVER, K_NEAREST]:
        text = f"{optimum:,}" if isinstance(optimum, int) else f"{optimum:,.2f}"
        assert f"| {text} |" in PAGE


def test_flow_refuelling_gives_spopts_optima():
    example = script("flow-refuelling")
    roads = nx.Graph()
    roads.add_weighted_edges_from(example["KILOMETRES"])
    arguments = roads, example["DRIVERS"], example["RANGE"]
    served = [example["flow_refuelling"](*arguments, k).solve().objective for k in range(1, 5)]
    assert served == pytest.approx([150, 270, 455, 615])


def can_drive(roads, path, stations, reach):
    """Drive there and back twice. The first time only brings the charge to its steady state."""
    charge = -np.inf
    for lap in range(2):
        for here, there in pairwise(path + path[-2::-1]):
            charge = (reach if here in stations else charge) - roads[here][there]["weight"]
            if lap == 1 and charge < 0:
                return False
    return True


@pytest.mark.parametrize("seed", range(4))
def test_flow_refuelling_against_driving_every_trip(seed):
    rng = np.random.default_rng(seed)
    roads = nx.Graph()
    for node in range(1, 8):
        roads.add_edge(node, int(rng.integers(node)), weight=int(rng.integers(10, 70)))
    drivers = {trip: int(rng.integers(1, 99)) for trip in combinations(range(8), 2)}
    paths = {trip: nx.shortest_path(roads, *trip) for trip in drivers}

    most = max(
        sum(count for trip, count in drivers.items() if can_drive(roads, paths[trip], chosen, 100))
        for chosen in combinations(roads, 3)
    )
    model = script("flow-refuelling")["flow_refuelling"](roads, drivers, 100, 3)
    assert model.solve().objective == pytest.approx(most)
