"""Warm sweeps through `mg.sweep`, beside other solvers. Each first checks that both give the same poses."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import peers
from numpy.testing import assert_allclose
from timing import Result, race, slow_down, speed_up

import mechgraph as mg


def four_bar() -> Iterator[Result]:
    steps = 3600
    model, linkage = peers.bare_four_bar(), peers.four_bar(steps)
    assert_allclose(linkage.step_fast(steps)[:-1, 3], mg.sweep(model, steps).points["B"][1:], atol=1e-9)
    times = race(lambda: mg.sweep(model, steps), lambda: linkage.step_fast(steps), 100)
    yield speed_up("Four-bar, 3,600 steps", "pylinkage", times, 2)

    def ours() -> mg.Derivatives:
        return mg.rates(mg.sweep(model, steps), 10.0, 2.0)

    theirs = np.array(linkage.step_fast_with_kinematics(steps)[1:])
    assert_allclose(theirs[:, :-1, 3], ours().points["B"][:2, 1:], atol=1e-6)
    times = race(ours, lambda: linkage.step_fast_with_kinematics(steps), 50)
    yield speed_up("The same, with velocity and acceleration", "pylinkage", times, 2)


def jansen() -> Iterator[Result]:
    model, linkage = mg.load("jansen"), peers.jansen(360)
    assert_allclose(linkage.step_fast(360)[:-1, -1], mg.sweep(model).points["P"][1:], atol=1e-8)
    yield speed_up(
        "Jansen, 360 steps", "pylinkage", race(lambda: mg.sweep(model), lambda: linkage.step_fast(360), 200), 1
    )


def triad() -> Iterator[Result]:
    model = mg.load("stephenson_triad")
    peer = peers.triad(mg.sweep(model))
    assert_allclose(peer(), mg.sweep(model).points["B"], atol=1e-6)
    yield speed_up("Triad, 360 steps", "slvs", race(lambda: mg.sweep(model), peer, 20), 15)


def eight_link() -> Iterator[Result]:
    model = mg.load("eight_link")
    peer = peers.eight_link(motion := mg.sweep(model))
    assert_allclose(np.transpose(peer()), [motion.angles[f"link{k}"] for k in range(3, 9)], atol=1e-7)
    yield speed_up("Eight-link, 360 steps", "fsolve", race(lambda: mg.sweep(model), peer, 10), 100)


def ranged() -> Iterator[Result]:
    for name in ("crank_rocker", "stephenson_triad"):
        whole = mg.load(name)
        start = np.degrees(mg.pose(whole).inputs[0])
        inputs = [whole.to_dict()["inputs"][0] | {"range": [start - 20, start + 70]}]
        part = mg.Model.from_dict(whole.to_dict() | {"inputs": inputs})
        times = race(partial(mg.sweep, part), partial(mg.sweep, whole), 100)
        yield slow_down(f"{name} between stops, 360 steps", "a whole turn", times, 1)


def cam() -> Iterator[Result]:
    def four_bar_on(throw: float) -> mg.Model:
        angles = np.linspace(0, 2 * np.pi, 120, endpoint=False)
        outline = np.c_[throw + 2.5 * np.cos(angles), 2.2 * np.sin(angles)].round(4)
        links = {"ground": ["O", "Q", "S"], "cam": ["O", "K"], "lever": ["Q", "R", "A"], "rod": ["A", "B"]}
        return mg.Model(
            links=links | {"rocker": ["S", "B"]},
            points={"O": [0, 0], "K": [1, 0], "Q": [5, 3], "R": [0, 3], "A": [3, 6], "B": [8, 8], "S": [9, 3]},
            curves=[{"name": "lobe", "link": "cam", "points": outline.tolist()}],
            cams=[{"curve": "lobe", "point": "R", "radius": 0.6}],
            inputs=[{"link": "cam"}],
        )

    model, other = four_bar_on(0.5), mg.load("stephenson_triad")
    times = race(partial(mg.sweep, model), partial(mg.sweep, other), 100)
    yield slow_down("A four-bar driven by a cam of 120 points, 360 steps", "the triad", times, 3)


def results() -> Iterator[Result]:
    for case in (four_bar, jansen, triad, eight_link, ranged, cam):
        yield from case()
