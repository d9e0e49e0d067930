"""The 22 multimodal problems of CEC2019 and the 12 imbalanced distance minimisation problems (IDMPs)."""

from ..errors import InputError, did_you_mean
from . import idmp, mmf, tiled
from .benchmark import Benchmark

__all__ = ["Benchmark", "get", "names"]

_BY_NAME = {benchmark.name: benchmark for benchmark in (*mmf.BENCHMARKS, *tiled.BENCHMARKS, *idmp.BENCHMARKS)}


def names(suite: str | None = None) -> list[str]:
    """The names of the benchmarks, in their authors' order.

    Args:
        suite: "CEC2019" or "IDMP"; None gives both.

    Raises:
        InputError: There is no such suite.
    """
    found = [name for name, benchmark in _BY_NAME.items() if suite is None or _same(suite, benchmark.suite)]
    if not found:
        raise InputError(f"suite must be 'CEC2019' or 'IDMP'; got {suite!r}")
    return found


def get(name: str) -> Benchmark:
    """The `Benchmark` called `name`, in upper or lower case.

    Raises:
        InputError: There is no such benchmark.
    """
    for benchmark in _BY_NAME.values():
        if _same(name, benchmark.name):
            return benchmark
    raise InputError(
        f"there is no benchmark {name!r}{did_you_mean(name, _BY_NAME)}; there are {', '.join(_BY_NAME)}"
    )


def _same(given: object, name: str) -> bool:
    # The literature writes both SYM-PART and SYM_PART.
    return str(given).casefold().replace("-", "_") == name.casefold()
