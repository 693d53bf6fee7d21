"""Clients and sites from map files and GeoDataFrames, against distances on the ellipsoid."""

import gzip
import json
import sqlite3
import sys
import zipfile
from contextlib import closing

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import nearopt as no
from tests.siting.map_samples import (
    CLINIC_IDS,
    CLINICS,
    FEET,
    HOME_IDS,
    HOMES,
    PEOPLE,
    UTM,
    WEB_MERCATOR,
    clinics,
    homes,
    layer,
    true_metres,
    written,
)

pytestmark = pytest.mark.filterwarnings("error::nearopt.InputWarning")

TRUE = pytest.approx(true_metres(), rel=0.005)
SYSTEMS = [(4326, UTM), (FEET, 4326), (WEB_MERCATOR, FEET), (UTM, WEB_MERCATOR), (4269, 4269)]


@pytest.mark.parametrize("ending", [".geojson", ".gpkg", ".shp", ".zip"])
@pytest.mark.parametrize(("first", "second"), SYSTEMS)
def test_every_format_and_system_gives_metres(ending, first, second, tmp_path):
    client_file = written(homes(first), tmp_path / f"homes{ending}")
    site_file = written(clinics(second), tmp_path / f"clinics{ending}")
    problem = no.KMedian.read(client_file, 2, sites=site_file)
    assert problem.costs == TRUE
    assert (list(problem.clients), list(problem.sites)) == (HOME_IDS, CLINIC_IDS)
    assert problem.weights.tolist() == PEOPLE


@pytest.mark.parametrize("distance", [None, "euclidean", "great-circle"])
@pytest.mark.parametrize(("first", "second"), [*SYSTEMS, (4087, 4087), (32610, UTM), (6933, 4326)])
def test_geodataframes_give_metres(first, second, distance):
    problem = no.KMedian.from_points(
        homes(first), 1, site_points=clinics(second), distance=distance
    )
    assert problem.costs == TRUE


def test_read_finds_the_columns_of_a_geodataframe():
    sites = clinics(FEET).set_index("id").assign(capacity=[50, 60, 70])
    problem = no.CapacitatedLocation.read(homes(WEB_MERCATOR), sites=sites)
    assert (problem.costs, problem.capacities.tolist()) == (TRUE, [50, 60, 70])
    assert (list(problem.clients), list(problem.sites)) == (HOME_IDS, CLINIC_IDS)
    assert no.MaxCoverage.read(homes(), 1, radius=750, sites=clinics()).evaluate([1]) == 70
    with pytest.raises(no.InputError, match="the GeoDataFrame, feature 2, column 'population'"):
        no.KMedian.read(homes().assign(population=pd.array([1, None, 3, 4, 5])), 1)


@pytest.mark.parametrize("crs", [4326, WEB_MERCATOR])
def test_manhattan_distance_is_measured_on_a_flat_map(crs):
    corner = layer([(-74, 40), (-73.99, 40.01)], crs)
    problem = no.KMedian.from_points(corner, 1, distance="manhattan")
    assert problem.costs[0, 1] == pytest.approx(854 + 1110, abs=2)
    with pytest.raises(no.InputError, match="too far apart"):
        no.KMedian.from_points(layer([(-74, 40), (10, 50)], crs), 1, distance="manhattan")


def test_a_radius_is_in_metres_on_any_map(tmp_path):
    def covered(crs):
        sites = written(clinics(), tmp_path / f"clinics{crs}.geojson")
        path = written(homes(crs), tmp_path / f"homes{crs}.gpkg")
        return no.MaxCoverage.read(path, 1, radius=750, sites=sites).evaluate([1])

    assert covered(WEB_MERCATOR) == 70
    with pytest.warns(no.InputWarning, match="radius is taken in metres.*foot"):
        assert covered(FEET) == 70
    assert no.MaxCoverage.from_points(homes(), 750, 1, site_points=clinics()).evaluate([0]) == 2


