"""Warm sweeps through `mg.sweep`, beside other solvers. Each first checks that both give the same poses."""

from collections.abc import Iterator

import numpy as np
import pylinkage
import slvs
from numpy.testing import assert_allclose
from pylinkage.simulation import Linkage
from scipy.optimize import fsolve
from timing import Result, race, speed_up

import mechgraph as mg


def four_bar() -> Result:
    steps = 3600
    document = mg.load("crank_rocker").to_dict()
    document["links"]["coupler"].remove("P")
    del document["points"]["P"]
    model = mg.Model.from_dict(document)

    first, second = pylinkage.Ground(0.0, 0.0), pylinkage.Ground(4.0, 0.0)
    crank = pylinkage.Crank(first, 1.0, angular_velocity=2 * np.pi / steps)
    linkage = Linkage([first, second, crank, pylinkage.RRRDyad(crank.output, second, 3.5, 3.0, x=3.0, y=3.0)])

    assert_allclose(linkage.step_fast(steps)[:-1, 3], mg.sweep(model, steps).points["B"][1:], atol=1e-9)
    times = race(lambda: mg.sweep(model, steps), lambda: linkage.step_fast(steps), 100)
    return speed_up("Four-bar, 3,600 steps", "pylinkage", times, 1)


def triad() -> Result:
    model = mg.load("stephenson_triad")
    motion = mg.sweep(model)
    drawn = {name: path[0] for name, path in motion.points.items()}
    slvs.clear_sketch()
    plane = slvs.add_base_2d(1)
    points = {name: slvs.add_point_2d(2 if name in "BCD" else 1, *at, plane) for name, at in drawn.items()}
    for a, b in ("AB", "BC", "CD", "BD", "EC", "FD"):
        slvs.distance(2, points[a], points[b], np.linalg.norm(drawn[a] - drawn[b]), plane)
    pins, driven, traced = motion.points["A"].tolist(), points["A"]["param"][:2], points["B"]["param"][:2]

    def peer() -> list[list[float]]:
        path = []
        for pin in pins:
            for parameter, value in zip(driven, pin):
                slvs.set_param_value(parameter, value)
            slvs.solve_sketch(2, False)
            path.append([slvs.get_param_value(parameter) for parameter in traced])
        return path

    assert_allclose(peer(), motion.points["B"], atol=1e-6)
    return speed_up("Triad, 360 steps", "slvs", race(lambda: mg.sweep(model), peer, 20), 3)


def eight_link() -> Result:
    model = mg.load("eight_link")
    motion, links = mg.sweep(model), [f"link{k}" for k in range(3, 9)]
    at = {name: complex(*path[0]) for name, path in motion.points.items()}

    def leg(link: int, start: str, end: str) -> complex:
        return (at[end] - at[start]) * np.exp(-1j * motion.angles[f"link{link}"][0])

    # One row for each loop, and one column for each of the links 2 to 8.
    loops = np.zeros((3, 7), complex)
    for row, legs in enumerate(("2AB 3BC 4CD 5DE", "5ED 4DI 6IF", "5EH 7HJ 8JG 6GF")):
        for link, start, end in legs.split():
            loops[row, int(link) - 2] = leg(int(link), start, end)
    ground = np.array([at["A"] - at["E"], at["E"] - at["F"], at["E"] - at["F"]])

    def gaps(angles: np.ndarray, known: np.ndarray) -> np.ndarray:
        return (loops[:, 1:] @ np.exp(1j * angles) + known).view(float)

    def peer() -> list[np.ndarray]:
        poses = [np.array([motion.angles[link][0] for link in links])]
        for crank in motion.inputs:
            poses.append(fsolve(gaps, poses[-1], (ground + loops[:, 0] * np.exp(1j * crank),), full_output=True)[0])
        return poses[1:]

    assert_allclose(np.transpose(peer()), [motion.angles[link] for link in links], atol=1e-7)
    return speed_up("Eight-link, 360 steps", "fsolve", race(lambda: mg.sweep(model), peer, 10), 20)


def results() -> Iterator[Result]:
    return (case() for case in (four_bar, triad, eight_link))
