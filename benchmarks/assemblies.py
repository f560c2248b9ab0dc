"""Every assembly of a double butterfly, beside PHCpack's blackbox solver on the same loops."""

import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import networkx as nx
import numpy as np
from timing import Result, race, speed_up

import mechgraph as mg


def polynomials(model: mg.Model) -> str:
    """Isotropic form, with the input as drawn: each other link turns by z from the drawing, and z·w = 1."""
    at = {name: complex(*path[0]) for name, path in mg.pose(model).points.items()}
    graph = nx.Graph((link, point) for link, points in model.links.items() for point in points)
    free = [link for link in model.links if link not in ("ground", *model.inputs)]
    lines = [f"z{link}*w{link} - 1;" for link in free]
    for cycle in nx.cycle_basis(graph, "ground"):
        legs = {n: at[cycle[(k + 1) % len(cycle)]] - at[cycle[k - 1]] for k, n in enumerate(cycle) if n in model.links}
        for letter, sign in (("z", 1), ("w", -1)):
            terms = (f"({v.real:.17e}{sign * v.imag:+.17e}*i)" + f"*{letter}{n}" * (n in free) for n, v in legs.items())
            lines.append(" + ".join(terms) + ";")
    return f"{len(lines)}\n" + "\n".join(lines) + "\n"


def results() -> Iterator[Result]:
    if not shutil.which("phc"):
        print("PHCpack's phc is not installed, so its row is left out.", file=sys.stderr)
        return
    model = mg.atlas(8)["8.13.2"].model(seed=1)
    model = mg.Model.from_dict(model.to_dict() | {"inputs": [{"link": "link2"}]})  # a ternary link, for all 18 roots
    system, link = polynomials(model), "link8"
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "system"), Path(folder, "roots")

        def peer() -> None:
            source.write_text(system)
            output.unlink(missing_ok=True)
            subprocess.run(["phc", "-b", "-0", source, output], check=True, stdout=subprocess.DEVNULL)

        peer()
        roots = np.array(
            [complex(*map(float, pair)) for pair in re.findall(rf"z{link} : +(\S+) +(\S+)", source.read_text())]
        )
        found = mg.assemblies(model)
        ours, theirs = np.exp(1j * (found.angles[link] - found.angles[link][0])), roots[abs(abs(roots) - 1) < 1e-8]
        assert len(roots) == found.roots[0].paths.regular and len(ours) == len(theirs)
        assert abs(ours[:, None] - theirs).min(axis=0).max() < 1e-9
        times = race(lambda: mg.assemblies(model), peer, 5)
    yield speed_up("Double butterfly, all assemblies", "PHCpack", times, 10)
