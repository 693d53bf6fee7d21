"""`Model`: an LP or MIP in named blocks."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nearopt.base.checks import choice, is_number
from nearopt.base.errors import InputError
from nearopt.base.result import Instance, Result
from nearopt.base.run import Run
from nearopt.base.typing import Bools, FilePath, Ints, Sense
from nearopt.modeling import export, pulp_bridge
from nearopt.modeling.blocks import plain_names
from nearopt.modeling.program import Program
from nearopt.modeling.reading import Decoder
from nearopt.modeling.running import Task, solve_task
from nearopt.modeling.store import Store, Term

if TYPE_CHECKING:
    from pulp import LpConstraint, LpProblem, LpVariable

Encoder = Callable[[Any], Mapping[str, ArrayLike]]
"""From a solution of the problem to the values of the blocks that it decides."""

SIDE = "side"
"""The block of rows that `add` fills."""

_WHOLE_BOUND_NOISE = 1e-12
"""An integer's upper bound of 2.9999999999999996 means 3."""


class _SideRow(NamedTuple):
    columns: list[int]
    coefficients: list[float]
    lower: float
    upper: float


class _Formulation(NamedTuple):
    """A model as it stood when it was bound to its problem."""

    store: Store
    sense: Sense
    offset: float
    whole_blocks: Sequence[str]
    covers: str | None


class _Assembly(NamedTuple):
    """All of a model, with its side rows and the changes to its variables."""

    store: Store
    program: Program
    is_altered: bool
    """Whether it says anything other than its problem's own formulation."""

    def names(self) -> tuple[list[str], list[str]]:
        """A distinct plain name for each column, and for each row."""
        columns = plain_names(list(self.store.variables.values()))
        return columns, plain_names(list(self.store.rows.values()))


