from threadpoolctl import threadpool_info, threadpool_limits

from fuzzyrules import CompactRuleRegressor
from fuzzyrules.learning._threads import one_blas_thread


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_overlapping_searches_give_the_users_threads_back(table):
    with threadpool_limits(2, "blas"):
        before, first, second = blas_threads(), one_blas_thread(), one_blas_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert blas_threads() <= {1}
        second.__exit__(None, None, None)
        CompactRuleRegressor(2).fit(*table)
        assert blas_threads() == before
