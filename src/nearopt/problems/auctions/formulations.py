"""The model of a position auction."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from nearopt.base.typing import Floats
from nearopt.modeling.blocks import Keys
from nearopt.modeling.model import Model
from nearopt.problems.auctions.data import Winners, as_winners

if TYPE_CHECKING:
    from nearopt.problems.auctions.problem import PositionAuction


def assignment(problem: PositionAuction) -> Model:
    """A matching of bidders to slots, whose LP has whole optima.

    Args:
        problem: The auction.

    Returns:
        A model with the binary `assign[bidder, slot]` for each slot within a bidder's cutoffs, and
        the rows `bidder` and `slot`. Slots are numbered from 1.
    """
    slot_count = len(problem.click_rates)
    slot_numbers = range(1, slot_count + 1)
    worth = problem.bids.worth(np.arange(len(problem.bidders)))
    is_taker = np.column_stack([problem.bids.takers(slot) for slot in range(slot_count)])
    bidders, slots = np.nonzero(is_taker)

    def decode(values: Mapping[str, Floats]) -> Winners:
        is_chosen = values["assign"] > 0.5
        return as_winners(bidders[is_chosen], slots[is_chosen], slot_count)

    def encode(winners: Winners) -> dict[str, ArrayLike]:
        winner_of = np.array([-1 if bidder is None else bidder for bidder in winners])
        return {"assign": winner_of[slots] == bidders}

    model = Model("max", decode=decode, encode=encode)
    keys = Keys((problem.bidders, bidders), (slot_numbers, slots))
    assign = model.add_variables("assign", keys, upper=1, integer=True, cost=worth[bidders, slots])
    model.add_rows("bidder", problem.bidders, [(bidders, assign, 1)], upper=1)
    model.add_rows("slot", slot_numbers, [(slots, assign, 1)], upper=1)
    return model.bind(problem)
