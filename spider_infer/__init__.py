"""Mass, radius and separation of a spider pulsar's companion, from its orbital period modulation.

Each command of `spider-infer` has a function here. All other modules are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from spider_infer.errors import InputError
from spider_infer.version import __version__

if TYPE_CHECKING:
    from spider_infer.cluster.launch import batch, calibrate
    from spider_infer.cluster.slurm import Slurm
    from spider_infer.cluster.state import Status, status
    from spider_infer.physics.observables import Observable
    from spider_infer.workflows.comparison import compare
    from spider_infer.workflows.describe_timing import timing
    from spider_infer.workflows.fit import fit
    from spider_infer.workflows.forward_model import forward
    from spider_infer.workflows.inspection import inspect
    from spider_infer.workflows.inversion import invert
    from spider_infer.workflows.light_curve import lightcurve
    from spider_infer.workflows.open_likelihood import Likelihood, likelihood
    from spider_infer.workflows.result import FitResult, load, report
    from spider_infer.workflows.simulation import simulate
    from spider_infer.workflows.template import init

__all__ = [
    "FitResult",
    "InputError",
    "Likelihood",
    "Observable",
    "Slurm",
    "Status",
    "__version__",
    "batch",
    "calibrate",
    "compare",
    "fit",
    "forward",
    "init",
    "inspect",
    "invert",
    "lightcurve",
    "likelihood",
    "load",
    "report",
    "simulate",
    "status",
    "timing",
]

# Imported on first use: the scientific stack takes seconds, and `--help` needs none of it.
_HOMES = {
    "cluster.launch": ("batch", "calibrate"),
    "cluster.slurm": ("Slurm",),
    "cluster.state": ("Status", "status"),
    "workflows.comparison": ("compare",),
    "workflows.describe_timing": ("timing",),
    "workflows.fit": ("fit",),
    "workflows.forward_model": ("forward",),
    "workflows.inspection": ("inspect",),
    "workflows.inversion": ("invert",),
    "workflows.light_curve": ("lightcurve",),
    "workflows.open_likelihood": ("Likelihood", "likelihood"),
    "physics.observables": ("Observable",),
    "workflows.result": ("FitResult", "load", "report"),
    "workflows.simulation": ("simulate",),
    "workflows.template": ("init",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
