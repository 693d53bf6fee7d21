"""PuLP's algebra to rows and back, using only what PuLP 3 and PuLP 4 both have."""

import warnings
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from nearopt.base.checks import is_number
from nearopt.base.errors import InputError, InputWarning, unknown
from nearopt.base.typing import Floats
from nearopt.modeling.program import Program
from nearopt.modeling.store import Store, VariableBlock


class Domain(NamedTuple):
    """The values that a variable may take."""

    lower: float
    upper: float
    integer: bool


class Registry:
    """Which column each PuLP variable stands for, and what the user has changed about it."""

    def __init__(self) -> None:
        self._columns: dict[Hashable, int] = {}
        self._variables: dict[int, Any] = {}
        self._places: dict[int, tuple[str, Hashable]] = {}
        self._names: set[str] = set()
        self._problem: Any = None
        self._adopted_rows: int | None = None
        """How many constraints the user's own PuLP problem had when it was read."""
        self._inherited: dict[int, Domain] = {}
        """In a copy: the domains that the original's variables had when it was made."""
        self._block_starts: list[int] = []
        """The first column of each block that the user has added."""
        self._ancestors: list[tuple[Registry, int]] = []
        """In a copy: each registry that it stems from, with how many blocks that had gained."""
        self._by_name: dict[str, tuple[int, tuple[str, Hashable]]] = {}
        """After pickling: the column and the place of each variable from before, by its name."""

    def copy(self, *, relaxed: bool = False) -> "Registry":
        """A registry with variables of its own. These ones still name its columns in a row."""
        twin = Registry()
        twin._ancestors = [(self, len(self._block_starts)), *self._ancestors]
        twin._inherited = {
            column: domain._replace(integer=domain.integer and not relaxed)
            for column, domain in self.domains().items()
        }
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> "Registry":
        return self.copy()

    def __getstate__(self) -> dict[str, Any]:
        """The identities of variables mean nothing in another process, so their names serve."""
        named = {var.name: (at, self._places[at]) for at, var in self._variables.items()}
        lineage = {"_ancestors": self._ancestors, "_block_starts": self._block_starts}
        kept = {"_inherited": self.domains(), "_by_name": self._by_name | named}
        return vars(Registry()) | lineage | kept

    def note_new_block(self, first_column: int) -> None:
        """From this column on, the variables mean nothing to the copies made so far."""
        self._block_starts.append(first_column)

    def set_domain(self, column: int, domain: Domain) -> None:
        """Change a column for which the user has not had a variable yet."""
        self._inherited[column] = domain

    def adopt(self, problem: Any, variables: Sequence[Any]) -> None:
        """Take a PuLP problem's own variables for the first columns."""
        self._problem = problem
        self._adopted_rows = len(list(problem.constraints()))
        for column, variable in enumerate(variables):
            self._register(variable, column, ("variables", variable.name))

    def warn_of_later_constraints(self) -> None:
        """Warn if the user's PuLP problem has gained constraints since it was read."""
        if self._adopted_rows is None:
            return
        if len(list(self._problem.constraints())) > self._adopted_rows:
            warnings.warn(
                "the PuLP problem has gained constraints since Model.from_pulp read it, and they "
                "do not count; give them to model.add, or call from_pulp again",
                InputWarning,
                stacklevel=4,
            )

    def variable(self, block: VariableBlock, offset: int) -> Any:
        """The PuLP variable for a block's member, made when it is first asked for."""
        column = block.first + offset
        if column not in self._variables:
            import pulp

            if self._problem is None:
                self._problem = pulp.LpProblem("nearopt")
            name = block.plain_name(block.keys[offset])
            while name in self._names:
                name = f"{name}_{column}"
            declared = Domain(block.lower[offset], block.upper[offset], block.integer[offset])
            domain = self._inherited.get(column, declared)
            variable = _new_variable(self._problem, name, *domain)
            if hasattr(variable, "_var"):  # under PuLP 4, a variable dies with its problem
                variable._nearopt_problem = self._problem
            self._register(variable, column, (block.name, block.keys[offset]))
        return self._variables[column]

    def domains(self) -> dict[int, Domain]:
        """The present domain of each column that the user has had a variable for."""
        own = {column: _domain(variable) for column, variable in self._variables.items()}
        return self._inherited | own

    def terms(self, expression: Any) -> tuple[list[int], list[float]]:
        """The columns and coefficients of an expression or constraint."""
        pairs = [(self.column(variable), float(value)) for variable, value in expression.items()]
        return [column for column, _ in pairs], [value for _, value in pairs]

    def column(self, variable: Any) -> int:
        """The column that a PuLP variable stands for."""
        if (column := self._find(variable)) is None:
            raise InputError(
                f"the variable {variable.name} is not part of this model: take variables from "
                "its own variables(block), and make new ones with add_variables"
            )
        return column

    def place(self, variable: Any) -> tuple[str, Hashable]:
        """The block and the key that a PuLP variable stands for."""
        column = self.column(variable)
        lineage = [self, *(ancestor for ancestor, _ in self._ancestors)]
        places = (registry._own(variable) for registry in lineage)
        return next(own[1] for own in places if own is not None and own[0] == column)

    def reader(self, values: Floats) -> Callable[[Any], float]:
        """The `value` function that a user's `decode` gets."""
        import pulp

        def of_variable(variable: Any) -> float:
            if self._find(variable) is not None:
                return float(values[self.column(variable)])
            # PuLP 3 does not list a variable that no row uses; any value in its range will do.
            lower, upper, integer = _domain(variable)
            if integer:
                lower, upper = np.ceil(lower), np.floor(upper)
            return float(np.clip(0.0, lower, upper))

        def value(thing: Any) -> float:
            if is_number(thing):
                return float(thing)
            if isinstance(thing, pulp.LpVariable):
                return of_variable(thing)
            return float(thing.constant + sum(of_variable(v) * c for v, c in thing.items()))

        return value

    def _find(self, variable: Any) -> int | None:
        if (column := self._columns.get(_identity(variable))) is not None:
            return column

        columns: set[int | None] = set()
        for registry, blocks_then in [(self, len(self._block_starts)), *self._ancestors]:
            if (own := registry._own(variable)) is not None:
                later_starts = registry._block_starts[blocks_then:]
                columns.add(None if later_starts and own[0] >= later_starts[0] else own[0])
        return columns.pop() if len(columns) == 1 else None  # a name may stand for two

    def _own(self, variable: Any) -> tuple[int, tuple[str, Hashable]] | None:
        """The column and the place of a variable that this very registry has made."""
        if (column := self._columns.get(_identity(variable))) is not None:
            return column, self._places[column]
        return self._by_name.get(variable.name) if self._by_name else None

    def _register(self, variable: Any, column: int, place: tuple[str, Hashable]) -> None:
        self._columns[_identity(variable)] = column
        self._places[column] = place
        self._variables[column] = variable
        self._names.add(variable.name)


