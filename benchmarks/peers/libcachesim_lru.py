"""libcachesim's LRU on an array of requests: prints its faults, and the least time of three."""

import sys
import tempfile
from time import perf_counter

import libcachesim
import numpy as np

requests, size = np.load(sys.argv[1]), int(sys.argv[2])
records = np.zeros(
    len(requests), [("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")]
)
records["id"], records["size"] = requests + 1, 1
with tempfile.NamedTemporaryFile(suffix=".oracleGeneral") as file:
    records.tofile(file.name)
    times = []
    for _ in range(3):
        reader = libcachesim.TraceReader(file.name, libcachesim.TraceType.ORACLE_GENERAL_TRACE)
        cache, started = libcachesim.LRU(size), perf_counter()
        share, _ = cache.process_trace(reader)
        times.append(perf_counter() - started)
print(round(share * len(requests)), min(times))
