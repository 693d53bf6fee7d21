import numpy as np
import pytest

import nearopt as no
from nearopt.toolbox.monge import METHODS
from tests.problems.line_median import kit
from tests.support import near


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_it_agrees_with_the_general_k_median(method, directed):
    problem = no.LineMedian.random(60, 1, k=6, directed=directed)
    offsets = problem.positions[:, None] - problem.positions
    general = no.KMedian(
        np.where(directed & (offsets < 0), np.inf, abs(offsets)), 6, problem.weights
    )
    assert no.solve(problem, row_minima=method).objective == near(no.solve(general).objective)


@pytest.mark.parametrize("seed", range(40))
def test_far_positions_and_wild_weights_stay_accurate(seed):
    rng = np.random.default_rng(seed)
    positions = 1e9 * rng.integers(1, 2 + seed % 3, 10) + rng.random(10) * [1, 1e-3][seed % 2]
    weights = 10.0 ** rng.uniform(-9, 9, 10) if seed % 5 == 0 else rng.random(10)
    problem = no.LineMedian(positions, 4, weights, directed=seed > 19)
    result = no.solve(problem)
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(kit.brute_force(problem), rel=1e-9, abs=0),
    )


def test_far_clusters_of_many_points_cost_what_they_do_apart():
    cluster = np.random.default_rng(0).integers(2**20, size=20_000) / 2**20
    result = no.solve(no.LineMedian(np.append(cluster, cluster + 1e9), 2))
    assert (result.status, result.objective) == (
        "optimal",
        near(2 * abs(cluster - np.median(cluster)).sum()),
    )


@pytest.mark.parametrize("seed", range(30))
def test_the_online_form_knows_the_optimum_after_every_point(seed):
    rng, k, directed = np.random.default_rng(seed), 1 + seed % 3, seed % 2 == 0
    positions, weights = np.sort(rng.integers(25, size=11)) / 4, rng.integers(4, size=11)
    line = no.OnlineLineMedian(k, directed=directed)
    for count in range(1, 12):
        so_far = no.LineMedian(positions[:count], min(k, count), weights[:count], directed=directed)
        assert (
            line.add(positions[count - 1], weights[count - 1])
            == kit.brute_force(so_far)
            == so_far.evaluate(line.servers)
        )


def test_a_point_from_the_wrong_side_changes_nothing():
    line = no.OnlineLineMedian(1)
    line.add(5)
    with pytest.raises(no.InputError, match="from left to right"):
        line.add(4)
    assert line.add(7) == 2


def test_repeated_points():
    assert no.solve(no.LineMedian(np.repeat([0, 10, 100], 10_000), 2)).objective == 100_000


def test_a_table_gives_ids_and_weights(write):
    problem = no.LineMedian.read(write("Stop;km;Weight\nb;2,5;1\na;-1;3\n"), 1)
    assert no.solve(problem).tables()["servers"] == [
        {"server": "a", "position": -1, "points": 2, "cost": 3.5}
    ]
    with pytest.raises(no.InputError, match="k is 3, but there are only 2 points"):
        problem.replace(k=3)


def test_tables_keep_an_added_row_on_who_serves_whom():
    model = no.LineMedian([0, 1, 10], k=2, weights=[50, 1, 50]).model()
    model += model.variables("assign")[1, 0] <= 0.25
    result = no.solve(model)

    assert result.objective == near(0.25 * 1 + 0.75 * 9)
    rows = [row for row in result.tables()["points"] if row["point"] == 1]
    assert [(row["server"], row["share"]) for row in rows] == [(0, 0.25), (2, 0.75)]
    assert sum(row["cost"] for row in result.tables()["servers"]) == near(result.objective)
    assert "objective 7" in result.plot().axes[0].get_title()
