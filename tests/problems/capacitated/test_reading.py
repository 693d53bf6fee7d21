"""Capacities, demands and weights in each kind of file."""

import pytest

import nearopt as no
from nearopt import CapacitatedLocation

pytestmark = pytest.mark.filterwarnings("error")

WAREHOUSE = "2 3\n9 3\n8 4\n5\n1 2\n6\n3 1\n2\n7 7\n"
HOLMBERG = "2 3\n9 3\n8 4\n5 6 2\n1 3 7\n2 1 7\n"


def amounts(problem):
    return problem.weights.tolist(), problem.demands.tolist(), problem.capacities.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y,demand,weight,capacity\na,0,0,1,10,5\nb,300,400,2,20,6\n",
        "id,x,y,population,capacity,demand\na,0,0,10,5,1\nb,300,400,20,6,2\n",
        "client,site,cost,weight,demand,capacity\na,a,0,10,1,5\na,b,500,10,1,6\n"
        "b,a,500,20,2,5\nb,b,0,20,2,6\n",
        ",a,b,weight,demand\na,0,500,10,1\nb,500,0,20,2\ncapacity,5,6,,\n",
        ",a,b,capacity\na,0,500,5\nb,500,0,6\ndemand,1,2,\nweight,10,20,\n",
    ],
)
def test_weights_and_demands_are_kept_apart_in_every_layout(write, text):
    problem = CapacitatedLocation.read(write(text))
    assert amounts(problem) == ([10, 20], [1, 2], [5, 6])
    assert problem.costs.tolist() == [[0, 500], [500, 0]]
    assert not problem.split


@pytest.mark.parametrize("heading", ["demand", "weight", "population"])
def test_a_lone_column_is_both_and_stays_the_demand_under_other_weights(write, heading):
    path = write(f"id,x,y,{heading}\na,0,0,1\nb,300,400,2\n")
    assert amounts(CapacitatedLocation.read(path, 7)) == ([1, 2], [1, 2], [7, 7])
    assert amounts(CapacitatedLocation.read(path, 7, weights=3)) == ([3, 3], [1, 2], [7, 7])
    assert amounts(CapacitatedLocation.read(path, 7, ignore="weight")) == ([1, 1], [1, 2], [7, 7])


def test_a_table_of_sites_needs_no_opening_costs(write):
    costs = write(",s,t\na,1,2\nb,4,0\n")
    sites = write("site,beds\nt,6\ns,5\n", "sites.csv")
    problem = CapacitatedLocation.read(costs, sites=sites, columns={"capacity": "beds"})
    assert problem.capacities.tolist() == [5, 6]


def test_a_file_without_capacities_says_how_to_give_them(write):
    with pytest.raises(no.InputError, match=r"has no capacities.*--capacity"):
        CapacitatedLocation.read(write("id,x,y\na,0,0\nb,300,400\n"))


def test_a_warehouse_files_costs_are_for_the_whole_demand(write):
    problem = CapacitatedLocation.read(write(WAREHOUSE))
    assert amounts(problem) == ([1, 1, 1], [5, 6, 2], [9, 8])
    assert problem.split
    assert problem.evaluate([0, 1, 0]) == 3 + 4 + 1 + 1 + 7
    assert not CapacitatedLocation.read(write(WAREHOUSE), split=False).split


def test_a_capacity_that_is_left_open_must_be_given(write):
    path = write(WAREHOUSE.replace("9 3\n8 4", "capacity 3\ncapacity 4"))
    with pytest.raises(no.InputError, match="leaves the capacity open"):
        CapacitatedLocation.read(path)
    assert CapacitatedLocation.read(path, capacity=7).capacities.tolist() == [7, 7]


def test_holmbergs_files_end_at_their_padding(write):
    expected = CapacitatedLocation.read(write(WAREHOUSE), split=False)
    padded = HOLMBERG + "\0" * 20
    assert CapacitatedLocation.read(write(padded), format="holmberg") == expected
    with pytest.warns(no.InputWarning, match="numbers after a run of NUL bytes"):
        assert CapacitatedLocation.read(write(padded + "3. 4.\n"), format="holmberg") == expected
    with pytest.raises(no.InputError, match="cut off"):
        CapacitatedLocation.read(write(HOLMBERG[:-4] + "\0" * 20), format="holmberg")


