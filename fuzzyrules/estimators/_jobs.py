"""Run independent jobs through joblib, so that any of its backends can take them."""

from collections.abc import Callable, Sequence
from typing import Any

from joblib import Parallel

Progress = Callable[[int, int], object]


def run_jobs(jobs: Sequence[Any], n_jobs: int | None, progress: Progress | None) -> list[Any]:
    """Return the results in order, and report (done, total) as they come."""
    if progress is None:
        return list(Parallel(n_jobs)(jobs))
    results = []
    progress(0, len(jobs))
    for result in Parallel(n_jobs, return_as="generator")(jobs):
        results.append(result)
        progress(len(results), len(jobs))
    return results
