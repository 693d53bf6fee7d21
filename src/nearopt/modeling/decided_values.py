"""The values of a result that no solver produced."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from nearopt.base.result import ByBlock


class DecidedValues(dict[str, Mapping[Any, float]]):
    """Lists the blocks that a solution decides. Any other is worked out when it is asked for.

    Args:
        decided: The values that are known at once.
        blocks: The names of all the model's blocks.
        complete: Gives all the values. It may have to build a large model, and solve it.
    """

    def __init__(
        self, decided: ByBlock, blocks: Collection[str], complete: Callable[[], ByBlock]
    ) -> None:
        super().__init__(decided)
        self._blocks = blocks
        self._complete = complete

    def __missing__(self, block: str) -> Mapping[Any, float]:
        if block not in self._blocks:
            raise KeyError(block)
        return self._complete()[block]

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)
