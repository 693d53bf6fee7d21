"""The caching problem."""

from collections.abc import Hashable, Iterable, Iterator
from functools import cached_property
from itertools import pairwise
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from nearopt.base.checks import seeded, whole_number
from nearopt.base.display import counted
from nearopt.base.errors import InputError, InvalidSolution
from nearopt.base.ids import LastNamed
from nearopt.base.result import Result, settle
from nearopt.base.run import Run
from nearopt.base.typing import Bools, Ints, Tables
from nearopt.core.algorithm import Algorithm, Outcome, by_name
from nearopt.core.baselines import OPTIMUM
from nearopt.core.dials import Dial, Tight
from nearopt.core.frozen import TABLE_OPTIONS, FrozenProblem, Option, columns_option, known_options
from nearopt.core.guarantee import Guarantee
from nearopt.core.online import OnlineProblem
from nearopt.core.policy import Policy
from nearopt.core.solve import AlgorithmLike, resolve, solve
from nearopt.modeling.model import Model
from nearopt.problems.caching import orders, policies, rules, traces
from nearopt.problems.caching.formulation import interval_model
from nearopt.problems.caching.plot import fault_curves, timeline
from nearopt.problems.caching.replay import evictions_in, faults_of

_PAPER = (
    "Boyar, Ehmsen and Larsen, Theoretical Evidence for the Superiority of LRU-2 over LRU "
    "for the Paging Problem, 2006"
)
_CLASSIC = "Sleator and Tarjan, Amortized Efficiency of List Update and Paging Rules, 1985"
_SIZE = Guarantee(lambda problem: problem.size, formula="k, the size")


def _intervals(problem: "Caching") -> Model:
    return interval_model(problem.numbers, problem.size, problem.named).bind(
        problem, whole=["held"]
    )


def _belady(problem: "Caching") -> Outcome:
    count = len(problem.page_ids)
    evicted = rules.furthest_in_future(problem.numbers, count, min(problem.size, count))
    faults = min(problem.size, count) + np.count_nonzero(evicted >= 0)
    return Outcome(problem.named(evicted), bound=int(faults))


