"""Time spopt's PCenter with HiGHS on a saved matrix: python spopt_center.py COSTS.npy K SECONDS."""

import json
import signal
import sys
from importlib.metadata import version
from time import perf_counter

import numpy as np
import pulp
from spopt.locate import PCenter

costs = np.load(sys.argv[1])
k = int(sys.argv[2])
signal.alarm(int(sys.argv[3]))  # ends the process, also while it is still building the model

started = perf_counter()
model = PCenter.from_cost_matrix(costs, k)
model.solve(pulp.HiGHS(msg=False, threads=1), results=False)
seconds = perf_counter() - started

name = f"spopt {version('spopt')} with HiGHS {version('highspy')}"
print(json.dumps({"seconds": seconds, "objective": model.problem.objective.value(), "name": name}))
