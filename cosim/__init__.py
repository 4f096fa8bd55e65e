"""Equilibrium routing and charging of electric vehicles, realized in a discrete-event simulation.

    import cosim

    results = cosim.run("savannah", hour=20)
    print(results.violations)

Each name is imported on first use, so that the command line starts at once.
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from cosim.common import __version__

# Every public name, and the module that defines it.
_HOMES = {
    "load": "scenarios.load",
    "Scenario": "scenarios.load",
    "init": "cosim.starter.starter",
    "check": "cosim.day.check",
    "solve": "cosim.api.day",
    "run": "cosim.api.day",
    "certify": "cosim.api.day",
    "Certificate": "cosim.equilibrium.certificate",
    "assign": "cosim.api.planning",
    "explain": "cosim.api.planning",
    "size": "cosim.api.planning",
    "site": "cosim.api.planning",
    "compare": "cosim.api.planning",
    "study_violation": "cosim.api.studies",
    "study_noise": "cosim.api.studies",
    "study_policies": "cosim.api.studies",
    "study_sweep": "cosim.api.studies",
    "reproduce": "cosim.api.studies",
    "Results": "cosim.results",
    "load_results": "cosim.results",
    "CosimError": "scenarios.errors",
    "InputError": "scenarios.errors",
    "InfeasibleError": "scenarios.errors",
    "NotConvergedError": "scenarios.errors",
    "CosimWarning": "scenarios.errors",
}

__all__ = [*_HOMES, "__version__"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cosim' has no attribute {name!r}")
    _check_siblings()
    return getattr(import_module(_HOMES[name]), name)


def _check_siblings() -> None:
    """Say so if a module of the user's hides one of ours. A plain folder of the same name does not."""
    for package in ("scenarios", "realization"):
        spec = find_spec(package)
        if spec and spec.origin and not Path(spec.origin).with_name("py.typed").exists():
            raise ImportError(f"{spec.origin} hides cosim's own package {package!r}. Rename it, or move it.")


def __dir__() -> list[str]:
    return __all__
