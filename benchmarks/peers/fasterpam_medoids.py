"""Time FasterPAM on a table: python fasterpam_medoids.py COSTS.npy K SEEDS."""

import json
import sys
from time import perf_counter

import kmedoids
import numpy as np

costs, k, runs = np.load(sys.argv[1]), int(sys.argv[2]), []
for seed in range(int(sys.argv[3])):
    started = perf_counter()
    loss = kmedoids.fasterpam(costs, k, random_state=seed, n_cpu=1).loss
    runs.append((loss, perf_counter() - started))
print(json.dumps(runs))
