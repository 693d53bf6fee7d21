"""Time ckwrap's optimal clustering of random points: python ckwrap_clusters.py POINTS GROUPS."""

import json
import statistics
import sys
from importlib.metadata import version
from time import perf_counter

import ckwrap
import numpy as np

points, groups = np.random.default_rng(0).random(int(sys.argv[1])), int(sys.argv[2])
answer = {"name": f"ckwrap {version('ckwrap')}"}
for name in ("ckmeans", "ckmedians"):
    times = []
    for _ in range(3):
        started = perf_counter()
        found = getattr(ckwrap, name)(points, groups)
        times.append(perf_counter() - started)
    answer[name] = statistics.median(times)
clusters = [points[found.labels == group] for group in range(groups)]
answer["cost"] = sum(float(np.abs(part - np.median(part)).sum()) for part in clusters)
print(json.dumps(answer))
