"""Timing for us and for the peers. It needs nothing beyond the standard library."""

import os
import time


def use_one_thread():
    """Call this before numpy loads. The peers' processes inherit it."""
    for library in ("OMP", "OPENBLAS", "MKL", "RAYON", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"


def best_times(works, repeats=5, clock=time.process_time):
    """Return each work's least time. They take turns, since a shared machine's speed drifts."""
    best = [float("inf")] * len(works)
    for _ in range(repeats):
        for position, work in enumerate(works):
            start = clock()
            work()
            best[position] = min(best[position], clock() - start)
    return best


def best_time(work, repeats=5):
    return best_times([work], repeats)[0]