def sides(constraint: Any) -> tuple[float, float]:
    """The lower and upper side of a PuLP constraint."""
    sense = getattr(constraint, "sense", None)
    if sense not in (-1, 0, 1) or not hasattr(constraint, "items"):
        expected = f"expected a PuLP constraint such as x + y <= 1, not {constraint!r:.80}"
        raise InputError(expected + hint_about(constraint))
    side = 0.0 - float(constraint.constant)
    return (-np.inf if sense < 0 else side), (np.inf if sense > 0 else side)


def hint_about(mistake: object) -> str:
    """How Python may have come by a plain value where PuLP's algebra was meant, or ""."""
    if isinstance(mistake, bool):
        return "; for two variables write x - y == 0, and for a sum that may be empty use lpSum"
    if isinstance(mistake, np.bool_ | np.integer):
        return "; add_variables gives column numbers, and variables(block) the variables"
    return ""


def is_expression(thing: object) -> bool:
    """Whether this is a PuLP variable or a sum of them, and no constraint."""
    import pulp

    is_algebra = isinstance(thing, pulp.LpVariable | pulp.LpAffineExpression)
    return is_algebra and getattr(thing, "sense", None) is None


def read_problem(problem: Any, store: Store, registry: Registry) -> float:
    """Fill the store from a PuLP problem, and return the objective's constant."""
    import pulp

    if not isinstance(problem, pulp.LpProblem):
        raise InputError(f"expected a pulp.LpProblem, not {type(problem).__name__}")
    old_sets = getattr(problem, "sos1", None) or getattr(problem, "sos2", None)
    if problem.has_sos() if hasattr(problem, "has_sos") else old_sets:
        raise InputError("special ordered sets are not supported; use binary variables for them")
    variables = problem.variables()
    names = [variable.name for variable in variables]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"two variables of the PuLP problem are named {twice!r}")
    registry.adopt(problem, variables)
    cost, offset = np.zeros(len(variables)), 0.0
    if problem.objective is not None:
        columns, values = registry.terms(problem.objective)
        cost[columns], offset = values, float(problem.objective.constant)
    lower, upper, integer = np.reshape([_domain(variable) for variable in variables], (-1, 3)).T
    store.add_variables("variables", names, lower, upper, integer, cost)

    constraints = list(problem.constraints())
    keys = [row.name or f"_C{at + 1}" for at, row in enumerate(constraints)]
    terms = [(at, *registry.terms(row)) for at, row in enumerate(constraints)]
    lower, upper = np.reshape([sides(row) for row in constraints], (-1, 2)).T
    store.add_rows(
        "constraints", keys if len(set(keys)) == len(keys) else len(keys), terms, lower, upper
    )
    return offset