def test_a_polygon_counts_as_a_point_inside_it(tmp_path):
    ring = shapely.box(0, 0, 900, 900) - shapely.box(100, 100, 800, 800)
    islands = shapely.box(2000, 0, 2100, 100) | shapely.box(3000, 0, 3100, 100)
    shapes = geopandas.GeoSeries([ring, islands], crs=UTM).translate(583_000, 4_507_000)
    from_file = no.KMedian.read(written(shapes, tmp_path / "wards.gpkg"), 1)
    for problem in (from_file, no.KMedian.from_points(shapes, 1)):
        points = problem.arguments()["costs"].origins
        assert shapely.contains_xy(shapes.to_numpy(), *points.T).all()


def test_layers_are_named_after_the_file(tmp_path):
    path = tmp_path / "city.gpkg"
    homes(UTM).to_file(path, layer="homes")
    clinics(FEET).to_file(path, layer="new clinics")
    assert no.KMedian.read(f"{path}:homes", 1, sites=f"{path}:new clinics").costs == TRUE
    with pytest.raises(no.InputError, match=r"several layers.*homes, new clinics"):
        no.KMedian.read(path, 1)
    with pytest.raises(no.InputError, match="did you mean 'homes'"):
        no.KMedian.read(f"{path}:home", 1)

    archive = written(homes(), tmp_path / "homes.zip")
    written(clinics(UTM), tmp_path / "clinics.shp")
    with zipfile.ZipFile(archive, "a") as both:
        for part in tmp_path.glob("clinics.*"):
            both.write(part, part.name.upper())
    assert no.KMedian.read(f"{archive}:homes", 1, sites=f"{archive}:CLINICS").costs == TRUE


def test_edits_to_a_geopackage_that_is_still_open_are_read(tmp_path):
    path = tmp_path / "homes.gpkg"
    homes().to_file(path, SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(path)) as editor:
        editor.execute("pragma journal_mode=wal")
        editor.execute("update homes set population = 9")
        editor.commit()
        assert no.KMedian.read(path, 1).weights.tolist() == [9] * 5


def test_a_table_goes_with_a_map_file(tmp_path):
    table = tmp_path / "homes.csv"
    pd.DataFrame(HOMES, columns=["lon", "lat"]).to_csv(table, index=False)
    sites = written(clinics(FEET), tmp_path / "clinics.shp")
    assert no.KMedian.read(table, 1, sites=sites).costs == TRUE

    homes(FEET).get_coordinates().to_csv(table, index=False)
    with pytest.warns(no.InputWarning, match="homes.csv has no coordinate system.*Long Island"):
        assert no.KMedian.read(table, 1, sites=sites).costs == TRUE
    with pytest.raises(no.InputError, match="not in degrees"):
        no.KMedian.read(table, 1, sites=written(clinics(), tmp_path / "clinics.geojson"))


def test_attributes_as_gis_programs_leave_them(tmp_path):
    sites = layer(
        CLINICS, kind=["a", "a", "b"], GEOID=CLINIC_IDS, opening_co=[1, 2, 3], lat=[0.5] * 3
    )
    sites["Shape_Area"] = 1.5
    path = written(sites, tmp_path / "sites.shp")
    problem = no.FacilityLocation.read(path)
    assert (list(problem.sites), problem.opening_costs.tolist()) == (CLINIC_IDS, [1, 2, 3])

    long_ids = [2**60 + 1, 2**60 + 2, 2**60 + 3]
    path = written(layer(CLINICS, id=long_ids), tmp_path / "long.gpkg")
    assert list(no.KMedian.read(path, 1).sites) == list(map(str, long_ids))
    assert no.KMedian.read(written(layer(CLINICS), tmp_path / "bare.shp"), 1).sites == (*"123",)


def test_geojson_under_any_name_with_ids_of_its_own(tmp_path):
    path = tmp_path / "clinics.json.gz"
    path.write_bytes(gzip.compress(clinics().set_index("id").to_json().encode("utf-16")))
    assert list(no.KMedian.read(path, 1).sites) == CLINIC_IDS