def test_the_two_median_formats(write):
    rounded = CapacitatedLocation.read(write(" 1 99\n 2 1 8\n 1 0 0 3\n 2 2 2 5\n"))
    assert amounts(rounded) == ([1, 1], [3, 5], [8, 8])
    assert (rounded.k, rounded.costs[0, 1], rounded.split) == (1, 2, False)

    real = CapacitatedLocation.read(write("2 1\n0 0 8 3\n2 2 9 5\n"))
    assert amounts(real) == ([1, 1], [3, 5], [8, 9])
    assert (real.k, real.costs[0, 1], real.split) == (1, pytest.approx(8**0.5), False)


def test_a_warehouse_file_with_four_numbers_a_line_is_not_taken_for_places(write):
    path = write("2 3\n9 3 8 4\n5 1 2\n6 3 1\n2 7 7\n")
    assert CapacitatedLocation.read(path) == CapacitatedLocation.read(write(WAREHOUSE, "w.txt"))


@pytest.mark.parametrize(
    ("text", "sites"),
    [
        ("id,x,y,capacity\na,0,0,inf\nb,300,400,6\n", None),
        ("client,site,cost,capacity\na,a,0,inf\na,b,5,6\nb,a,5,inf\nb,b,0,6\n", None),
        (",a,b\na,0,5\nb,5,0\ncapacity,inf,6\n", None),
        (",a,b\na,0,5\nb,5,0\n", "site,capacity\nb,6\na,inf\n"),
    ],
)
def test_a_capacity_may_be_infinite_in_every_layout(write, text, sites):
    problem = CapacitatedLocation.read(write(text), sites=sites and write(sites, "sites.csv"))
    assert problem.capacities.tolist() == [float("inf"), 6]


def test_an_empty_capacity_is_not_guessed(write):
    with pytest.raises(no.InputError, match=r"line 3, column 'capacity'.*inf for no limit"):
        CapacitatedLocation.read(write("id,x,y,capacity\na,0,0,5\nb,300,400,\n"))


def test_a_column_headed_demand_never_becomes_the_weight_unasked(write):
    path = write("id,x,y,demand,visits\na,0,0,1,10\nb,300,400,2,20\n")
    with pytest.warns(no.InputWarning, match="'demand' are not used"):
        problem = CapacitatedLocation.read(path, 7, columns={"demand": "visits"})
    assert amounts(problem) == ([10, 20], [10, 20], [7, 7])


def test_messages_about_capacities_name_the_table_of_sites(write):
    clients = write("id,x,y,demand\na,0,0,4\nb,300,400,4\n")
    with pytest.raises(no.InputError, match=r"bare\.csv has no capacities"):
        CapacitatedLocation.read(clients, sites=write("id,x,y\ns,0,400\n", "bare.csv"))
    with pytest.warns(no.InputWarning, match=r"small\.csv: its capacities.*capacitated-location"):
        no.KMedian.read(clients, 1, sites=write("id,x,y,capacity\ns,0,400,5\n", "small.csv"))


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y,capacity\na,0,0,\nb,300,400,6\n",
        "client,site,cost,capacity\na,a,0,\na,b,500,6\nb,a,500,\nb,b,0,6\n",
        ",a,b\na,0,500\nb,500,0\ncapacity,,6\n",
        ",a,b,capacity\na,0,500,\nb,500,0,6\n",
    ],
)
def test_gaps_do_no_harm_in_capacities_that_are_replaced_or_ignored(write, text):
    assert CapacitatedLocation.read(write(text), 7).capacities.tolist() == [7, 7]
    assert no.KMedian.read(write(text), 1, ignore="capacity").costs.tolist() == [[0, 500], [500, 0]]
