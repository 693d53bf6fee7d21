"""Time spopt with HiGHS on a saved matrix: python spopt_median.py COSTS.npy K SECONDS."""

import json
import signal
import sys
from importlib.metadata import version
from time import perf_counter

import numpy as np
import pulp
from spopt.locate import PMedian

costs, k, limit = np.load(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
signal.alarm(limit)  # ends the process, also while it is still building the model
started = perf_counter()
model = PMedian.from_cost_matrix(costs, np.ones(len(costs)), k)
model.solve(pulp.HiGHS(msg=False, threads=1), results=False)
answer = {"seconds": perf_counter() - started, "objective": model.problem.objective.value()}
print(json.dumps(answer | {"name": f"spopt {version('spopt')} with HiGHS {version('highspy')}"}))
