"""A stack of layers, in words and for the page."""

from typing import TYPE_CHECKING

import numpy as np

from mechgraph.analysis.motion import Motion
from mechgraph.errors import listed
from mechgraph.report.documents import Document

if TYPE_CHECKING:
    from mechgraph.building.layers import Stack


def layers_text(layers: dict[str, int]) -> list[str]:
    levels = range(max(layers.values()) + 1)
    return [f"Layer {k}: {listed(link for link, layer in layers.items() if layer == k)}" for k in levels]


def stack_document(stack: "Stack") -> Document:
    clashes = [str(clash) for conflict in stack.conflicts for clash in conflict]
    return {"layers": stack.layers, "clashes": list(dict.fromkeys(clashes))}


def stack_track(stack: "Stack", motion: Motion) -> Document:
    """Each body by the points of its hull, lowest first; and each clash with the frame that is nearest to it."""
    from mechgraph.building.parts import hull

    bodies = []
    for body in sorted(stack.build.bodies, key=lambda body: stack.layers[body.name])[1:]:
        names = motion.model.links[body.link]
        bodies.append(
            [body.link, stack.layers[body.name], [names[abs(body.points - z).argmin()] for z in hull(body.points)]]
        )
    clashes = {}
    for clash in (clash for conflict in stack.conflicts for clash in conflict):
        apart = sum(abs(path - clash.gap.pose.points[name]).sum(axis=1) for name, path in motion.points.items())
        clashes[str(clash)] = {"text": str(clash), "pin": clash.pin, "frame": int(np.argmin(apart))}
    return {"bodies": bodies, "width": stack.build.width, "hole": stack.build.hole, "clashes": [*clashes.values()]}
