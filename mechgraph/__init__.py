"""Kinematics of any planar mechanism of links, joints and gears.

The names below are the whole public surface. Each is imported when it is first used, so that reading a model does
not wait for JAX.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mechgraph.analysis.centres import Centre, centrodes, instant_centres
    from mechgraph.analysis.coefficients import Derivatives, coefficients, rates
    from mechgraph.analysis.curvature import Curvature, curvature
    from mechgraph.analysis.description import Description, check
    from mechgraph.analysis.events import Cycle, Event, Events, events
    from mechgraph.analysis.motion import Motion
    from mechgraph.analysis.solving import assemblies, pose, solve, sweep
    from mechgraph.analysis.transmission import mechanical_advantage, transmission_angles, velocity_ratio
    from mechgraph.errors import InputError, MechgraphError, NoSolutionError
    from mechgraph.model.files import bundled_models
    from mechgraph.model.model import Model, load
    from mechgraph.report.report import Report, analyse

__version__ = "0.1.0"

__all__ = [
    "Centre",
    "Curvature",
    "Cycle",
    "Derivatives",
    "Description",
    "Event",
    "Events",
    "InputError",
    "MechgraphError",
    "Model",
    "Motion",
    "NoSolutionError",
    "Report",
    "analyse",
    "assemblies",
    "bundled_models",
    "centrodes",
    "check",
    "coefficients",
    "curvature",
    "events",
    "instant_centres",
    "load",
    "mechanical_advantage",
    "pose",
    "rates",
    "solve",
    "sweep",
    "transmission_angles",
    "velocity_ratio",
]

_MODULES = {
    "analysis.centres": ("Centre", "centrodes", "instant_centres"),
    "analysis.coefficients": ("Derivatives", "coefficients", "rates"),
    "analysis.curvature": ("Curvature", "curvature"),
    "analysis.description": ("Description", "check"),
    "analysis.events": ("Cycle", "Event", "Events", "events"),
    "analysis.motion": ("Motion",),
    "analysis.solving": ("assemblies", "pose", "solve", "sweep"),
    "analysis.transmission": ("mechanical_advantage", "transmission_angles", "velocity_ratio"),
    "errors": ("InputError", "MechgraphError", "NoSolutionError"),
    "model.files": ("bundled_models",),
    "model.model": ("Model", "load"),
    "report.report": ("Report", "analyse"),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return globals().setdefault(name, getattr(import_module(f"{__name__}.{module}"), name))
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
