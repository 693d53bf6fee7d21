"""Random instances for a sweep, each made only when it is needed."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from nearopt.base.checks import whole_number
from nearopt.core.problem import Problem
from nearopt.verification.stress.hunt import random_instance


@dataclass(frozen=True)
class Family:
    problem_type: type[Problem]
    sizes: list[int]
    seeds: range
    options: Mapping[str, Any]

    def __len__(self) -> int:
        return len(self.sizes) * len(self.seeds)

    def __iter__(self) -> Iterator[tuple[str, Problem]]:
        for size in self.sizes:
            for seed in self.seeds:
                yield (
                    f"size {size}, seed {seed}",
                    random_instance(self.problem_type, size, seed, self.options),
                )


def family(
    problem_type: type[Problem],
    sizes: int | Iterable[int],
    count: int = 10,
    *,
    seed: int = 0,
    **options: Any,
) -> Family:
    """`count` random instances of each size, for `sweep`."""
    checked = [
        whole_number("a size", size, 1)
        for size in (sizes if isinstance(sizes, Iterable) else [sizes])
    ]
    return Family(
        problem_type,
        checked,
        range(whole_number("seed", seed), seed + whole_number("count", count, 1)),
        options,
    )
