"""`Policy`: the form of every online algorithm."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, TypeGuard


class Policy(ABC):
    """Gets one request at a time, and answers for good.

    The constructor gets the problem's setting, which is all that is known before the first request.
    Like an algorithm's function, it may also take `rng`, `random_bits`, `run` and options.
    """

    random_bits: ClassVar[int] = 0
    """If it needs only so many fair bits, expectations are exact."""
    note: str | None = None
    """Shown beside its verdict."""
    withdrawn: str | None = None
    """Why its guarantee does not cover the answers that it has given."""

    def __init__(self, setting: Any) -> None:
        self.setting = setting

    @abstractmethod
    def step(self, request: Any) -> Any:
        """The answer to the next request."""


def is_policy(function: object) -> TypeGuard[type[Policy]]:
    return isinstance(function, type) and issubclass(function, Policy)
