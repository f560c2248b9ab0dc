"""The same mechanisms in other programs."""

from collections.abc import Callable

import numpy as np
import pylinkage
import slvs
from pylinkage.simulation import Linkage
from scipy.optimize import fsolve

import mechgraph as mg


def bare_four_bar() -> mg.Model:
    """Ground 4, crank 1, coupler 3.5 and rocker 3, with no tracing point."""
    document = mg.load("crank_rocker").to_dict()
    document["links"]["coupler"].remove("P")
    del document["points"]["P"]
    return mg.Model.from_dict(document)


def four_bar(steps: int) -> Linkage:
    first, second = pylinkage.Ground(0.0, 0.0), pylinkage.Ground(4.0, 0.0)
    crank = pylinkage.Crank(first, 1.0, angular_velocity=2 * np.pi / steps)
    linkage = Linkage([first, second, crank, pylinkage.RRRDyad(crank.output, second, 3.5, 3.0, x=3.0, y=3.0)])
    linkage.set_input_velocity(crank, 10.0, 2.0)
    return linkage


def jansen(steps: int) -> Linkage:
    at = {name: path[0] for name, path in mg.pose(mg.load("jansen")).points.items()}
    parts = {name: pylinkage.Ground(*at[name]) for name in "OQ"}
    crank = pylinkage.Crank(parts["O"], 15.0, angular_velocity=2 * np.pi / steps)
    anchors = parts | {"A": crank.output}
    for name, *ends in ("BAQ", "CAQ", "DQB", "EDC", "PCE"):
        lengths = [float(np.linalg.norm(at[name] - at[end])) for end in ends]
        parts[name] = anchors[name] = pylinkage.RRRDyad(*map(anchors.get, ends), *lengths, x=at[name][0], y=at[name][1])
    return Linkage([parts["O"], parts["Q"], crank, *(parts[name] for name in "BCDEP")])


def triad(motion: mg.Motion) -> Callable[[], list[list[float]]]:
    """SolveSpace's path of B, for the crank pins of this motion."""
    drawn = {name: path[0] for name, path in motion.points.items()}
    slvs.clear_sketch()
    plane = slvs.add_base_2d(1)
    points = {name: slvs.add_point_2d(2 if name in "BCD" else 1, *at, plane) for name, at in drawn.items()}
    for a, b in ("AB", "BC", "CD", "BD", "EC", "FD"):
        slvs.distance(2, points[a], points[b], np.linalg.norm(drawn[a] - drawn[b]), plane)
    pins, driven, traced = motion.points["A"].tolist(), points["A"]["param"][:2], points["B"]["param"][:2]

    def solve() -> list[list[float]]:
        path = []
        for pin in pins:
            for parameter, value in zip(driven, pin):
                slvs.set_param_value(parameter, value)
            slvs.solve_sketch(2, False)
            path.append([slvs.get_param_value(parameter) for parameter in traced])
        return path

    return solve


def eight_link(motion: mg.Motion) -> Callable[[], list[np.ndarray]]:
    """A loop over fsolve, for the angles of the links 3 to 8."""
    at = {name: complex(*path[0]) for name, path in motion.points.items()}

    # One row for each loop, and one column for each of the links 2 to 8.
    loops = np.zeros((3, 7), complex)
    for row, legs in enumerate(("2AB 3BC 4CD 5DE", "5ED 4DI 6IF", "5EH 7HJ 8JG 6GF")):
        for link, start, end in legs.split():
            loops[row, int(link) - 2] = (at[end] - at[start]) * np.exp(-1j * motion.angles[f"link{link}"][0])
    ground = np.array([at["A"] - at["E"], at["E"] - at["F"], at["E"] - at["F"]])

    def gaps(angles: np.ndarray, known: np.ndarray) -> np.ndarray:
        return (loops[:, 1:] @ np.exp(1j * angles) + known).view(float)

    def solve() -> list[np.ndarray]:
        poses = [np.array([motion.angles[f"link{k}"][0] for k in range(3, 9)])]
        for crank in motion.inputs:
            poses.append(fsolve(gaps, poses[-1], (ground + loops[:, 0] * np.exp(1j * crank),), full_output=True)[0])
        return poses[1:]

    return solve
