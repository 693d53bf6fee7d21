"""What a reader of models has to say about a file: faults, refusals and warnings."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import NDArray

from nearopt.base.typing import Bools, Ints
from nearopt.formats.source import Source


class Fault(Exception):
    """A file cannot be read. Its reader turns this into an `InputError`.

    Args:
        cause: What is wrong.
        place: Where, in the reader's own measure: a line's number, or a position in the text.
    """

    def __init__(self, cause: str, place: int) -> None:
        super().__init__(cause, place)
        self.cause = cause
        self.place = place


def refusal(parts: str) -> str:
    """The words that refuse a part of a model, such as "quadratic terms"."""
    return f"{parts} are not supported; nearopt takes linear models with one objective"


class Remarks:
    """Warnings, held back until the file has been read, and given once for each kind."""

    def __init__(self) -> None:
        self._first: dict[str, tuple[str, int]] = {}
        self._counts: Counter[str] = Counter()

    def add(self, template: str, name: str, place: int, count: int = 1) -> None:
        """Note a warning.

        Args:
            template: Its text, with `{}` for the name.
            name: The variable, row or set that it is about.
            place: Where it arose, as in a `Fault`.
            count: How many cases this one stands for.
        """
        self._first.setdefault(template, (name, place))
        self._counts[template] += count

    def add_each(
        self, template: str, is_case: Bools, names: Sequence[str] | NDArray[Any], places: Ints
    ) -> None:
        """As `add`, for those of many names and places that are a case of the warning."""
        if is_case.any():
            first = int(is_case.argmax())
            self.add(template, names[first], int(places[first]), int(is_case.sum()))

    def warn(self, source: Source, line_of: Callable[[int], int] = int) -> None:
        """Give the warnings. `line_of` turns a place into a line's number."""
        for template, (name, place) in self._first.items():
            cause = template.format(repr(name))
            if others := self._counts[template] - 1:
                cause += f" (and {others} more like it)"
            source.warn(cause, line_of(place))
