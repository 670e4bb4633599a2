"""Keep BLAS on one thread during searches that make thousands of small products.

numpy and scipy each bring a pool of spinning threads, and on such work they fight for the cores.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock

from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)
_lock = Lock()
# The limit is global, so the first search to start sets it and the last to end lifts it.
_limits: list = []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    with _lock:
        _limits.append(_limits[0] if _limits else _controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            limit = _limits.pop()
            if not _limits:
                limit.restore_original_limits()
