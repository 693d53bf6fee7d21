"""Workbooks and map files, read back by other libraries than those that wrote them."""

import json
import sys

import geopandas
import numpy as np
import openpyxl
import pytest

import nearopt as no
from nearopt.cli.main import main
from nearopt.output import workbooks
from tests.siting.map_samples import (
    CLINICS,
    FEET,
    HOME_IDS,
    HOMES,
    PEOPLE,
    UTM,
    WEB_MERCATOR,
    clinics,
    homes,
    written,
)

pytestmark = pytest.mark.filterwarnings("error::nearopt.InputWarning")

SITE_OF_HOME = ["01", "01", "02", "02", "02"]


def two_clinics(crs=4326):
    people, sites = homes(crs).set_index("id"), clinics().set_index("id")
    return no.KMedian.from_points(people, 2, PEOPLE, site_points=sites)


def first_two(problem):
    return no.solve(problem, lambda _: [0, 1])


def layers_in(path):
    if path.suffix == ".geojson":
        features = geopandas.GeoDataFrame.from_features(json.loads(path.read_text()), crs=4326)
        return dict(list(features.groupby("layer")))
    return {
        name: geopandas.read_file(path, layer=name) for name in geopandas.list_layers(path).name
    }


def degrees_of(layer):
    return pytest.approx(layer.to_crs(4326).get_coordinates().to_numpy(), abs=1e-7)


@pytest.mark.parametrize("ending", [".geojson", ".gpkg"])
@pytest.mark.parametrize("crs", [4326, FEET, WEB_MERCATOR])
def test_a_saved_result_lands_in_the_right_place(crs, ending, tmp_path):
    no.save(first_two(two_clinics(crs)), tmp_path / "result.json")
    path = tmp_path / f"plan{ending}"
    no.save(no.load(tmp_path / "result.json"), path)

    layers = layers_in(path)
    assert layers["clients"].crs == (crs if ending == ".gpkg" else 4326)
    assert list(layers["clients"].client) == HOME_IDS
    assert list(layers["clients"].site) == list(layers["links"].site) == SITE_OF_HOME
    assert list(layers["sites"].weight) == [30, 75]
    assert list(layers["closed_sites"].site) == ["03"]
    assert np.array(HOMES) == degrees_of(layers["clients"])
    assert np.array(CLINICS[:2]) == degrees_of(layers["sites"])
    assert np.array([HOMES[2], CLINICS[1]]) == degrees_of(layers["links"][2:3])


def test_a_workbook_keeps_text_as_text(tmp_path):
    ids = [*HOME_IDS, "<r><t>x</t></r>", "http://a.example", "1e5", "{=A1}", "@x", 10**18 + 1]
    problem = no.KMedian.from_points(range(len(ids)), 2, clients=ids)
    no.save(first_two(problem), tmp_path / "plan.xlsx")

    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["sites", "clients", "summary"]
    [cells] = book["clients"].iter_cols(max_col=1, min_row=2)
    assert [cell.value for cell in cells] == list(map(str, ids))
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}
    assert list(book["sites"].values)[2] == ("7", 10, 10, 45)
    assert dict(book["summary"].values)["objective"] == 45


def test_tables_that_excel_could_not_take_as_they_are(tmp_path, monkeypatch):
    monkeypatch.setattr(workbooks, "_MOST_ROWS", 2)
    rows = [{"x": 1}, {"x": None, "y": True}, {"x": np.inf}]
    tables = {"a/b": rows, "Summary": [], "n" * 40: [], "n" * 41: []}
    workbooks.write_workbook(tmp_path / "book.xlsx", tables, {})
    book = openpyxl.load_workbook(tmp_path / "book.xlsx")
    names = ["a_b", "a_b (2)", "Summary", "n" * 31, "n" * 27 + " (2)", "summary (2)"]
    assert book.sheetnames == names
    assert list(book["a_b (2)"].values) == [("x",), ("inf",)]


def test_a_changed_model_shows_the_solvers_own_assignment(tmp_path):
    model = two_clinics(UTM).model()
    model += model.variables("open")["03"] == 0
    model += model.variables("assign")["007", "02"] == 0.25
    result = no.solve(model)
    for ending in (".gpkg", ".xlsx", ".html"):
        no.save(result, tmp_path / f"plan{ending}")

    layers = layers_in(tmp_path / "plan.gpkg")
    assert list(layers["clients"].weight) == PEOPLE
    assert list(layers["clients"].site) == SITE_OF_HOME
    split = layers["links"].query("client == '007'")
    assert dict(zip(split.site, split.share, strict=True)) == {"01": 0.75, "02": 0.25}
    assert layers["summary"].status[0] == "optimal"


