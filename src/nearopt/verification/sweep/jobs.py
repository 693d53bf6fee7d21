"""The two kinds of work in a sweep, how they travel, and what tells one from another."""

import inspect
import json
import pickle
import sys
import sysconfig
from contextlib import suppress
from functools import lru_cache, partial
from hashlib import sha256
from typing import Any

from nearopt.base.errors import InputError
from nearopt.base.result import Result
from nearopt.core.algorithm import Algorithm
from nearopt.core.guarantee import Guarantee
from nearopt.core.policy import is_policy
from nearopt.core.problem import Problem
from nearopt.core.solve import solve
from nearopt.problems.catalog import name_of
from nearopt.verification.codec import encode, untagged
from nearopt.verification.trial import Trial
from nearopt.verification.verify import judged

_INSTALLED = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})

_unpacked = lru_cache(maxsize=16)(pickle.loads)


def baseline_row(problem: bytes, time_limit: float | None) -> dict[str, Any]:
    result = solve(_unpacked(problem), time_limit=time_limit)
    row = {name: getattr(result, name) for name in ("objective", "bound", "seconds", "reason")}
    return row | {"status": str(result.status), "solution": _as_text(result.solution)}


def run_row(
    problem: bytes, baseline: dict[str, Any], algorithm: bytes, seed: int, time_limit: float | None
) -> dict[str, Any]:
    instance, chosen = _unpacked(problem), _unpacked(algorithm)
    best = Result(
        baseline["status"], None, baseline["objective"], baseline["bound"], algorithm="exact"
    )
    report = judged(
        instance, best, [Trial(instance, chosen, chosen.name, time_limit, seed, False)], {}, 0
    )
    [row], result = report.tables()["checks"], report.checks[0].result
    del row["algorithm"]
    finished = result is None or not result.details.get("unfinished")
    return row | {"finished": finished, "solution": _as_text(result and result.solution)}


def _as_text(solution: Any) -> str | None:
    try:
        return None if solution is None else json.dumps(encode(solution))
    except InputError:
        return json.dumps(untagged(solution))


def packed(thing: Problem | Algorithm) -> bytes:
    """A user's own code goes along, since a worker may have no way to import it."""
    import cloudpickle

    if isinstance(thing, Problem) and name_of(type(thing)):
        with suppress(Exception):  # its ids may be of the user's own classes
            if b"__main__" not in (plain := pickle.dumps(thing)):
                return plain
    own = type(thing) if isinstance(thing, Problem) else _bare(thing.function)
    name = getattr(own, "__module__", None) or "nearopt"
    module = sys.modules.get(name)
    is_local = not name.startswith("nearopt.") and not (
        getattr(module, "__file__", None) or _INSTALLED[0]
    ).startswith(_INSTALLED)
    if is_local:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(thing))
    except Exception as error:
        raise InputError(f"{own!r} cannot be sent to a worker: {error}") from None
    finally:
        if is_local:
            cloudpickle.unregister_pickle_by_value(module)


def problem_key(problem: Problem) -> str:
    kind = type(problem)
    try:
        content = json.dumps(encode(problem.arguments())).encode()
    except InputError:
        content = pickle.dumps(vars(problem))
    rules = kind.__name__ if kind.__module__.startswith("nearopt.") else _rules(kind)
    return sha256(rules.encode() + content).hexdigest()[:32]


def algorithm_key(algorithm: Algorithm) -> str:
    """A user's function is known by its code, so that a changed one is run again."""
    parts = [algorithm.name, _described(algorithm.settings), _described(algorithm.function)]
    if guarantee := algorithm.guarantee:
        parts += [str(guarantee), _described(guarantee.ratio), _described(guarantee.additive)]
        if guarantee.failure_probability != Guarantee.failure_probability:
            parts.append(_described(guarantee.failure_probability))
    return sha256(json.dumps(parts).encode()).hexdigest()[:32]


@lru_cache(maxsize=64)
def _rules(kind: type[Problem]) -> str:
    return json.dumps([kind.__name__, _described(kind.evaluate), _described(kind.model)])


def _bare(function: Any) -> Any:
    return _bare(function.func) if isinstance(function, partial) else function


def _described(value: Any, depth: int = 0) -> Any:
    """Plain data that is the same in every process. What has no such form counts by its type."""
    if depth > 6:
        return None
    inner = partial(_described, depth=depth + 1)
    if isinstance(value, partial):
        return inner([value.func, value.args, value.keywords])
    if inspect.ismethod(value):
        return inner([value.__func__, getattr(value.__self__, "__dict__", None)])
    if inspect.isfunction(value):
        if (value.__module__ or "").startswith("nearopt."):
            return "built in"
        # What it names is part of it, but lists and the like may be its notes, which change.
        named = [value.__globals__.get(name) for name in value.__code__.co_names]
        with suppress(ValueError):
            named += [cell.cell_contents for cell in value.__closure__ or ()]
        named = [
            item
            for item in named
            if isinstance(item, int | float | str | tuple)
            or (inspect.isfunction(item) and item.__globals__ is value.__globals__)
        ]
        return inner([value.__code__, value.__defaults__, named])
    if is_policy(value):
        own = [kind for kind in value.__mro__[:-3] if not kind.__module__.startswith("nearopt.")]
        members = [item for kind in own for item in vars(kind).items()]
        return inner({k: v for k, v in members[::-1] if k[0] != "_" or inspect.isfunction(v)})
    if inspect.iscode(value):
        return [value.co_code.hex(), value.co_names, inner(value.co_consts)]
    if isinstance(value, list | tuple):
        return [_described(item, depth) for item in value]
    if isinstance(value, dict):
        return sorted([str(key), inner(item)] for key, item in value.items())
    with suppress(InputError):
        return encode(value)
    return [
        type(value).__name__,
        inner(getattr(value, "__dict__", None)) if callable(value) else None,
    ]
