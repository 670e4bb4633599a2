"""Timing for us and for the peers. It needs nothing beyond the standard library."""

import os
import time


def use_one_thread():
    """Call this before numpy loads. The peers' processes inherit it."""
    for library in ("OMP", "OPENBLAS", "MKL", "RAYON", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"


def best_time(work, repeats=5, clock=time.process_time):
    """Return the least time of several runs, since a shared machine only ever adds time."""
    seconds = []
    for _ in range(repeats):
        start = clock()
        work()
        seconds.append(clock() - start)
    return min(seconds)
