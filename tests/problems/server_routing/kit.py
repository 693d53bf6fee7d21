"""What the conformance suite needs to know about server routing."""

import math
from itertools import pairwise, permutations, product

import networkx as nx
import numpy as np


def instance(kind, rng, scale):
    count, shape = int(rng.integers(1, 6)), rng.choice(["line", "half", "plane", "graph"])
    draw = rng.integers if rng.random() < 0.6 else rng.uniform
    rest = int(rng.integers(1, 5)), str(rng.choice(["makespan", "latency"]))
    releases = np.sort(draw(0, 7, count)) * scale
    if shape == "graph":
        pairs = [*pairwise("abcde"), "ad", "be"]
        edges = [(*pair, scale * float(draw(0, 5))) for pair in pairs]
        return kind(releases, rng.choice([*"abcde"], count), *rest, edges=edges, origin="b")
    points = draw(0 if shape == "half" else -3, 4, (count, 1 + (shape == "plane")))
    return kind(releases, points * scale, *rest)


def brute_force(problem):
    distance, origin = math.dist, problem.space.origin
    if problem.edges:
        graph, origin = nx.Graph(), problem.origin
        graph.add_weighted_edges_from(problem.edges)
        lengths = nx.floyd_warshall(graph)
        distance = lambda one, other: lengths[one][other]  # noqa: E731

    def cost(order, breaks):
        times, time, here = [], 0, origin
        for request, is_new in zip(order, (False, *breaks), strict=True):
            time, here = (0, origin) if is_new else (time, here)
            time = max(time + distance(here, problem.points[request]), problem.releases[request])
            times.append(time)
            here = problem.points[request]
        return max(times) if problem.objective == "makespan" else sum(times) / len(times)

    count = len(problem.releases)
    cuts = [c for c in product((False, True), repeat=count - 1) if sum(c) < problem.servers]
    return min(cost(order, breaks) for order in permutations(range(count)) for breaks in cuts)


def spoiled(problem, solution):
    yield from (None, [*solution, ()], [[(1,)]])
    if problem.distances[-1].max() > 0:
        yield []
        yield [[(time / 2, *place) for time, *place in route] for route in solution]


def with_other_future(problem, at, rng):
    later = problem.releases[at - 1] + problem.releases.max() * (0.1 + rng.random(3))
    future = [problem.points[point] for point in rng.integers(0, len(problem.points), 3)]
    if not problem.edges:
        future = [point * rng.uniform(0.1, 3) for point in future]
    releases, points = [*problem.releases[:at], *later], [*problem.points[:at], *future]
    return problem.replace(releases=releases, points=points, ids=None)


def past(problem, solution, at):
    """What is done by the last release that both futures share, and where the servers were."""
    now, done = problem.releases[at - 1], problem.completion_times(solution)[:at]
    places = [
        round(
            np.interp(0.99 * now, *zip(*((w[0], w[axis]) for w in route), strict=True))
            / (now or 1),
            9,
        )
        for route in solution
        for axis in range(1, len(route[0]) * (not problem.edges))
    ]
    return [round(time / now, 9) if time < now else None for time in done], places