@pytest.mark.parametrize(
    ("line", "links"),
    [
        ("facility-location --opening-costs 1", 5),
        ("k-center -k 2 --ignore weight", 5),
        ("capacitated-location --capacity 60", 5),
        ("budgeted-facility-location --opening-costs 1 --budget 3000 --ignore weight", 4),
        ("max-coverage --radius 750 --budget 2", 4),
        ("set-multicover --radius 8000 --ignore weight", 5),
    ],
)
def test_every_siting_problem_from_file_to_file(line, links, tmp_path):
    problem, *options = line.split()
    inputs = [written(homes(UTM), tmp_path / "homes.zip"), "--sites"]
    inputs.append(written(clinics(), tmp_path / "clinics.geojson"))
    outputs = [f"-o{tmp_path}/plan.{ending}" for ending in ("gpkg", "geojson", "xlsx")]
    assert main(["solve", problem, *map(str, inputs), *options, "-a", "mip", *outputs]) == 0

    for ending in ("gpkg", "geojson"):
        layers = layers_in(tmp_path / f"plan.{ending}")
        assert list(layers["clients"].client) == HOME_IDS
        assert np.array(HOMES) == degrees_of(layers["clients"])
        assert len(layers["links"]) == layers["clients"].site.count() == links
        assert set(layers["links"].site) == set(layers["sites"].site)


def test_dispersion_has_sites_alone(tmp_path):
    problem = no.Dispersion.read(written(clinics(FEET), tmp_path / "clinics.shp"), 2)
    for ending in ("gpkg", "html"):
        no.save(first_two(problem), tmp_path / f"plan.{ending}")
    layers = layers_in(tmp_path / "plan.gpkg")
    assert list(layers) == ["sites", "closed_sites", "summary"]
    assert list(layers["sites"].nearest) == ["02", "01"]
    assert np.array(CLINICS[:2]) == degrees_of(layers["sites"])


@pytest.mark.long
def test_a_report_writes_its_checks_and_its_best_solution(tmp_path):
    report = no.verify(two_clinics(), lambda _: [0, 2])
    no.save(report, tmp_path / "report.xlsx")
    no.save(report, tmp_path / "report.geojson")
    assert openpyxl.load_workbook(tmp_path / "report.xlsx").sheetnames[:2] == ["checks", "sites"]
    assert list(layers_in(tmp_path / "report.geojson")["sites"].site) == ["01", "02"]


def test_a_planners_question_as_a_workbook(tmp_path):
    answer = no.service_levels(two_clinics(), ["01", "02"])
    answer.write(tmp_path / "service.xlsx")
    book = openpyxl.load_workbook(tmp_path / "service.xlsx")
    assert book.sheetnames == [*answer.tables(), "summary"]
    assert {row[0] for row in book["clients"].values} == {"client", *HOME_IDS}


def test_a_link_is_cut_at_the_date_line(tmp_path):
    problem = no.KMedian.from_points([(-16, 179), (-18, 181)], 1, distance="great-circle")
    no.save(no.solve(problem, lambda _: [0]), tmp_path / "fiji.geojson")
    link = layers_in(tmp_path / "fiji.geojson")["links"].geometry.iloc[1]
    assert link.wkt == "MULTILINESTRING ((-179 -18, -180 -17), (180 -17, 179 -16))"


def test_points_in_a_plane_claim_no_place_on_the_globe(tmp_path):
    result = first_two(no.KMedian.from_points([(0, 0), (3, 4), (600, 8)], 2))
    no.save(result, tmp_path / "plan.gpkg")
    clients = layers_in(tmp_path / "plan.gpkg")["clients"]
    assert (clients.crs, list(clients.geometry.x)) == (None, [0, 3, 600])
    with pytest.warns(no.InputWarning, match="not placed on the globe"):
        no.save(result, tmp_path / "plan.geojson")


def test_what_cannot_be_written_is_refused(tmp_path, capsys):
    with pytest.raises(no.InputError, match="give a result"):
        no.save(two_clinics(), tmp_path / "plan.xlsx")
    with pytest.raises(no.InputError, match="no solution"):
        no.save(no.solve(two_clinics().replace(forbidden=["01", "02"])), tmp_path / "plan.gpkg")
    assert main(["solve", "caching", "-o", f"{tmp_path}/plan.geojson"]) == 2
    assert "a map needs clients and sites with coordinates" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []

    path = written(homes(), tmp_path / "homes.gpkg")
    assert main(["solve", "k-median", f"{path}:homes", "-k", "1", "-o", str(path)]) == 2
    assert "is an input" in capsys.readouterr().err


def test_only_a_geopackage_needs_the_extra(tmp_path, monkeypatch):
    result = first_two(two_clinics())
    for library in ("geopandas", "pyogrio", "pyproj"):
        monkeypatch.setitem(sys.modules, library, None)
    for ending in ("geojson", "xlsx", "html"):
        no.save(result, tmp_path / f"plan.{ending}")
    with pytest.raises(no.InputError, match=r"pip install 'nearopt\[geo\]'"):
        no.save(result, tmp_path / "plan.gpkg")
    assert len(list(tmp_path.iterdir())) == 3
