"""The mass of a body in MJCF, from its `inertial` or from its geoms."""

import math
from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.model.foreign.markup import amount, fail, keyword, numbers, scalar
from mechgraph.model.foreign.robots.rigid import symmetric
from mechgraph.model.foreign.robots.robot import Lump, Robot, combined

_SIZES = {"sphere": 1, "capsule": 2, "cylinder": 2, "ellipsoid": 3, "box": 3}
_SKIN = 1e-20  # the step of a complex-step derivative, which has no rounding error
_THOMSEN = 1.6075  # the power in his estimate of an ellipsoid's area, which MuJoCo uses


def weigh(robot: Robot, name: str, body: Element, parts: Sequence[tuple[Element, Array]]) -> None:
    """Each of the body's parts comes with its frame in the world."""
    source = keyword(body, "inertiafromgeom", "auto", "true", "false")
    lumps = [_inertial(part).moved(own) for part, own in parts if part.tag == "inertial"]
    if source == "true" or (source == "auto" and not lumps):
        low, high = numbers(body, "inertiagrouprange", "0 5")
        geoms = [(part, own) for part, own in parts if part.tag == "geom" and low <= scalar(part, "group", 0) <= high]
        found = [_geom(geom, robot, name).moved(own) for geom, own in geoms]
        lumps = [lump for lump in found if lump.mass] or lumps
    mass, centre, inertia = combined(lumps or [Lump(0.0, robot.frame_of(name)[:3, 3], np.zeros((3, 3)))])
    least, balances = scalar(body, "boundinertia", 0), keyword(body, "balanceinertia", "false", "true") == "true"
    if least > 0 or balances:
        moments, axes = np.linalg.eigh(inertia)
        moments = np.maximum(moments, least)
        if balances and moments[0] + moments[1] < moments[2]:
            moments[:] = moments.mean()
        inertia = axes * moments @ axes.T
    robot.lumps[name] = [Lump(max(mass, scalar(body, "boundmass", 0)), centre, inertia)]


def _inertial(element: Element) -> Lump:
    if element.get("fullinertia"):
        inertia = symmetric(*numbers(element, "fullinertia", 6))
    else:
        inertia = np.diag(numbers(element, "diaginertia", "0 0 0"))
    return Lump(amount(element, "mass"), np.zeros(3), inertia)


def _geom(geom: Element, robot: Robot, body: str) -> Lump:
    kind = keyword(geom, "type", *_SIZES, "mesh", "sdf", "plane", "hfield")
    density, mass = amount(geom, "density", 1000), amount(geom, "mass") if geom.get("mass") else None
    nothing = Lump(0.0, np.zeros(3), np.zeros((3, 3)))
    if kind in ("plane", "hfield") or (density if mass is None else mass) == 0:
        return nothing
    if kind not in _SIZES or geom.get("mesh"):
        lost = "the mass of meshes" if mass is None else "the shape of meshes, whose mass is put at their origins"
        robot.left_out[lost].append(body)
        return nothing._replace(mass=mass or 0.0)
    size = numbers(geom, "size", "0 0 0", may_be_short=True)[: _SIZES[kind]]
    if geom.get("fromto") and kind != "sphere":
        start, end = numbers(geom, "fromto", 6).reshape(2, 3)
        size[:-1], size[-1] = size[0], np.linalg.norm(end - start) / 2
    if (size <= 0).any():
        fail(geom, f"the size of a {kind} is {len(size)} of its half-widths. Give each, and make it more than 0.")
    if keyword(geom, "shellinertia", "false", "true") == "true":
        extent, squares = _shell(kind, size)
    else:
        extent, squares = _solid(kind, size)
    mass = density * float(extent) if mass is None else mass
    return Lump(mass, np.zeros(3), np.diag(mass / extent * (squares.sum() - squares)))


def _solid(kind: str, size: Array) -> tuple[Array, Array]:
    """The volume, and the integrals of x², y² and z² over it."""
    if kind == "box":
        return 8 * size.prod(), 8 * size.prod() * size**2 / 3
    if kind in ("sphere", "ellipsoid"):
        radii = size * np.ones(3)
        volume = 4 / 3 * math.pi * radii.prod()
        return volume, volume * radii**2 / 5
    radius, half = size
    volume = 2 * math.pi * radius**2 * half
    squares = volume * np.array([radius**2 / 4, radius**2 / 4, half**2 / 3])
    if kind == "capsule":  # a half-ball's centre is 3/8 of its radius from its flat
        ball, own = _solid("sphere", size[:1])
        return volume + ball, squares + own + np.array([0, 0, ball * half * (half + 0.75 * radius)])
    return volume, squares


def _shell(kind: str, size: Array) -> tuple[Array, Array]:
    """The same over the surface: their rates as the solid grows outward."""
    volume, squares = _solid(kind, size + 1j * _SKIN * (np.array([1, 0]) if kind == "capsule" else 1))
    area = volume.imag / _SKIN
    if kind == "ellipsoid":
        area = 4 * math.pi * np.mean((size * np.roll(size, 1)) ** _THOMSEN) ** (1 / _THOMSEN)
    return area, area * squares.imag / volume.imag
