"""Pipes from wells to the farms along a valley, for as many farms as the grant allows."""

import nearopt as no

FARMS = [0, 1, 2, 6, 7, 9, 15, 16, 17, 18, 25]
WELLS = {"upper": 1, "bridge": 8, "lower": 17}

if __name__ == "__main__":
    problem = no.BudgetedFacilityLocation.from_points(
        FARMS, [4, 3, 9], budget=19, site_points=list(WELLS.values()), sites=list(WELLS)
    )
    report = no.verify(problem)
    print(report, report.baseline.tables()["sites"], sep="\n\n")
