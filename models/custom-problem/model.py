"""A problem of your own: the knapsack, with a greedy rule that keeps 1/2 and one that does not."""

import pulp

import nearopt as no


def by_density(problem: "Knapsack") -> list[int]:
    packed, room = [], problem.room
    for item in sorted(problem.items, key=lambda i: -problem.values[i] / problem.sizes[i]):
        if problem.sizes[item] <= room:
            packed.append(item)
            room -= problem.sizes[item]
    return packed


def density_or_best_item(problem: "Knapsack") -> list[int]:
    singles = [[item] for item in problem.items if problem.sizes[item] <= problem.room]
    return max([by_density(problem), *singles], key=problem.evaluate)


class Knapsack(no.Problem):
    sense = "max"
    algorithms = (no.Algorithm("density-or-best-item", density_or_best_item, no.Guarantee(0.5)),)

    def __init__(self, values: list[int], sizes: list[int], room: int) -> None:
        self.values, self.sizes, self.room = values, sizes, room
        self.items = range(len(values))

    @classmethod
    def example(cls) -> "Knapsack":
        return cls(values=[4, 7, 60, 45], sizes=[2, 4, 48, 46], room=49)

    def evaluate(self, solution: list[int]) -> float:
        if len(set(solution)) < len(solution) or not set(solution) <= set(self.items):
            raise no.InvalidSolution("it must list distinct items")
        if sum(self.sizes[item] for item in solution) > self.room:
            raise no.InvalidSolution("the items do not fit")
        return sum(self.values[item] for item in solution)

    def model(self) -> no.Model:
        lp = pulp.LpProblem("knapsack", pulp.LpMaximize)
        take = [lp.add_variable(f"take_{item}", cat="Binary") for item in self.items]
        lp += pulp.lpDot(self.values, take)
        lp += pulp.lpDot(self.sizes, take) <= self.room
        return no.Model.from_pulp(lp, lambda value: [i for i in self.items if value(take[i]) > 0.5])


if __name__ == "__main__":
    print(no.verify(Knapsack.example(), [by_density, "density-or-best-item"], guarantee=0.5))
