"""A week's roster for five nurses: a MIP with wishes, and a rule that cannot be kept."""

from itertools import pairwise

import pulp

import nearopt as no

NURSES = ["Ada", "Ben", "Cleo", "Dev", "Eve"]
DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
NEEDED = {"day": 2, "night": 1}
MOST_SHIFTS = 5
WISHES_OFF = [("Ada", "Sat"), ("Ben", "Sat"), ("Cleo", "Sat"), ("Dev", "Mon"), ("Eve", "Sun")]


def roster() -> no.Model:
    """Grant as many wishes as can be, and then share the nights out evenly."""
    model = no.Model()
    model.add_variables("work", shape=(NURSES, DAYS, NEEDED), binary=True)
    work = model.variables("work")
    most_nights = model.add_variable("most nights", integer=True)

    for day in DAYS:
        for shift, needed in NEEDED.items():
            model += pulp.lpSum(work[:, day, shift]) == needed, f"staff on {day} {shift}"
    for nurse in NURSES:
        model += pulp.lpSum(work[nurse, :, :]) <= MOST_SHIFTS, f"hours of {nurse}"
        model += pulp.lpSum(work[nurse, :, "night"]) <= most_nights
        model += {f"one shift for {nurse} on {d}": pulp.lpSum(work[nurse, d, :]) <= 1 for d in DAYS}
        for day, next_day in pairwise(DAYS):
            model += work[nurse, day, "night"] + work[nurse, next_day, "day"] <= 1

    refused = pulp.lpSum(work[nurse, day, :] for nurse, day in WISHES_OFF)
    model.set_objective(len(DAYS) * refused + most_nights)
    return model


if __name__ == "__main__":
    model = roster()
    work = model.variables("work")
    result = model.solve()
    print(f"proven {result.status}: {result.objective:g}")
    print(" " * 5, *(f"{day:<5}" for day in DAYS))
    for nurse in NURSES:
        shifts = [[s for s in NEEDED if result.value(work[nurse, day, s])] for day in DAYS]
        print(f"{nurse:<5}", *(f"{''.join(shift) or '-':<5}" for shift in shifts))

    for nurse in ("Ada", "Ben", "Cleo"):
        model += pulp.lpSum(work[nurse, "Sat", :]) == 0, f"{nurse} is away"
    print(model.solve().reason)
