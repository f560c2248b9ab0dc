"""The forces round a six-bar's cycle: their cost, and their agreement with exudyn's multibody integration."""

from collections.abc import Iterator

import exudyn
import numpy as np
from exudyn import itemInterface as items
from timing import Result, race, slow_down

import mechgraph as mg

SPEED, STEPS, FINER = 10.0, 360, 40


def six_bar() -> mg.Model:
    model = mg.load("watt_six_bar")
    masses = {
        link: {"mass": 1 + k / 2, "centre": points[-1], "inertia": 0.3 * k}
        for k, (link, points) in enumerate(model.links.items())
        if link != "ground"
    }
    return mg.Model.from_dict(model.to_dict() | {"units": "m", "gravity": [0, -9.81], "masses": masses})


def peer(motion: mg.Motion) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The crank's torque, and the size of each pin's force. Only the first pose and its velocities come from us."""
    model, rates = motion.model, mg.rates(motion[0], SPEED)
    system = exudyn.SystemContainer().AddSystem()
    bodies, nodes, centres = {"ground": system.AddObject(items.ObjectGround())}, {}, {"ground": np.zeros(2)}
    for link, mass in model.to_dict()["masses"].items():
        centres[link], velocity = motion.points[mass["centre"]][0], rates.points[mass["centre"]][0, 0]
        start = {
            "referenceCoordinates": [*centres[link], 0],
            "initialVelocities": [*velocity, rates.angles[link][0, 0]],
        }
        nodes[link] = system.AddNode(items.NodeRigidBody2D(**start))
        inertia = {"physicsMass": mass["mass"], "physicsInertia": mass["inertia"]}
        bodies[link] = system.AddObject(items.ObjectRigidBody2D(nodeNumber=nodes[link], **inertia))
        centre = system.AddMarker(items.MarkerBodyPosition(bodyNumber=bodies[link]))
        system.AddLoad(items.LoadForceVector(markerNumber=centre, loadVector=[0, -9.81 * mass["mass"], 0]))

    pins = {}
    for point, path in motion.points.items():
        if len(links := [link for link, points in model.links.items() if point in points]) == 2:
            ends = (
                items.MarkerBodyPosition(bodyNumber=bodies[n], localPosition=[*path[0] - centres[n], 0]) for n in links
            )
            pins[point] = system.AddObject(items.ObjectJointRevolute2D(markerNumbers=list(map(system.AddMarker, ends))))
    ends = ((system.AddNode(items.NodePointGround()), 0), (nodes[model.inputs[0]], 2))
    markers = [system.AddMarker(items.MarkerNodeCoordinate(nodeNumber=node, coordinate=k)) for node, k in ends]
    system.AddObject(items.ObjectConnectorCoordinate(markerNumbers=markers, offset=SPEED, velocityLevel=True))

    multipliers = []

    def record(system: object, time: float) -> bool:
        multipliers.append([time, *system.systemData.GetAECoordinates()])
        return True

    system.SetPostStepUserFunction(record)
    system.Assemble()
    settings = exudyn.SimulationSettings()
    settings.timeIntegration.endTime, settings.timeIntegration.numberOfSteps = 4 * np.pi / SPEED, 2 * STEPS * FINER
    settings.timeIntegration.generalizedAlpha.spectralRadius, settings.solutionSettings.writeSolutionToFile = 0.7, False
    exudyn.SolveDynamic(system, settings)
    times, *columns = np.transpose(multipliers)
    wanted = (1 + np.arange(STEPS) / STEPS) * 2 * np.pi / SPEED  # the second turn, when the start has died away
    table = np.transpose([np.interp(wanted, times, column) for column in columns])
    return table[:, -1], {point: np.hypot(*table[:, 2 * k : 2 * k + 2].T) for k, point in enumerate(pins)}


def results() -> Iterator[Result]:
    model = six_bar()
    found, (torque, pins) = mg.forces(mg.sweep(model), SPEED), peer(mg.sweep(model))
    pairs = [(abs(found.efforts[:, 0]), abs(torque))]
    pairs += [(np.hypot(*next(iter(found.reactions[point].values())).T), sizes) for point, sizes in pins.items()]
    worst = max(abs(ours - theirs).max() / ours.max() for ours, theirs in pairs)
    assert worst < 1e-3
    yield Result("Six-bar, torque and pin forces", f"within {worst:.0e} of the peak", "exudyn", 1, "the same")
    times = race(lambda: mg.forces(mg.sweep(model), SPEED), lambda: mg.coefficients(mg.sweep(model), 2), 20)
    yield slow_down("Six-bar, forces over a cycle", "second coefficients", times, 5)

    rubbing = mg.Model.from_dict(
        model.to_dict() | {"friction": [{"joint": pin, "coefficient": 0.1, "radius": 0.1} for pin in pins]}
    )
    times = race(lambda: mg.forces(mg.sweep(rubbing), SPEED), lambda: mg.forces(mg.sweep(model), SPEED), 20)
    yield slow_down("The same, with friction in its seven pins", "without", times, 5)
