"""A deletion filter, which narrows the blame for infeasibility down to a few rules."""

from collections.abc import Callable, Sequence

from nearopt.base.errors import listed
from nearopt.base.run import Run


def needed_for_infeasibility(
    suspects: Sequence[int], is_infeasible_without: Callable[[list[int]], bool], run: Run
) -> list[int]:
    """Suspects that leave no solution even when all the other suspects are dropped.

    Given time, none of them could be dropped too. Runs of suspects are tried at once, halving.

    Args:
        suspects: The numbers of some rules. With all of them, there is no solution.
        is_infeasible_without: Whether that is proven to stay so when these rules are dropped.
        run: The clock.
    """
    dropped: list[int] = []
    needed: list[int] = []
    waiting = [list(suspects)]
    while waiting and not run.expired:
        rules = waiting.pop()
        if is_infeasible_without(dropped + rules):
            dropped += rules
        elif len(rules) > 1:
            waiting += [rules[len(rules) // 2 :], rules[: len(rules) // 2]]
        else:
            needed += rules
    return sorted(needed + [rule for rules in waiting for rule in rules])


def conflict_in_words(names: Sequence[str]) -> str:
    """The reason to give when the rules with these names cannot all hold."""
    if len(names) > 1:
        return f"no solution keeps all of {listed(names)}"
    return f"no solution keeps {listed(names)}"
