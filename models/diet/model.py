"""The cheapest day's meals that meet four needs: an LP, with its duals and reduced costs."""

import pulp

import nearopt as no

PRICE = {"oats": 0.30, "milk": 0.45, "eggs": 0.60, "beans": 0.50, "fish": 2.40, "spinach": 0.90}
NEED = {"energy": 2000, "protein": 70, "calcium": 900, "iron": 14}
IN_A_SERVING = {
    "energy": {"oats": 300, "milk": 160, "eggs": 150, "beans": 230, "fish": 200, "spinach": 25},
    "protein": {"oats": 10, "milk": 8, "eggs": 13, "beans": 15, "fish": 28, "spinach": 3},
    "calcium": {"oats": 40, "milk": 290, "eggs": 55, "beans": 70, "fish": 20, "spinach": 100},
    "iron": {"oats": 3.4, "milk": 0.1, "eggs": 1.8, "beans": 3.6, "fish": 0.8, "spinach": 2.7},
}
MOST_SERVINGS = 4


def diet() -> no.Model:
    """Servings of each food, at the least price."""
    model = no.Model()
    model.add_variables("servings", PRICE, upper=MOST_SERVINGS, cost=PRICE)
    servings = model.variables("servings")
    for nutrient, amounts in IN_A_SERVING.items():
        eaten = pulp.lpSum(amounts[food] * servings[food] for food in PRICE)
        model += eaten >= NEED[nutrient], nutrient
    return model


if __name__ == "__main__":
    result = diet().solve()
    print(f"proven {result.status}: {result.objective:.2f} a day")
    for food, servings in result.values["servings"].items():
        too_dear_by = result.reduced_costs["servings"][food]
        remark = f"too dear by {too_dear_by:.2f}" if too_dear_by > 0 else ""
        print(f"  {food:<8} {servings:5.2f} servings  {remark}")
    for nutrient, price in result.duals["side"].items():
        print(f"  {nutrient:<8} {result.slacks['side'][nutrient]:5.0f} to spare, price {price:.5f}")
