"""Homogeneous malaria models: state one, and its analysis and optimal control are derived.

Names are imported on first use, so that `ode_models.responses` costs neither SymPy nor CasADi.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ode_models.analysis.bifurcation import bifurcate
    from ode_models.analysis.summary import analyze
    from ode_models.catalog import get_model, model_names
    from ode_models.control.comparison import compare
    from ode_models.control.derivation import derive
    from ode_models.control.optimum import optimize
    from ode_models.errors import ModelError
    from ode_models.simulation import simulate
    from ode_models.statement.model import Model

__all__ = [
    "Model",
    "ModelError",
    "analyze",
    "bifurcate",
    "compare",
    "derive",
    "get_model",
    "model_names",
    "optimize",
    "simulate",
]

_HOMES = {
    "Model": "statement.model",
    "ModelError": "errors",
    "analyze": "analysis.summary",
    "bifurcate": "analysis.bifurcation",
    "compare": "control.comparison",
    "derive": "control.derivation",
    "get_model": "catalog",
    "model_names": "catalog",
    "optimize": "control.optimum",
    "simulate": "simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
