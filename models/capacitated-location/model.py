"""Which clinics should serve twelve villages, if each clinic can take only so many visits?"""

from pathlib import Path

import nearopt as no

folder = Path(__file__).parent
problem = no.CapacitatedLocation.read(folder / "villages.csv", sites=folder / "clinics.csv")

# The report holds the proven optimum, and each algorithm's ratio to it.
report = no.verify(problem)
print(report)
for row in report.baseline.tables()["sites"]:
    print(f"{row['site']}: {row['load']:g} visits a week, of at most {row['capacity']:g}")

shared = no.solve(problem.replace(split=True))
print(f"If a village may use several clinics, the cost falls to {shared.objective:,.0f}.")
