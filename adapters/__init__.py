"""All that touches the world: running simulators, keeping studies, the command line and reports."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .display.progress import Progress
    from .evaluators.command.settings import Command
    from .runner.api import optimize, optimize_async
    from .study import Study

__all__ = ["Command", "Progress", "Study", "optimize", "optimize_async"]

# Names load on first use, so that the command line and worker processes start quickly.
_MODULES = {
    "Command": ".evaluators.command.settings",
    "Progress": ".display.progress",
    "Study": ".study",
    "optimize": ".runner.api",
    "optimize_async": ".runner.api",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_MODULES[name], __name__), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
