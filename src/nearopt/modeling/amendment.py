"""What a user has changed about one block of a problem's model."""

from dataclasses import dataclass

import numpy as np

from nearopt.base.typing import Floats
from nearopt.modeling.numerics import recheck
from nearopt.modeling.program import Program


@dataclass(frozen=True, eq=False)
class Amendment:
    """Added rows, narrower bounds and other costs, all on one block of integer variables.

    The amended problem has those of the problem's solutions that keep the rows and the bounds. The
    objective of a solution whose block has the values x is `evaluate(solution) + extra_cost @ x`.

    Attributes:
        program: The block alone, in the problem's sense. Its bounds are the present ones, which are
            whole and lie within the formulation's. Its costs are the present ones, of any sign.
            Its rows are the added ones, and none of the formulation's own.
        extra_cost: How much each variable's cost has grown.
    """

    program: Program
    extra_cost: Floats

    def allows(self, values: Floats) -> bool:
        """Whether values of the block keep the bounds and the rows. This is the one judge of that.

        A row may be off by `ROUNDING` times the size of its terms, but never by a whole unit.
        """
        program = self.program
        values = np.asarray(values, dtype=float)
        if ((values < program.lower) | (values > program.upper)).any():
            return False
        return not recheck.row_excess(program, values).any()
