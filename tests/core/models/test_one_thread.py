from concurrent.futures import ThreadPoolExecutor

import numpy as np
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

from asktell_imfwa import IMFWA
from asktell_imfwa.models.one_thread import one_thread

from ..cases import BOX, advance


def threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def test_the_limit_holds_until_the_last_caller_leaves_in_whatever_order():
    first, second = one_thread(), one_thread()
    with threadpool_limits(2, user_api="blas"):
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == {2}


def test_the_search_the_result_and_its_findings_solve_on_one_thread(monkeypatch):
    seen = []

    def watched(function):
        return lambda *given: seen.append(min(threads())) or function(*given)

    for name in ("solve", "inv"):
        monkeypatch.setattr(np.linalg, name, watched(getattr(np.linalg, name)))
    with threadpool_limits(2, user_api="blas"):
        advance(IMFWA(BOX, seed=1, effort="quick"), 60, step=20).result().findings()
    assert set(seen) == {1}


def test_the_limit_is_set_and_lifted_from_any_thread():
    limit = one_thread()
    with threadpool_limits(2, user_api="blas"), ThreadPoolExecutor(1) as other:
        other.submit(limit.__enter__).result()
        assert threads() == {1}
        limit.__exit__(None, None, None)
        assert threads() == {2}
        other.submit(threadpool_limits, 1).result()  # We keep no other thread from setting its own.
        assert threads() == {1}