class Caching(OnlineProblem, FrozenProblem):
    """Serve requests for pages from a cache that starts empty, with the fewest faults.

    A requested page is always loaded. A solution has, for each request, the page that is evicted
    before it, by name; or a set of pages; or None.

    >>> Caching("abcab", size=2).evaluate([None, None, "b", None, "c"])
    4.0
    """

    sense = "min"
    summary = "evict pages from a cache, online, with the fewest faults"
    setting_type = policies.Setting
    options = (
        Option("size", "how many pages the cache holds", "integer"),
        Option("format", "if it is not recognized: lines or table"),
        columns_option(traces.ROLES),
        *TABLE_OPTIONS[1:],
    )
    formulations = MappingProxyType({"intervals": _intervals})
    tight_families = MappingProxyType(
        {
            "lru-2": Tight("lru-2", traces.against_lru_2, lambda n: (4 + 16 * n) / (4 + 2 * n)),
            "lru": Tight("lru", traces.cycle, lambda k: k * (k + 1) / (k + 2 - 1 / k)),
        }
    )
    algorithms = by_name(
        Algorithm("exact", _belady, OPTIMUM, summary="evicts the page that is needed latest"),
        Algorithm(
            "lru",
            policies.LeastRecentlyUsed,
            _SIZE,
            _CLASSIC,
            summary="evicts the least recently used",
        ),
        Algorithm(
            "lru-2",
            policies.Lru2,
            Guarantee(lambda problem: 2 * problem.size, formula="2k"),
            _PAPER,
            summary="evicts the page whose last request but one is oldest",
        ),
        Algorithm(
            "lru-k",
            policies.LruK,
            Guarantee(lambda problem, history: history * problem.size, formula="k times history"),
            _PAPER,
            summary="the same, looking back `history` requests",
        ),
        Algorithm(
            "fifo",
            policies.FirstInFirstOut,
            _SIZE,
            _CLASSIC,
            summary="evicts the page loaded first",
        ),
        Algorithm("lfu", policies.LeastFrequentlyUsed, summary="evicts the least often requested"),
        Algorithm(
            "flush-when-full",
            policies.FlushWhenFull,
            _SIZE,
            summary="empties a full cache at a fault",
        ),
    )

    @known_options
    def __init__(self, requests: Any, size: int) -> None:
        self.page_ids, self.numbers = traces.numbered(requests)
        self.size = policies.Setting(size).size
        self._last_named = LastNamed()

    @cached_property
    def requests(self) -> tuple[Hashable, ...]:
        return tuple(self._names[self.numbers].tolist())

    @cached_property
    def _names(self) -> Any:
        """The pages by number, and None at -1."""
        return np.fromiter([*self.page_ids.labels, None], object, len(self.page_ids) + 1)

    @property
    def setting(self) -> policies.Setting:
        return policies.Setting(self.size)

    def stream(self) -> Iterator[Hashable]:
        return iter(self.requests)

    def play(self, policy: Policy, run: Run) -> Any:
        if not isinstance(policy, policies.Rule) or type(policy).step is not policies.Rule.step:
            return super().play(policy, run)
        return self.named(policy.serve(self.numbers, len(self.page_ids)))

    def named(self, evicted: Ints) -> tuple[Hashable, ...]:
        if not len(flushes := np.flatnonzero(evicted == rules.FLUSH)):
            return self._last_named.keep(tuple(self._names.take(evicted).tolist()), evicted)
        solution: list[Hashable] = [None] * len(evicted)
        for start, end in pairwise([0, *flushes.tolist()]):
            solution[end] = frozenset(self.requests[start:end])
        return tuple(solution)

    def evaluate(self, solution: Any) -> float:
        return float(np.count_nonzero(self.faults(solution)))

    def faults(self, solution: Any) -> Bools:
        """Whether each request is a fault."""
        if not isinstance(solution, list | tuple | np.ndarray) or len(solution) != len(
            self.numbers
        ):
            raise InvalidSolution(
                f"expected a page or None for each of {len(self.numbers)} requests"
            )
        if (known := self._last_named.positions(solution)) is None:
            times, victims = evictions_in(solution, self.page_ids)
        else:
            victims = known[times := np.flatnonzero(known >= 0)]
        return faults_of(self.numbers, self.page_ids, self.size, times, victims)

    def normalize(self, solution: Any) -> tuple[Hashable, ...]:
        try:
            if self._last_named.positions(solution) is None:
                hash(solution)
        except TypeError:
            listed = solution.tolist() if isinstance(solution, np.ndarray) else solution
            return tuple(frozenset(p) if isinstance(p, list | set) else p for p in listed)
        return tuple(solution)

    def worst_order(
        self, algorithm: AlgorithmLike, *, time_limit: float | None = None, seed: int = 0
    ) -> Result:
        """The ordering of the requests with the most faults. It is proven if they are few."""
        chosen, count = resolve(self, algorithm), len(self.page_ids)
        is_built_in = getattr(chosen.function, "__module__", "") == policies.__name__

        def faults(order: list[int]) -> int:
            if not is_built_in or chosen.function is policies.FlushWhenFull:
                return int(solve(Caching(self._names[order], self.size), chosen).objective or 0)
            evicted = chosen.invoke(self.setting, 0, run).serve(np.array(order), count)
            return min(count, self.size) + int(np.count_nonzero(evicted >= 0))

        if chosen.randomized:
            raise InputError("a worst ordering needs an algorithm that is not randomized")
        # A request right after one for the same page is never a fault.
        others = len(self.numbers) - int(np.bincount(self.numbers).max())
        ceiling = (
            count if is_built_in and count <= self.size else min(len(self.numbers), 2 * others + 1)
        )
        run = Run(time_limit, chosen.name)
        order, most, bound = orders.worst_order(
            self.numbers.tolist(), faults, ceiling, is_built_in, seed, run
        )
        status, _ = settle(most, bound, "max", 1, chosen.name)
        return Result(
            status, tuple(self._names[order]), float(most), float(bound), run.seconds, run.name
        )

    def compare_worst_orders(
        self, first: AlgorithmLike, second: AlgorithmLike, **settings: Any
    ) -> orders.Comparison:
        """The two algorithms' faults, each on its own worst ordering."""
        one: Any = self.worst_order(first, **settings)
        other: Any = self.worst_order(second, **settings)
        low, high = one.objective / other.bound, one.bound / other.objective
        return orders.Comparison(one, other, low if low == high else None, (low, high))

    def plot_sizes(
        self,
        algorithms: Iterable[AlgorithmLike] = ("exact", "lru", "lru-2", "fifo", "lfu"),
        sizes: Any = None,
        ax: Any = None,
    ) -> Any:
        """A figure of each algorithm's faults against the size of the cache."""
        if sizes is None:
            sizes = np.unique(np.linspace(1, len(self.page_ids), 25).round())
        caches = [self.replace(size=size) for size in sizes]
        curves = {
            resolve(self, a).name: [solve(c, a).objective for c in caches] for a in algorithms
        }
        return fault_curves([cache.size for cache in caches], curves, len(self.numbers), ax)

    def plot(self, solution: Any, ax: Any = None) -> Any:
        return timeline(
            self.numbers, self.page_ids.labels, self.faults(solution), self.describe(), ax
        )

    @property
    def objective_step(self) -> float:
        return 1.0

    @property
    def _has_quick_lp(self) -> bool:
        return len(self.numbers) <= 20_000

    def dials(self) -> dict[str, Dial]:
        return {"requests": Dial(self.numbers, ("request",), "count")}

    def tables(self, solution: Any) -> Tables:
        rows = zip(
            self.requests, self.faults(solution).tolist(), self.normalize(solution), strict=True
        )
        return {
            "requests": [
                {
                    "page": page,
                    "fault": fault,
                    "evicted": sorted(out, key=str) if isinstance(out, frozenset) else out,
                }
                for page, fault, out in rows
            ]
        }

    def describe(self) -> str:
        return (
            f"caching: {counted(len(self.numbers), 'request')}, "
            f"{counted(len(self.page_ids), 'page')}, size {self.size}"
        )

    @classmethod
    def read(
        cls, path: Any, size: int | None = None, *, format: str | None = None, **options: Any
    ) -> Self:
        """Read a trace with a page to a line, or a table with a `page` column."""
        if size is None:
            raise InputError("give the size of the cache, as in --size 500")
        return cls(traces.read(path, format, options), size)

    @classmethod
    def example(cls) -> Self:
        """Two busy pages of a site, and visitors who read a few others in between."""
        visits = "home cart home shoes hats socks home cart help home cart maps jobs news home cart"
        return cls(visits.split() * 2, 3)

    @classmethod
    @known_options
    def random(
        cls, size: int, seed: int = 0, *, cache: int | None = None, pages: int | None = None
    ) -> Self:
        """`size` requests by Zipf's law, for a `cache` of a tenth of the pages or at least 2."""
        rng, size = seeded(seed), whole_number("size", size, 1)
        count = 4 + size // 20 if pages is None else whole_number("pages", pages, 1)
        weights = np.arange(1, count + 1) ** -0.8
        requests = rng.choice(count, size, p=weights / weights.sum())
        return cls(requests, max(2, count // 10) if cache is None else cache)
