"""What the conformance suite needs to know about the dispersion problem."""

from itertools import combinations, permutations

from tests.problems.location import kit

spoiled = kit.spoiled


def instance(kind, rng, scale):
    """Points or a table, at times with ties, one-way costs, and required or forbidden sites."""
    size = int(rng.integers(2, 10))
    k = int(rng.integers(2, size // 2 + 3)) if size > 2 else 2
    order = rng.permutation(size).tolist()
    rules = {}
    if rng.random() < 0.3:
        rules = {"required": order[1 : rng.integers(2, 4)], "forbidden": order[:1]}

    style = rng.integers(4)
    if style == 0:
        return kind(scale * rng.integers(0, 6, (size, size)), k, **rules)
    if style == 1:
        return kind(scale * 10 ** rng.uniform(-2, 2, (size, size)), k, **rules)
    if style == 2:
        corners = scale * rng.integers(0, 4, (size, 2))
        return kind.from_points(corners, k, distance="manhattan", **rules)
    return kind.from_points(scale * rng.random((size, 2)), k, distance="euclidean", **rules)


def every_solution(problem):
    """Each valid set of sites, with its objective."""
    sites = [site for site in range(problem.shape[1]) if site not in problem.forbidden]
    rows = problem.costs.tolist()
    for chosen in combinations(sites, problem.k):
        if set(problem.required) <= set(chosen):
            yield chosen, min(rows[one][other] for one, other in permutations(chosen, 2))


def brute_force(problem):
    """The optimum by trying every choice of sites, or None if there is no solution."""
    return max((spacing for _, spacing in every_solution(problem)), default=None)
