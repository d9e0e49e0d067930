"""An ask/tell multi-objective optimiser that looks for every equivalent Pareto set.

Shapes use n designs, D variables, M objectives and K constraints. All values are in your units and signs.
In an `x` array a choice is its index; in `params` it is its value.
"""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

# `adapters` is installed inside this package but kept beside it in the repository.
__path__ = extend_path(__path__, __name__)
__version__ = "0.3.0"

if TYPE_CHECKING:
    from .errors import IMFWAError, InputError, MissingExtraError, SimulatorError, StorageError
    from .history import History
    from .optimizer import IMFWA
    from .prediction import Prediction, Robustness
    from .problem import Problem
    from .result import Design, DesignSet, Result
    from .settings import ExtendedSettings, PaperSettings
    from .sparks import Spark, SparkBatch
    from .variables import Choice, Fidelity, Integer, Real

__all__ = [
    "IMFWA",
    "Choice",
    "Design",
    "DesignSet",
    "ExtendedSettings",
    "Fidelity",
    "History",
    "IMFWAError",
    "InputError",
    "Integer",
    "MissingExtraError",
    "PaperSettings",
    "Prediction",
    "Problem",
    "Real",
    "Result",
    "Robustness",
    "SimulatorError",
    "Spark",
    "SparkBatch",
    "StorageError",
]

# Names load on first use, so that `imfwa --help` and worker processes do not pay for numpy and pydantic.
_NAMES_BY_MODULE = {
    "errors": ("IMFWAError", "InputError", "MissingExtraError", "SimulatorError", "StorageError"),
    "history": ("History",),
    "optimizer": ("IMFWA",),
    "prediction": ("Prediction", "Robustness"),
    "problem": ("Problem",),
    "result": ("Design", "DesignSet", "Result"),
    "settings": ("ExtendedSettings", "PaperSettings"),
    "sparks": ("Spark", "SparkBatch"),
    "variables": ("Choice", "Fidelity", "Integer", "Real"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                globals()[name] = getattr(import_module(f".{module}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
