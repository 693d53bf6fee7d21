"""When to produce, with a cost for each setup and for holding stock: two formulations."""

import pulp

import nearopt as no

DEMAND = [40, 10, 70, 20, 0, 90, 30, 50]
WEEKS = range(len(DEMAND))
SETUP_COST = 120
HOLDING_COST = 1.5


def by_stock() -> no.Model:
    """The usual model, whose big-M rows make its LP bound weak."""
    model = no.Model()
    model.add_variables("setup", WEEKS, binary=True, cost=SETUP_COST)
    model.add_variables("make", WEEKS)
    model.add_variables("stock", WEEKS, cost=HOLDING_COST)
    setup, make, stock = map(model.variables, model.blocks)

    for week in WEEKS:
        carried_in = stock[week - 1] if week else 0
        model += carried_in + make[week] - stock[week] == DEMAND[week], f"balance {week}"
        model += make[week] <= sum(DEMAND[week:]) * setup[week], f"needs a setup {week}"
    return model


def by_source() -> no.Model:
    """Krarup and Bilde's model says in which week each week's demand is made. Its LP is exact."""
    holding = {
        (made, used): HOLDING_COST * (used - made) * DEMAND[used]
        for used in WEEKS
        for made in range(used + 1)
    }
    model = no.Model()
    model.add_variables("setup", WEEKS, binary=True, cost=SETUP_COST)
    model.add_variables("share", holding, cost=holding)
    setup, share = map(model.variables, model.blocks)

    model += [share[made, used] <= setup[made] for made, used in holding]
    for used in WEEKS:
        if DEMAND[used]:
            model += pulp.lpSum(share[made, used] for made in range(used + 1)) == 1
    return model


def lot_for_lot(_: no.Problem) -> dict[str, list[int]]:
    """Make each week's demand in that week. The block that is left out, the stock, is 0."""
    return {"setup": [int(demand > 0) for demand in DEMAND], "make": DEMAND}


if __name__ == "__main__":
    print(no.verify(by_stock(), lot_for_lot), end="\n\n")
    print(no.verify(by_source()))
