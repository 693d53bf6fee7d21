"""The rows that a user has added on the sites, as compiled code reads them."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.toolbox.compiled import Function, Kernel


class SideRows(NamedTuple):
    """Rows of the form `coefficients @ is_open <= limit`, which every valid solution keeps.

    All their numbers are whole, and so small that a row's sums carry no rounding error. A row's
    excess is its sum less its limit. `exact/presolve.py` makes them from the user's rows.

    Attributes:
        starts: A row's entries are `starts[row]` to `starts[row + 1]` in the next two arrays.
        sites: Each entry's site.
        coefficients: Each entry's coefficient. They rise within a row, and none is 0.
        limits: The most that each row's sum may be.
        sizes: The sum of the sizes of each row's coefficients.
        column_starts: A site's entries are `column_starts[site]` to `column_starts[site + 1]` in
            the next two arrays.
        column_rows: Each entry's row, in the order of the sites.
        column_coefficients: Each entry's coefficient, in the order of the sites.
    """

    starts: Ints
    sites: Ints
    coefficients: Floats
    limits: Floats
    sizes: Floats
    column_starts: Ints
    column_rows: Ints
    column_coefficients: Floats

    @classmethod
    def of(
        cls, rows: Ints, sites: Ints, coefficients: Floats, limits: Floats, site_count: int
    ) -> "SideRows":
        """Return the rows with these limits, from each entry's row, site and coefficient."""
        by_row = np.lexsort((coefficients, rows))
        by_site = np.argsort(sites, kind="stable")
        return cls(
            starts=np.searchsorted(rows[by_row], np.arange(len(limits) + 1)),
            sites=sites[by_row].astype(np.uint32),
            coefficients=coefficients[by_row],
            limits=limits.copy(),
            sizes=np.bincount(rows, np.abs(coefficients), len(limits)).astype(float),
            column_starts=np.searchsorted(sites[by_site], np.arange(site_count + 1)),
            column_rows=rows[by_site].astype(np.uint32),
            column_coefficients=coefficients[by_site],
        )

    @property
    def lengths(self) -> Ints:
        """How many entries each row has."""
        return np.diff(self.starts)

    def sums(self, terms: Floats) -> Floats:
        """Return the sum in each row of a value for each entry. No row may be empty."""
        return np.add.reduceat(terms, self.starts[:-1])


class _TwoFormKernel(Kernel):
    """A kernel with two compiled forms. Each is made when first needed, off the run's clock."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        super().__init__(function, **options)
        self._ready_forms: set[type] = set()

    def __call__(self, *arguments: Any) -> Any:
        form = type(arguments[-1])
        if form not in self._ready_forms:
            self._prepare(arguments)
            self._ready_forms.add(form)
        return self._dispatcher(*arguments)


def compiled_with_optional_rows(function: Function) -> Function:
    """As `compiled`, for a kernel whose last argument is None unless there are side rows.

    numba leaves out the code under `if argument is not None`, so a problem without side rows
    neither compiles nor runs any of it.
    """
    return cast(Function, _TwoFormKernel(function))


def compiled_in_place_with_optional_rows(function: Function) -> Function:
    """As `compiled_with_optional_rows`, for code that makes no array."""
    return cast(Function, _TwoFormKernel(function, _nrt=False, forceinline=True))
