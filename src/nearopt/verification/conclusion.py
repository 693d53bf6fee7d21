"""From the runs of a trial to its `Check`: the verdict, and the note that explains it."""

import math
import statistics
from dataclasses import replace

from nearopt.base.display import show
from nearopt.base.result import Result, Status
from nearopt.base.tolerance import beats
from nearopt.core.guarantee import Promise
from nearopt.output.report import NO_PROMISE, Check, Sample, Verdict
from nearopt.verification import notes
from nearopt.verification.judging import Optimum, exemption, judge, objectives_of, verdict_on_each
from nearopt.verification.trial import Trial


def check_of(trial: Trial, optimum: Optimum | None) -> Check:
    """What the runs of a trial come to.

    Args:
        trial: One that has been run.
        optimum: What is known of the optimum, or None if the instance is infeasible.
    """
    check = Check(trial.name, Verdict.NO_GUARANTEE, runs=len(trial.results))
    sample = trial.sample(optimum)
    if trial.results:
        seconds = statistics.fmean(result.seconds for result in trial.results)
        check = replace(check, seconds=seconds, result=trial.results[0], sample=sample)

    if optimum is None:
        return replace(check, note=notes.INFEASIBLE_INSTANCE)
    if trial.obstacle:
        return replace(check, note=f"not run, as it {trial.obstacle}")
    if trial.why_skipped:
        return Check(trial.name, check.verdict, note=f"skipped, as it {trial.why_skipped}", runs=0)

    if isinstance(trial.promise, Promise):
        check = replace(check, guarantee=trial.promise.ratio, additive=trial.promise.additive)
    if trial.fault:
        check = replace(check, verdict=Verdict.INVALID, note=trial.fault)
    elif trial.results[-1].objective is None:
        check = _with_no_solution(check, trial.results[-1], optimum)
    else:
        check = _with_verdict(check, trial, sample, optimum)
    return _without_false_bound(check, optimum, trial.problem.objective_step)


def _with_no_solution(check: Check, last: Result, optimum: Optimum) -> Check:
    if last.status == Status.INFEASIBLE and math.isfinite(optimum.best_known):
        note = f"{notes.CALLED_INFEASIBLE}, but there is a solution"
        return replace(check, verdict=Verdict.INVALID, note=note)

    verdict = Verdict.NO_GUARANTEE if check.guarantee is None else Verdict.UNDECIDED
    return replace(check, verdict=verdict, note=f"no solution: {last.reason or 'none was found'}")


def _with_verdict(check: Check, trial: Trial, sample: Sample, optimum: Optimum) -> Check:
    promise = _binding_promise(trial, optimum)
    if isinstance(promise, str):
        finding = judge(sample, None, optimum)
        check = replace(check, guarantee=None, additive=0.0, note=promise)
    else:
        finding = judge(sample, promise, optimum)
        check = replace(check, note=_note(trial, finding.verdict, promise, optimum))

    return replace(
        check,
        verdict=finding.verdict,
        objective=finding.objective,
        ratio=finding.ratio,
        ratio_bounds=finding.ratio_bounds,
        result=trial.results[finding.run],
    )


def _binding_promise(trial: Trial, optimum: Optimum) -> Promise | str:
    """The promise, or the reason why none covers these runs."""
    last = trial.results[-1]
    if trial.promise == NO_PROMISE:
        return str(last.details.get("note") or NO_PROMISE)
    if isinstance(trial.promise, str):
        return trial.promise
    if reason := exemption(last):
        return reason
    if optimum.high < 0:
        return "a ratio needs an optimum that is not negative"
    return trial.promise


def _note(trial: Trial, verdict: Verdict, promise: Promise, optimum: Optimum) -> str:
    parts = []
    if promise.standing != "proven":
        parts.append(f"the guarantee is {promise.standing}")

    if promise.kind == "high-probability":
        parts.append(_basis_of_probability(trial, promise, optimum))
    elif promise.kind == "expectation":
        parts.append(_basis_of_expectation(trial, verdict, optimum))
    elif len(trial.results) > 1:
        parts.append(_basis_of_worst_case(trial, optimum))

    if remark := trial.results[0].details.get("note"):
        parts.append(str(remark))
    if verdict == Verdict.VIOLATED and optimum.sense == "min" and promise.ratio < 1:
        parts.append("this problem minimizes, so even the optimum has the ratio 1")
    if verdict == Verdict.UNDECIDED and not optimum.is_proven:
        parts.append("the optimum is not proven, and the bound leaves both answers open")
    return "; ".join(parts)


def _basis_of_probability(trial: Trial, promise: Promise, optimum: Optimum) -> str:
    verdicts = verdict_on_each(objectives_of(trial.results), promise, optimum)
    misses = verdicts.count(Verdict.VIOLATED)
    return notes.count_of_misses(misses, len(verdicts), promise.failure_probability)


def _basis_of_expectation(trial: Trial, verdict: Verdict, optimum: Optimum) -> str:
    runs = len(trial.results)
    if trial.is_complete and trial.algorithm.outcomes:
        return notes.mean_of_all_outcomes(runs)
    if trial.is_complete:
        return f"taken as not random: it was not seen to draw, and {runs} runs agree"
    if verdict == Verdict.VIOLATED:  # this verdict needs no assumption
        return notes.mean_of_seeds(runs)
    return f"{notes.mean_of_seeds(runs)}; {trial.assumption(optimum)}"


def _basis_of_worst_case(trial: Trial, optimum: Optimum) -> str:
    objectives = objectives_of(trial.results)
    if trial.is_complete:
        return notes.worst_of_all_outcomes(len(objectives))
    worst = optimum.worst_of(objectives)
    seed = trial.seed + objectives.index(worst)
    return f"judged on the worst of {len(objectives)} seeds: {show(worst)}, with seed {seed}"


def _without_false_bound(check: Check, optimum: Optimum, step: float) -> Check:
    """A report repeats no bound of an algorithm's that a known solution refutes."""
    result = check.result
    if result is None or result.bound is None or math.isinf(optimum.best_known):
        return check
    if not beats(optimum.best_known, result.bound, optimum.sense, step):
        return check

    status = Status.UNKNOWN if result.objective is None else Status.FEASIBLE
    note = f"its bound, {show(result.bound)}, is false: there is a better solution"
    if check.note:
        note = f"{check.note}; {note}"
    return replace(check, result=replace(result, status=status, bound=None), note=note)