def write_problem(program: Program, names: Sequence[str], row_names: Sequence[str]) -> Any:
    """A new PuLP problem for a program, with these names for its columns and rows."""
    import pulp

    problem = pulp.LpProblem(
        "nearopt", pulp.LpMinimize if program.sense == "min" else pulp.LpMaximize
    )
    variables = [
        _new_variable(problem, *column)
        for column in zip(names, program.lower, program.upper, program.integer, strict=True)
    ]
    # Zero costs stay in, since PuLP 3 forgets a variable that appears nowhere.
    objective = pulp.lpSum([]) + float(program.offset)
    for variable, cost in zip(variables, program.cost.tolist(), strict=True):
        objective.addterm(variable, cost)
    problem.setObjective(objective)
    for row, name in enumerate(row_names):
        span = program.span_of(row)
        pairs = zip(
            program.columns[span].tolist(), program.coefficients[span].tolist(), strict=True
        )
        total = pulp.lpSum(value * variables[column] for column, value in pairs)
        lower, upper = float(program.row_lower[row]), float(program.row_upper[row])
        if lower == upper:
            problem += total == lower, name
            continue
        if lower > -np.inf:
            problem += total >= lower, name if upper == np.inf else f"{name}.lower"
        if upper < np.inf:
            problem += total <= upper, name if lower == -np.inf else f"{name}.upper"
    return problem


def _identity(variable: Any) -> Hashable:
    """PuLP 4 hands out a new object for a variable each time, equal to those of other problems."""
    if (inner := getattr(variable, "_var", None)) is None:
        return id(variable)
    return inner.model_identity(), inner.id()


def _domain(variable: Any) -> Domain:
    """A variable's bounds and kind as they are now. PuLP itself lets anything be assigned."""
    lower = _bound(variable, "lowBound", -np.inf)
    upper = _bound(variable, "upBound", np.inf)
    if variable.cat == "Binary":
        return Domain(max(lower, 0.0), min(upper, 1.0), True)
    if variable.cat not in ("Continuous", "Integer"):
        place = f"the variable {variable.name}"
        raise unknown("cat", variable.cat, ("Continuous", "Integer", "Binary"), place)
    return Domain(lower, upper, variable.cat == "Integer")


def _bound(variable: Any, name: str, absent: float) -> float:
    bound = getattr(variable, name)
    if bound is None or bound == absent:
        return absent
    if not is_number(bound) or not np.isfinite(float(bound)):
        raise InputError(
            f"the {name} of the variable {variable.name} must be a finite number or None, "
            f"not {bound!r}"
        )
    return float(bound)


def _new_variable(problem: Any, name: str, lower: float, upper: float, integer: Any) -> Any:
    bounds = [float(bound) if np.isfinite(bound) else None for bound in (lower, upper)]
    return problem.add_variable(name, *bounds, cat="Integer" if integer else "Continuous")
