"""A report rechecked in rational arithmetic, with no solver.

It takes on trust the problem's data, its rules, and its model or Lagrangian. It trusts no
objective, bound or verdict in the report. Everything is turned to a minimization by `sign`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from nearopt.base.display import printable
from nearopt.base.errors import InputError, InvalidSolution
from nearopt.core.baselines import model_of
from nearopt.core.certificate import Certificate
from nearopt.core.problem import Problem
from nearopt.verification.report import Check, Report

_ROUNDING, _OPTIMALITY = Fraction(1, 10**12), Fraction(1, 10**7)
PROVEN, SEARCHED, SAMPLED = "proven", "rests on the search", "rests on the sampled runs"


@dataclass
class Recheck:
    """`faults` are claims that are false. `standings` says what each other claim rests on."""

    bound: float | None = None
    faults: list[str] = field(default_factory=list)
    standings: dict[str, str] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        return not self.faults

    def __str__(self) -> str:
        if self.faults:
            return "\n".join(printable(f"FAILED: {fault}") for fault in self.faults)
        bound = (
            "there is no certificate"
            if self.bound is None
            else f"the certificate proves the bound {self.bound:.12g}"
        )
        lines = ["every solution is valid and has its stated objective", bound]
        return "\n".join(
            map(printable, [*lines, *(f"{k}: {v}" for k, v in self.standings.items())])
        )


def recheck(report: Report) -> Recheck:
    """Recheck the solutions, objectives, certificate and verdicts of a report."""
    problem, best, found = report.baseline.problem, report.baseline, Recheck()
    if not isinstance(problem, Problem):
        raise InputError("this report is about a problem of your own; give its class too")
    sign = 1 if problem.sense == "min" else -1
    values: dict[int, Any] = {}
    for name, result in [("the baseline", best), *((c.algorithm, c.result) for c in report.checks)]:
        if result is not None and (result.solution is not None or result.objective is not None):
            try:
                problem.evaluate(result.solution)
                values[id(result)] = sign * (value := problem.exact_objective(result.solution))
                if not _same(value, result.objective):
                    found.faults.append(
                        f"{name}'s objective is {float(value)!r}, not {result.objective!r}"
                    )
            except InvalidSolution as error:
                found.faults.append(f"{name}'s solution is invalid: {error}")
    upper, lower = min(values.values(), default=math.inf), _certified(problem, report, sign, found)
    if step := Fraction(problem.objective_step):
        lower = step * math.ceil(lower / step - _ROUNDING) if lower > -math.inf else lower
    claimed = -math.inf if best.bound is None else sign * best.bound
    for name, bound in (("bound", best.bound), ("LP bound", report.lp_bound)):
        if bound is not None and sign * bound > upper + _OPTIMALITY * abs(upper):
            found.faults.append(f"a valid solution beats the {name} {bound!r}")
    if (best.status == "optimal") != (
        id(best) in values and _meets(claimed, values[id(best)], step)
    ):
        found.faults.append(f"the status {best.status} does not fit the objective and the bound")
    if best.status == "infeasible" and values:
        found.faults.append("the instance is called infeasible, but has a valid solution")
    if best.status == "optimal":
        found.standings["optimal"] = (
            PROVEN if _meets(lower, values.get(id(best), upper), step) else SEARCHED
        )
    elif best.status == "infeasible" or best.bound is not None:
        found.standings["infeasible" if best.bound is None else "bound"] = (
            PROVEN
            if best.bound is not None and lower >= claimed - _OPTIMALITY * abs(claimed)
            else SEARCHED
        )
    claimed = upper if best.status == "optimal" else min(claimed, upper)
    for check in report.checks:
        if id(check.result) in values and not found.faults:
            _judge(check, sign, values[id(check.result)], (lower, claimed, upper), found)
        elif check.verdict in ("holds", "violated") and not found.faults:
            found.faults.append(f"{check.algorithm} has a verdict, but no solution")
    return found


def _judge(
    check: Check, sign: int, value: Fraction, optimum: tuple[Any, Any, Any], found: Recheck
) -> None:
    name, (_, claimed, upper) = f"{check.algorithm} {check.verdict}", optimum
    if check.runs > 1 or check.verdict == "invalid":
        found.standings[name] = SAMPLED if check.runs > 1 else "rests on the run"
        return
    ends = sorted(value / end if end else math.inf if value else 1 for end in (claimed, upper))
    stated: list[tuple[Any, Any]] = (
        [*zip(ends, check.ratio_bounds or (), strict=False)]
        if sign * claimed >= 0 and sign * upper >= 0
        else []
    )
    stated += [
        (sign * value, check.objective),
        *((end, check.ratio) for end in ends if check.ratio is not None),
    ]
    if not all(_same(exact, claim) for exact, claim in stated):
        found.faults.append(
            f"{check.algorithm}'s objective or ratio is not what its solution and the bound give"
        )
    if check.guarantee is None:
        if check.verdict != "no-guarantee":
            found.faults.append(f"{check.algorithm} has a verdict, but no guarantee")
        return
    limits = [
        Fraction(check.guarantee) * end + Fraction(check.additive)
        if check.guarantee
        else Fraction(check.additive)
        for end in optimum
    ]
    keeps = [limit > -math.inf and value <= limit + _ROUNDING * abs(limit) for limit in limits]
    if check.verdict == "holds" and keeps[1]:
        found.standings[name] = PROVEN if keeps[0] else SEARCHED
    elif check.verdict == "violated" and value > limits[2]:
        found.standings[name] = PROVEN
    elif check.verdict != "undecided":
        found.faults.append(
            f"{check.algorithm}'s verdict, {check.verdict}, does not follow from its numbers"
        )


def _certified(problem: Any, report: Report, sign: int, found: Recheck) -> Any:
    if (certificate := report.certificate) is None:
        return -math.inf
    try:
        if certificate.kind == "multipliers":
            lower = sign * problem.multiplier_bound(certificate.values)
        else:
            lower = max(_dual_bounds(problem, certificate, sign))
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
        found.faults.append(f"the certificate does not fit the problem ({error})")
        return -math.inf
    if lower == -math.inf:  # rounding in the duals met a variable with no bound
        return lower
    found.bound = float(sign * lower)
    noise = 2 * _OPTIMALITY * max(abs(lower), abs(Fraction(report.baseline.objective or 0)))
    lp = None if report.lp_bound is None else sign * report.lp_bound
    if sign * certificate.bound > lower + noise or (
        lp is not None and certificate.kind == "duals" and lp > lower + noise
    ):
        found.faults.append(
            f"the certificate proves only {found.bound!r}, not the bound that is stated"
        )
    if any(
        bound is not None and bound < sign * certificate.bound - noise
        for bound in (lp, report.baseline.bound and sign * report.baseline.bound)
    ):
        found.faults.append(
            f"a stated bound is weaker than the certificate's, {certificate.bound!r}"
        )
    return lower


def _dual_bounds(problem: Problem, certificate: Certificate, sign: int) -> Iterator[Any]:
    """Weak duality, for the duals as they are and with their rounding undone in two ways."""
    program, blocks = model_of(problem).program()
    given = {
        row: sign * Fraction(dual)
        for name, values in certificate.values.items()
        for row, dual in zip(range(blocks[name].start, blocks[name].stop), values, strict=True)
        if dual
    }
    starts, columns, entries = (
        a.tolist() for a in (program.starts, program.columns, program.coefficients)
    )
    for tidy in (
        Fraction,
        lambda y: y.limit_denominator(10**5),
        lambda y: y * (1 - _ROUNDING * 1000),
    ):
        total = sign * Fraction(program.offset)
        reduced = [sign * Fraction(c) for c in program.cost.tolist()]
        for row, dual in ((row, tidy(dual)) for row, dual in given.items()):
            if math.isfinite(side := (program.row_lower if dual > 0 else program.row_upper)[row]):
                total += dual * Fraction(side)
                for at in range(starts[row], starts[row + 1]):
                    reduced[columns[at]] -= dual * Fraction(entries[at])
        ends = [
            (cost, (program.lower if cost > 0 else program.upper)[at])
            for at, cost in enumerate(reduced)
            if cost
        ]
        if all(math.isfinite(end) for _, end in ends):
            yield total + sum(cost * Fraction(end) for cost, end in ends)
            return
        yield -math.inf


def _same(exact: Any, stated: float | None) -> bool:
    if stated is None or not math.isfinite(stated) or exact == math.inf:
        return bool(exact == stated)
    return bool(
        abs(exact - Fraction(stated))
        <= min(100 * _ROUNDING * abs(exact), max(0.25, math.ulp(stated) * 8))
    )


def _meets(bound: Any, value: Any, step: Fraction) -> bool:
    if step and abs(value) < 2**53:
        return bool(abs(value - bound) < step / 2)
    return bool(abs(value - bound) <= _OPTIMALITY * abs(value) * (1 + _OPTIMALITY))