def test_a_layer_of_routes_is_a_list_of_pairs(tmp_path):
    columns = {"origin_id": [*"aabb"], "destination_id": [*"xyxy"], "total_cost": [1, 2, 3, 4]}
    lines = [shapely.LineString(HOMES[:2])] * 4
    path = written(geopandas.GeoDataFrame(columns, geometry=lines, crs=4326), tmp_path / "od.gpkg")
    assert no.KMedian.read(path, 1).costs.tolist() == [[1, 2], [3, 4]]


def test_a_shapefile_with_parts_missing(tmp_path):
    path = written(homes(), tmp_path / "homes.shp")
    path.with_suffix(".cpg").unlink()
    path.with_suffix(".prj").unlink()
    with pytest.warns(no.InputWarning, match="taken as longitude and latitude"):
        problem = no.KMedian.read(path, 1, sites=written(clinics(), tmp_path / "clinics.shp"))
    assert (problem.costs, list(problem.clients)) == (TRUE, HOME_IDS)

    (tmp_path / "clinics.dbf").replace(path.with_suffix(".dbf"))
    with pytest.raises(no.InputError, match="5 shapes but 3 rows"):
        no.KMedian.read(path, 1)
    path.with_suffix(".dbf").unlink()
    with pytest.raises(no.InputError, match=r"its \.dbf file is missing"):
        no.KMedian.read(path, 1)


@pytest.mark.parametrize("ending", [".geojson", ".gpkg", ".shp", ".zip"])
def test_a_file_that_is_cut_off(ending, tmp_path):
    path = written(homes(), tmp_path / f"homes{ending}")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(no.InputError, match=r"homes.*(damaged|no geometry)"):
        no.KMedian.read(path, 1)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"geometry": None}, "feature 2: it has no geometry"),
        ({"geometry": {"type": "LineString", "coordinates": HOMES}}, "feature 2: it is a LineStr"),
        ({"geometry": {"type": "Point", "coordinates": [5e5, 4e6]}}, r"no \(longitude, latitude"),
        ({"geometry": {"type": "Point", "coordinates": [np.nan, 4]}}, "feature 2: a coordinate"),
        ({"geometry": {"type": "Dot"}}, "feature 2: this is not a valid"),
        ({"properties": {"id": "007", "population": 1}}, "'007' is also on feature 1"),
        ({"properties": {"id": "x"}}, "feature 2, column 'population'"),
    ],
)
def test_a_faulty_feature_is_named(change, cause, tmp_path):
    document = json.loads(homes().to_json())
    document["features"][1] |= change
    path = tmp_path / "homes.geojson"
    path.write_text(json.dumps(document))
    with pytest.raises(no.InputError, match=cause):
        no.KMedian.read(path, 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('// exported\n{"type": "FeatureCollection"}', "line 1: the JSON is damaged"),
        ("[1, 2]", "not a GeoJSON FeatureCollection"),
        ('{"type": "Point", "coordinates": [1, 2]}', "not a GeoJSON FeatureCollection"),
        ('{"type": "FeatureCollection", "features": []}', "has no features"),
    ],
)
def test_geojson_with_no_features(text, cause, tmp_path):
    path = tmp_path / "homes.geojson"
    path.write_text(text)
    with pytest.raises(no.InputError, match=cause):
        no.KMedian.read(path, 1)


def test_a_saved_problem_keeps_its_system(tmp_path):
    problem = no.KMedian.from_points(homes(FEET), 1)
    no.save(problem, tmp_path / "problem.json")
    assert no.load(tmp_path / "problem.json").arguments()["costs"].crs == "EPSG:2263"


@pytest.mark.parametrize("ending", [".geojson", ".gpkg", ".zip"])
def test_without_the_extra_the_error_says_what_to_install(ending, tmp_path, monkeypatch):
    path = written(homes(), tmp_path / f"homes{ending}")
    for library in ("geopandas", "pyogrio", "pyproj"):
        monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(no.InputError, match=r"pip install 'nearopt\[geo\]'"):
        no.KMedian.read(path, 1)
