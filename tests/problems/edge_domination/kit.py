"""What the conformance suite needs to know about edge domination."""

from itertools import combinations, count


def instance(kind, rng, scale):
    nodes = [(at, "x") if scale != 1 else at for at in range(int(rng.integers(2, 9)))]
    density = rng.uniform(0.2, 1)
    return kind(
        [pair for pair in combinations(nodes, 2) if rng.random() < density] or [nodes[:2]],
        nodes=nodes,
    )


def brute_force(problem):
    edges = [set(edge) for edge in problem.graph.edges]
    for size in count():
        for chosen in combinations(edges, size):
            if all(edge & set().union(*chosen) for edge in edges):
                return size
    return None


def spoiled(problem, solution):
    node = problem.nodes[0]
    yield from (
        None,
        3,
        [3],
        solution[1:],
        [*solution, solution[0][::-1]],
        [*solution, (node, node)],
    )
    yield [*solution, (node, "nowhere")]
