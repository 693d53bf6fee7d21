"""What `verify` gives back."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING, Any

from nearopt.base.display import printable, show_seconds, text_table
from nearopt.base.errors import unknown
from nearopt.base.result import Result
from nearopt.base.typing import FilePath, Tables
from nearopt.core.certificate import Certificate
from nearopt.core.views.unaware import CANNOT_RESPECT
from nearopt.output import chart, html
from nearopt.output.facts import facts_as_lines, facts_of_baseline, integrality_gap

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NO_PROMISE = "it has no guarantee"
"""The note of a check that has nothing else to say. A report does not show it."""

_LEAST_SHOWN_MISS = 1e-12
_LEAST_MISS_IN_FOUR_DECIMALS = 1e-4
_LEAST_RATIO_WITH_EXPONENT = 1e6


class Verdict(StrEnum):
    """Whether an algorithm kept its guarantee. Each verdict equals its text, such as "holds"."""

    HOLDS = "holds"
    """Every ratio that is still possible keeps the guarantee."""
    VIOLATED = "violated"
    """No ratio that is still possible keeps it."""
    UNDECIDED = "undecided"
    """Some do and some do not, or the run gave no solution."""
    NO_GUARANTEE = "no-guarantee"
    """There is none, a condition of it fails, the run was cut short, or the optimum is negative."""
    INVALID = "invalid"
    """The algorithm raised an error, or gave an invalid solution."""


FAILURES = (Verdict.VIOLATED, Verdict.INVALID)
"""The verdicts that show an algorithm to be wrong."""


@dataclass(frozen=True)
class Sample:
    """The runs behind a check: all that is needed to work its verdict out again.

    Attributes:
        objectives: One for each seed, in order, with None for a run that gave no solution.
        kind: The kind of the guarantee.
        is_complete: Whether these are all the algorithm's outcomes, each as likely as the others.
        failure_probability: The share of runs that may miss a "high-probability" guarantee.
        worst_objective: What no run is assumed to be worse than, where an expectation is estimated.
    """

    objectives: tuple[float | None, ...]
    kind: str = "worst-case"
    is_complete: bool = True
    failure_probability: float = 0.0
    worst_objective: float | None = None


@dataclass(frozen=True)
class Check:
    """How one algorithm did on one instance.

    Attributes:
        algorithm: Its name, with its options if the report has two of that name.
        verdict: Whether it kept its guarantee.
        objective: That of its solution, or None if it gave none. For a guarantee about chance, it
            is the mean of the runs. For a worst-case one, it is the first run's if the guarantee
            holds on a sample of seeds, and otherwise the worst run's.
        ratio: The objective over the optimum, where 0/0 is 1. It is None unless the optimum is
            proven and not negative.
        ratio_bounds: The least and the greatest ratio that are still possible.
        guarantee: The ratio that is promised on this instance, or None if none is.
        note: What the verdict rests on, or why there is no guarantee, or what went wrong.
        additive: The additive term of the guarantee.
        seconds: The mean time of a run.
        runs: On how many seeds it ran.
        result: The run that `objective` is from, or the first run where that is a mean.
        sample: The objectives of all the runs. Files of release 0.1 have none.
    """

    algorithm: str
    verdict: Verdict
    objective: float | None = None
    ratio: float | None = None
    ratio_bounds: tuple[float, float] | None = None
    guarantee: float | None = None
    note: str = ""
    additive: float = 0.0
    seconds: float | None = None
    runs: int = 1
    result: Result | None = field(default=None, repr=False)
    sample: Sample | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "verdict", Verdict(self.verdict))


@dataclass(frozen=True)
class Report:
    """A baseline, and a check of each algorithm against it. It prints as a table.

    Attributes:
        baseline: The exact method's result, with the best solution of any run and the best bound of
            any built-in algorithm.
        lp_bound: The optimum of the LP relaxation, or None if it was not found in time.
        checks: One for each algorithm, in the order asked.
        skipped: For each built-in algorithm that was left out, the reason.
        title: A line that describes the instance.
        certificate: Evidence for the LP bound, or for one near it, which `recheck` goes through.
        ok: Whether no check is violated or invalid. An undecided check does not spoil it.
    """

    baseline: Result
    lp_bound: float | None
    checks: list[Check]
    skipped: dict[str, str] = field(default_factory=dict)
    title: str = ""
    certificate: Certificate | None = None
    ok: bool = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "ok", not any(check.verdict in FAILURES for check in self.checks))

    @property
    def integrality_gap(self) -> float | None:
        """The optimum over the LP bound, or None if either is not proven or is negative."""
        return integrality_gap(self.baseline, self.lp_bound)

    def check(self, algorithm: str) -> Check:
        """Find the check of one algorithm.

        Args:
            algorithm: Its name, as the report shows it.

        Returns:
            The first check with that name.

        Raises:
            InputError: If there is none.
        """
        for check in self.checks:
            if check.algorithm == algorithm:
                return check
        raise unknown("algorithm", algorithm, [check.algorithm for check in self.checks])

    def tables(self) -> Tables:
        """One table, "checks", with a row for each that is ready for `pandas.DataFrame`."""
        return {"checks": [_plain_row(check) for check in self.checks]}

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw each algorithm's ratio against its guarantee.

        Args:
            ax: The matplotlib axes to draw on. By default, those of a new figure.

        Returns:
            The figure that holds the axes.
        """
        return chart.draw_ratios(self.tables()["checks"], self.title, ax)

    def facts(self) -> dict[str, str]:
        """What is known of the optimum, as a text for each heading, such as "LP bound"."""
        return facts_of_baseline(self.baseline, self.lp_bound)

    def rows(self) -> list[dict[str, Any]]:
        """A row for each check as people read it, with rounded ratios and times."""
        return [_shown_row(check) for check in self.checks]

    def notes(self) -> list[str]:
        """A line for each different note, after the names of the algorithms that share it."""
        names_by_note: dict[str, list[str]] = {}
        for check in self.checks:
            if check.note and check.note != NO_PROMISE:
                names_by_note.setdefault(check.note, []).append(check.algorithm)
        for name, reason in self.skipped.items():
            fate = "skipped" if reason.startswith(CANNOT_RESPECT) else "not run"
            names = names_by_note.setdefault(f"{fate}, as it {reason}", [])
            if name not in names:
                names.append(name)
        return [f"{', '.join(names)}: {note}" for note, names in names_by_note.items()]

    def to_html(self, path: FilePath) -> None:
        """Write the report and its pictures as one page that needs no other file.

        Args:
            path: Where to write it. An existing file is replaced.
        """
        figures = {"the ratios against their guarantees": self.plot()}
        figures |= html.picture_of(self.baseline)
        html.write_page(path, self.title, self._repr_html_(), figures)

    def __str__(self) -> str:
        parts = [
            "\n".join([printable(self.title), *facts_as_lines(self.facts())]),
            text_table(self.rows(), right=("objective", "ratio", "guarantee", "time")),
            "\n".join(map(printable, self.notes())),
        ]
        return "\n\n".join(part for part in parts if part)

    def _repr_html_(self) -> str:
        return html.fragment(self.title, self.facts(), {"": self.rows()}, self.notes())


