"""A scene in space as it is seen from one side, in the form of a scene in the plane."""

import numpy as np

from mechgraph.arithmetic import Array
from mechgraph.model.joints.symbols import Corner, Symbol
from mechgraph.report.scene import Mark, Scene
from mechgraph.report.space.scene import SpatialScene, screen_axes

_TRIAD = 0.1
"""The length of its arms, as a share of the picture's size."""


def projected(scene: SpatialScene, pixels: float) -> tuple[Scene, dict[str, Array]]:
    """With the path of each place, as complex numbers, under its number. The picture is to be so many pixels across.

    Its shapes keep one order, that of their mean depth. A triad in the corner gives the directions of x, y and z.
    """
    right, up, toward = screen_axes(*scene.view)
    flat, depths = scene.places @ (right + 1j * up), (scene.places @ toward).mean(axis=1)
    size = max(np.ptp(flat.real), np.ptp(flat.imag)) or 1.0

    def through(*places: int) -> tuple[Corner, ...]:
        return tuple(Corner(str(place)) for place in places)

    symbols = [Symbol(through(*corners), link=link, width=0, fill=0.14) for corners, link in scene.faces]
    symbols += [Symbol(through(*ends), width=0.6) for ends in scene.axes]
    for start, end, radius, link, _ in sorted(scene.tubes, key=lambda tube: depths[tube.start] + depths[tube.end]):
        symbols.append(Symbol(through(start, end), link=link, width=round(1.6 * radius * pixels / size, 1)))
    marks = [mark._replace(point=str(k)) for k, mark in enumerate(scene.marks)]
    paths = {str(k): path for k, path in enumerate(flat)}

    paths["origin"] = np.full(flat.shape[1], complex(flat.real.min() - _TRIAD * size, flat.imag.min()))
    for name, way in zip("xyz", right + 1j * up):
        paths[name] = paths["origin"] + _TRIAD * size * way
        symbols.append(Symbol((Corner("origin"), Corner(name)), width=1))
        marks.append(Mark(name, name, False, False, way / abs(way)))
    colours = {symbol.link: scene.colour_of(symbol.link) for symbol in symbols if symbol.link}
    return Scene(symbols, marks, colours), paths
