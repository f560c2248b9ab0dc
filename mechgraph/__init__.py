"""Kinematics of any mechanism of links, joints and gears, in the plane or in space.

The names below are the whole public surface. Each is imported when it is first used, so that reading a model does
not wait for JAX.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mechgraph import showing

if TYPE_CHECKING:
    from mechgraph import synth
    from mechgraph.analysis.centres import Centre, centrodes, instant_centres
    from mechgraph.analysis.circuits import Assemblies, Circuit, Circuits, assemblies, circuits
    from mechgraph.analysis.coefficients import Derivatives, coefficients, rates
    from mechgraph.analysis.curvature import Curvature, curvature
    from mechgraph.analysis.description import Description, check
    from mechgraph.analysis.events import Cycle, Event, Events, events
    from mechgraph.analysis.extremes import Extremes, extremes
    from mechgraph.analysis.inverse import inverse, jacobian
    from mechgraph.analysis.margin import margin
    from mechgraph.analysis.motion import Motion
    from mechgraph.analysis.phases import Phase, phases
    from mechgraph.analysis.rotation import Rotation, full_rotation
    from mechgraph.analysis.screws import ScrewAxis, screw_axes
    from mechgraph.analysis.solving import pose, solve, sweep
    from mechgraph.analysis.timing import TimedMotion, prescribe
    from mechgraph.analysis.transmission import mechanical_advantage, transmission_angles, velocity_ratio
    from mechgraph.analysis.workspace import Workspace, workspace
    from mechgraph.building.layers import Layers, layers
    from mechgraph.dynamics.equilibria import Equilibria, equilibria
    from mechgraph.dynamics.flywheel import flywheel
    from mechgraph.dynamics.followers import lift_off_speeds, pressure_angles
    from mechgraph.dynamics.forces import Forces, forces
    from mechgraph.dynamics.pushing import available_force
    from mechgraph.dynamics.simulation import Simulation, simulate
    from mechgraph.errors import InputError, MechgraphError, NoSolutionError
    from mechgraph.fitting.fitting import fit
    from mechgraph.fitting.goals import Goal
    from mechgraph.model.files import bundled_models
    from mechgraph.model.model import Model, load
    from mechgraph.report.drawing import draw, save_figure
    from mechgraph.report.exports import export, to_pandas
    from mechgraph.report.report import Report, analyse
    from mechgraph.structure.atlas import Entry, atlas
    from mechgraph.studies.study import study
    from mechgraph.studies.tolerances import Tolerances, tolerances

__version__ = "0.1.0"

__all__ = [
    "Assemblies",
    "Centre",
    "Circuit",
    "Circuits",
    "Curvature",
    "Cycle",
    "Derivatives",
    "Description",
    "Entry",
    "Equilibria",
    "Event",
    "Events",
    "Extremes",
    "Forces",
    "Goal",
    "InputError",
    "Layers",
    "MechgraphError",
    "Model",
    "Motion",
    "NoSolutionError",
    "Phase",
    "Report",
    "Rotation",
    "ScrewAxis",
    "Simulation",
    "TimedMotion",
    "Tolerances",
    "Workspace",
    "analyse",
    "assemblies",
    "atlas",
    "available_force",
    "bundled_models",
    "centrodes",
    "check",
    "circuits",
    "coefficients",
    "curvature",
    "draw",
    "equilibria",
    "events",
    "export",
    "extremes",
    "fit",
    "flywheel",
    "forces",
    "full_rotation",
    "instant_centres",
    "inverse",
    "jacobian",
    "layers",
    "lift_off_speeds",
    "load",
    "margin",
    "mechanical_advantage",
    "phases",
    "pose",
    "prescribe",
    "pressure_angles",
    "rates",
    "save_figure",
    "screw_axes",
    "simulate",
    "solve",
    "study",
    "sweep",
    "synth",
    "to_pandas",
    "tolerances",
    "transmission_angles",
    "velocity_ratio",
    "workspace",
]

_MODULES = {
    "analysis.centres": ("Centre", "centrodes", "instant_centres"),
    "analysis.circuits": ("Assemblies", "Circuit", "Circuits", "assemblies", "circuits"),
    "analysis.coefficients": ("Derivatives", "coefficients", "rates"),
    "analysis.curvature": ("Curvature", "curvature"),
    "analysis.description": ("Description", "check"),
    "analysis.events": ("Cycle", "Event", "Events", "events"),
    "analysis.extremes": ("Extremes", "extremes"),
    "analysis.inverse": ("inverse", "jacobian"),
    "analysis.margin": ("margin",),
    "analysis.motion": ("Motion",),
    "analysis.phases": ("Phase", "phases"),
    "analysis.rotation": ("Rotation", "full_rotation"),
    "analysis.screws": ("ScrewAxis", "screw_axes"),
    "analysis.solving": ("pose", "solve", "sweep"),
    "analysis.timing": ("TimedMotion", "prescribe"),
    "analysis.transmission": ("mechanical_advantage", "transmission_angles", "velocity_ratio"),
    "analysis.workspace": ("Workspace", "workspace"),
    "building.layers": ("Layers", "layers"),
    "dynamics.equilibria": ("Equilibria", "equilibria"),
    "dynamics.flywheel": ("flywheel",),
    "dynamics.followers": ("lift_off_speeds", "pressure_angles"),
    "dynamics.forces": ("Forces", "forces"),
    "dynamics.pushing": ("available_force",),
    "dynamics.simulation": ("Simulation", "simulate"),
    "errors": ("InputError", "MechgraphError", "NoSolutionError"),
    "fitting.fitting": ("fit",),
    "fitting.goals": ("Goal",),
    "model.files": ("bundled_models",),
    "model.model": ("Model", "load"),
    "report.drawing": ("draw", "save_figure"),
    "report.exports": ("export", "to_pandas"),
    "report.report": ("Report", "analyse"),
    "structure.atlas": ("Entry", "atlas"),
    "studies.study": ("study",),
    "studies.tolerances": ("Tolerances", "tolerances"),
}


def __getattr__(name: str) -> Any:
    if name == "synth":
        return import_module(f"{__name__}.{name}")
    for module, names in _MODULES.items():
        if name in names:
            return globals().setdefault(name, getattr(import_module(f"{__name__}.{module}"), name))
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__


showing.show_with(lambda value: import_module(f"{__name__}.report.notebook").bundle(value))