class Model:
    """An LP or MIP in named blocks, built from arrays and open to constraints in PuLP's algebra.

    Args:
        sense: "min" or "max".
        offset: A constant that is added to the objective.
        decode: From the values, an array for each block's name, to a solution of the problem.
            Without it, a result's solution is its values.
        encode: The way back, which lets a heuristic's solution be checked against added rows. From
            a solution to an array for each block that it decides, by name. Other blocks, and
            entries that are NaN, are left for a solver to fill in as well as they can be.

    Examples:
        >>> model = Model("max")
        >>> take = model.add_variables("take", ["map", "rope"], upper=1, integer=True, cost=[3, 2])
        >>> model.add_rows("weight", 1, [(0, take, [2, 2])], upper=3)
        >>> model.solve().values["take"]
        {'map': 1.0, 'rope': 0.0}
    """

    def __init__(
        self,
        sense: Sense = "min",
        *,
        offset: float = 0.0,
        decode: Decoder | None = None,
        encode: Encoder | None = None,
    ) -> None:
        choice("sense", sense, ("min", "max"))
        if not is_number(offset) or not np.isfinite(offset):
            raise InputError(f"offset must be a finite number, not {offset!r}")
        self.sense = sense
        self.offset = float(offset)
        self._decode = decode
        self._encode = encode
        self._store = Store()
        self._registry = pulp_bridge.Registry()
        self._sides: dict[str, _SideRow] = {}
        self._relaxed = False
        self._problem: Instance | None = None
        self._formulation: _Formulation | None = None

    @classmethod
    def from_pulp(
        cls, lp: "LpProblem", decode: Callable[[Callable[[Any], float]], Any] | None = None
    ) -> "Model":
        """Take over a model that was written in PuLP.

        Args:
            lp: The PuLP problem. Its rows and objective are read now.
            decode: Makes a solution. It is given a function `value`, which returns the value of a
                PuLP variable or expression.

        Returns:
            A model with the blocks "variables" and "constraints", each keyed by name.
        """
        model = cls()
        model.offset = pulp_bridge.read_problem(lp, model._store, model._registry)
        model.sense = "min" if lp.sense == 1 else "max"
        if decode is not None:
            registry = model._registry.copy()
            model._decode = lambda values: decode(registry.reader(values["variables"]))
        return model

    def add_variables(
        self,
        block: str,
        keys: int | Iterable[Hashable],
        *,
        lower: ArrayLike | None = 0.0,
        upper: ArrayLike | None = None,
        integer: ArrayLike = False,
        cost: ArrayLike = 0.0,
    ) -> Ints:
        """Add a block of variables.

        Each of the last four arguments is one value for all, or one for each variable.

        Args:
            block: A name that no other block of variables has.
            keys: A distinct key for each variable, or their number, for the keys 0, 1, 2 and so on.
            lower: The lower bounds. None is no bound.
            upper: The upper bounds. None is no bound.
            integer: Whether the values must be whole.
            cost: The coefficients in the objective.

        Returns:
            The variables' column numbers, for `add_rows`.
        """
        span = self._store.add_variables(block, keys, lower, upper, integer, cost).span
        return np.arange(span.start, span.stop)

    def add_rows(
        self,
        block: str,
        keys: int | Iterable[Hashable],
        terms: Iterable[Term],
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> None:
        """Add a block of rows, each of the form `lower <= sum of its terms <= upper`.

        Args:
            block: A name that no other block of rows has.
            keys: A distinct key for each row, or their number.
            terms: Triples (rows, columns, coefficients) of arrays or numbers that broadcast
                together. Rows are counted within this block. Entries at the same place add up.
            lower: The lower sides: one for all, or one for each row. None is no side.
            upper: The upper sides, likewise.
        """
        if block == SIDE:
            raise InputError(f"the block name {SIDE!r} is kept for the constraints given to add()")
        self._store.add_rows(block, keys, terms, lower, upper)

    def bind(
        self, problem: Instance | None, *, whole: Sequence[str] = (), covers: str | None = None
    ) -> "Model":
        """Declare that the model, as it stands now, is a formulation of a problem.

        Until it is changed, its results take their objective from the problem's `evaluate`, and
        have its tables and pictures.

        Args:
            problem: The instance.
            whole: The continuous blocks that have whole best values whenever the integers are
                fixed. Knowing them lets bounds be rounded, and CP-SAT take the model.
            covers: If the model leaves out solutions that an optimum of the problem can do
                without, those that it keeps, as in "disks centred on candidate points". Once
                the model is changed, "optimal" and "infeasible" speak of these alone.

        Returns:
            This model.
        """
        self._problem = problem
        self._formulation = _Formulation(self._store.copy(), self.sense, self.offset, whole, covers)
        return self

    @property
    def blocks(self) -> list[str]:
        """The names of the blocks of variables."""
        return list(self._store.variables)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return self._store.row_count + len(self._sides), self._store.column_count

    def columns(self, block: str) -> Ints:
        """Look up a block's column numbers, for `add_rows`.

        Args:
            block: The name of a block of variables.
        """
        span = self._store.variable_block(block).span
        return np.arange(span.start, span.stop)

    def variables(self, block: str) -> Mapping[Any, "LpVariable"]:
        """Get PuLP variables for a block, to write constraints with.

        Args:
            block: The name of a block of variables.

        Returns:
            A variable for each key. A change to its `lowBound`, `upBound` or `cat` counts.
        """
        return pulp_bridge.Variables(self._store.variable_block(block), self._registry)

    def add(self, constraint: "LpConstraint", name: str | None = None) -> None:
        """Add a constraint in PuLP's algebra, to the block of rows named "side".

        Args:
            constraint: One over this model's `variables`, such as `x["a"] + x["b"] <= 1`.
            name: Its key in that block. By default, the constraint's own name or text.
        """
        lower, upper = pulp_bridge.sides(constraint)
        columns, coefficients = self._registry.terms(constraint)
        if not np.isfinite([*coefficients, constraint.constant]).all():
            raise InputError(f"the constraint {constraint} holds a number that is not finite")
        if name in self._sides:
            raise InputError(f"there is a constraint named {name!r} already")
        key = name or constraint.name or str(constraint)
        if key in self._sides:
            key = f"{key} ({len(self._sides) + 1})"
        self._sides[key] = _SideRow(columns, coefficients, lower, upper)

    def copy(self) -> "Model":
        """A model that says the same. Later changes to either one leave the other as it is."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        twin._store = self._store.copy()
        twin._registry = self._registry.copy()
        twin._sides = dict(self._sides)
        return twin

    __copy__ = copy

    def relax(self) -> "Model":
        """A copy in which no variable has to be whole."""
        twin = self.copy()
        twin._relaxed = True
        twin._store.relax()
        twin._registry = self._registry.copy(relaxed=True)
        return twin

    def to_pulp(self) -> "LpProblem":
        """A new `pulp.LpProblem` that says the same."""
        assembly = self._assemble()
        return pulp_bridge.write_problem(assembly.program, *assembly.names())

    def write(self, path: FilePath) -> None:
        """Write the model for other solvers. If that fails, an older file stays as it was.

        Args:
            path: A file that ends in .mps or .lp.
        """
        assembly = self._assemble()
        export.write(assembly.program, *assembly.names(), path)

    def program(self) -> tuple[Program, dict[str, slice]]:
        """The bare arrays, and where each block of rows lies in them."""
        store, program, _ = self._assemble()
        return program, {name: block.span for name, block in store.rows.items()}

    def solve(
        self,
        solver: str = "highs",
        time_limit: float | None = None,
        *,
        seed: int = 0,
        threads: int = 1,
        start: Mapping[str, ArrayLike] | None = None,
        run: Run | None = None,
    ) -> Result:
        """Solve the model, and recheck the answer.

        If its numbers are such that a solver may go wrong, "optimal" and "infeasible" are
        confirmed by an independent route, or else weakened.

        Args:
            solver: "highs", "scip", "cp-sat", "glop" or "pdlp".
            time_limit: The seconds after which the best solution and bound so far are returned.
            seed: For the solver's own randomness.
            threads: How many the solver may use.
            start: A known solution: each block's values, in order. Continuous blocks may be
                left out.
            run: An algorithm's clock, which it passes in place of a time limit.

        Returns:
            The result, with `values`, and for an LP `duals`.

        Raises:
            SolverError: If the solver cannot take this kind of model, or the model is unbounded.
            Interrupted: On Ctrl-C. It holds the best result so far.
        """
        clock = Run(time_limit, solver) if run is None else run
        return solve_task(
            self._task(), clock, solver=solver, seed=seed, threads=threads, start=start
        )

    def _task(self) -> Task:
        store, program, is_altered = self._assemble()
        return Task(
            store=store,
            program=program,
            registry=self._registry,
            decode=None if self._is_relaxation(program) else self._decode,
            problem=self._problem,
            is_altered=is_altered,
            own_rows=self._formulation.store.row_count if self._formulation else 0,
        )

    def __repr__(self) -> str:
        blocks = ", ".join(f"{name} ({len(b.keys)})" for name, b in self._store.variables.items())
        return f"<Model: {self.sense} over {blocks or 'no variables'}, {self.shape[0]} rows>"

    def _is_relaxation(self, program: Program) -> bool:
        """Whether values may be fractional that the problem's `decode` takes for whole."""
        if self._relaxed or self._formulation is None:
            return self._relaxed
        blocks = self._formulation.store.variables.values()
        return any((block.integer & ~program.integer[block.span]).any() for block in blocks)

    def _assemble(self) -> _Assembly:
        self._registry.warn_of_later_constraints()
        store = self._store.copy()
        if self._sides:
            sides = self._sides.values()
            terms = [(row, side.columns, side.coefficients) for row, side in enumerate(sides)]
            lower = [side.lower for side in sides]
            upper = [side.upper for side in sides]
            store.add_rows(SIDE, self._sides, terms, lower, upper)
        program = store.assemble(self.sense, self.offset)
        is_touched = self._apply_domains(program)

        formulation = self._formulation
        if formulation is None or self._relaxed:
            return _Assembly(store, program, is_altered=True)

        # New columns count as touched, and so do the columns of new rows.
        is_touched[formulation.store.column_count :] = True
        is_touched[program.columns[program.starts[formulation.store.row_count] :]] = True
        is_same_objective = (formulation.sense, formulation.offset) == (self.sense, self.offset)
        if is_same_objective and not is_touched[~program.integer].any():
            for block in formulation.whole_blocks:
                program.whole[store.variables[block].span] = True
        return _Assembly(store, program, bool(is_touched.any()) or not is_same_objective)

    def _apply_domains(self, program: Program) -> Bools:
        """Write the variables' present bounds and kinds into the program. Returns which changed."""
        integer = program.integer
        is_changed = np.zeros(len(program.cost), dtype=bool)
        for column, domain in self._registry.domains().items():
            declared = program.lower[column], program.upper[column], integer[column]
            is_changed[column] = domain != declared
            program.lower[column] = domain.lower
            program.upper[column] = domain.upper
            integer[column] = program.whole[column] = domain.integer

        program.lower[integer] = np.ceil(program.lower[integer] - _WHOLE_BOUND_NOISE)
        program.upper[integer] = np.floor(program.upper[integer] + _WHOLE_BOUND_NOISE)
        return is_changed