def _plain_row(check: Check) -> dict[str, Any]:
    low, high = check.ratio_bounds or (None, None)
    return {
        "algorithm": check.algorithm,
        "objective": check.objective,
        "ratio": check.ratio,
        "ratio_low": low,
        "ratio_high": high,
        "guarantee": check.guarantee,
        "additive": check.additive,
        "verdict": str(check.verdict),
        "seconds": check.seconds,
        "runs": check.runs,
        "note": check.note,
    }


def _shown_row(check: Check) -> dict[str, Any]:
    return {
        "algorithm": check.algorithm,
        "objective": check.objective,
        "ratio": _shown_ratio(check),
        "guarantee": _shown_guarantee(check),
        "verdict": str(check.verdict),
        "time": "-" if check.seconds is None else show_seconds(check.seconds),
    }


def _shown_ratio(check: Check) -> str:
    if check.ratio is not None:
        return _digits(check.ratio)
    if check.ratio_bounds:
        return " to ".join(map(_digits, check.ratio_bounds))
    return "-"


def _digits(ratio: float) -> str:
    """Four decimals, or more where four would make a near miss look like the optimum."""
    if ratio >= _LEAST_RATIO_WITH_EXPONENT:
        return f"{ratio:.3g}"
    miss = abs(ratio - 1)
    decimals = 4
    if _LEAST_SHOWN_MISS < miss < _LEAST_MISS_IN_FOUR_DECIMALS:
        decimals = 1 - math.floor(math.log10(miss))
    return f"{ratio:.{decimals}f}"


def _shown_guarantee(check: Check) -> str:
    if check.guarantee is None:
        return "-"
    if check.additive:
        return f"{check.guarantee:.5g}, additive {check.additive:.5g}"
    return f"{check.guarantee:.5g}"
