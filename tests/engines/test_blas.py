from threadpoolctl import threadpool_info, threadpool_limits

from xvario._engines.runtime.blas import blas_threads_for


def threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_only_small_matrices_are_kept_to_one_thread():
    with threadpool_limits(2):
        with blas_threads_for(155):
            assert threads() == {1}
        with blas_threads_for(5000):
            assert threads() == {2}


def test_the_limit_is_lifted_by_the_last_of_overlapping_calls():
    first, second = blas_threads_for(155), blas_threads_for(155)
    with threadpool_limits(2):
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == {2}
