"""The open nodes of a depth-first search over copies of sets, and when to give the search up."""

from typing import NamedTuple, Self

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.toolbox.compiled import compiled

LARGEST_CORE = 200_000
"""The entries, sets and rows together above which the MIP solver takes over at once."""

DEEPEST = 300
MOST_SLICES = 600

# After its trial slices of work, branching goes on only while the share of the tree that is done
# keeps up with a curve, which starts at the trial share and grows with this power of the work.
_TRIAL_SLICES = 15
_TRIAL_SHARE = 0.002
_PROGRESS_POWER = 1.5

# How a node's share of the tree is guessed to split between its two children.
_SHARE_WITH_MORE = 0.3
_SHARE_WITH_FEWER = 0.7


class Stack(NamedTuple):
    """A row for each open node.

    Attributes:
        least: The least copies of each set.
        most: The most copies of each set.
        multipliers: Where the node's subgradient steps start.
        shares: A guess at the node's share of the whole tree.
    """

    least: Ints
    most: Ints
    multipliers: Floats
    shares: Floats

    @classmethod
    def of_root(cls, most: Ints, multipliers: Floats) -> Self:
        """A stack of one node, with up to the `most` copies and these first `multipliers`."""
        stack = cls(
            least=np.zeros((DEEPEST, len(most)), dtype=np.int64),
            most=np.zeros((DEEPEST, len(most)), dtype=np.int64),
            multipliers=np.zeros((DEEPEST, len(multipliers))),
            shares=np.ones(DEEPEST),
        )
        stack.most[0] = most
        stack.multipliers[0] = multipliers
        return stack


def is_hopeless(stack: Stack, top: int, slices: float) -> bool:
    """Whether the `stack` is full at `top`, or too little is done after these `slices` of work."""
    if top == DEEPEST - 1:
        return True
    if slices <= _TRIAL_SLICES:
        return False
    share_done = 1 - stack.shares[: top + 1].sum()
    return bool(share_done < _TRIAL_SHARE * (slices / _TRIAL_SLICES) ** _PROGRESS_POWER)


@compiled
def split(stack: Stack, top: int, chosen: int, copies: int) -> None:
    """The `top` node gets fewer `copies` of the `chosen` set, and a new one above it the rest."""
    for position in range(stack.least.shape[1]):
        stack.least[top + 1, position] = stack.least[top, position]
        stack.most[top + 1, position] = stack.most[top, position]
    for row in range(stack.multipliers.shape[1]):
        stack.multipliers[top + 1, row] = stack.multipliers[top, row]

    stack.most[top, chosen] = copies - 1
    stack.least[top + 1, chosen] = copies
    stack.shares[top + 1] = _SHARE_WITH_MORE * stack.shares[top]
    stack.shares[top] *= _SHARE_WITH_FEWER
