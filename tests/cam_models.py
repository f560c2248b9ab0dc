"""Small machines with curves, for the tests of cams and slots."""

import numpy as np

import mechgraph as mg

ECCENTRIC = {"x": "e + r * cos(t)", "y": "r * sin(t)", "t": [0, 360]}
ELLIPSE = {"x": "a * cos(t)", "y": "b * sin(t)", "t": [0, 360]}


def cam_document(curve=ECCENTRIC, radius=5, reach=41, **tables):
    """The follower slides along x. It has a roller, a knife edge for a radius of 0, or a flat face for None."""
    touch = {"along": ["R", "S"]} if radius is None else {"point": "R"} | ({"radius": radius} if radius else {})
    return {
        "parameters": {"e": 6, "r": 30, "a": 30, "b": 20},
        "links": {"ground": ["O", "X"], "cam": ["O", "K"], "follower": ["R", "S"]},
        "points": {"O": [0, 0], "X": [80, 0], "K": [10, 0], "R": [reach, 0], "S": [reach, 10]},
        "curves": [{"name": "lobe", "link": "cam", **curve}],
        "cams": [{"curve": "lobe", **touch}],
        "sliders": [{"name": "lift", "link": "follower", "point": "R", "along": ["O", "X"]}],
        "inputs": [{"link": "cam"}],
    } | tables


def cam(*arguments, **tables):
    return mg.Model.from_dict(cam_document(*arguments, **tables))


def slider_crank(angle, e=6, rod=35, xp=np):
    return e * xp.cos(angle) + xp.sqrt(rod**2 - (e * xp.sin(angle)) ** 2)


def circle(count, digits=12):
    places = 6 + 30 * np.exp(2j * np.pi * np.arange(count) / count)
    return np.c_[places.real, places.imag].round(digits).tolist()


def tangent_cam():
    """Arcs of 20 about the axle and of 10 about (20, 0), joined by their two tangents."""
    rise = np.sqrt(3) / 2
    base, nose = [[10, 20 * rise], [-20, 0], [10, -20 * rise]], [[25, -10 * rise], [30, 0], [25, 10 * rise]]
    return {"pieces": [{"arc": base}, {"line": [base[-1], nose[0]]}, {"arc": nose}, {"line": [nose[-1], base[0]]}]}


def tangent_lift(angle, radius=5):
    away = abs((angle + np.pi) % (2 * np.pi) - np.pi)
    leaves_nose = np.angle(20 + (10 + radius) * np.exp(1j * np.pi / 3))
    nose = slider_crank(np.minimum(away, leaves_nose), 20, 10 + radius)
    return np.where(away < leaves_nose, nose, (20 + radius) / np.cos(np.minimum(away - np.pi / 3, 0)))
