"""The search over topologies on a public challenge: `python benchmarks/challenge.py FILE [SECONDS [CURVE …]]`.

The file is JSON, with `curves`, a list of closed curves, and `student`, the score to reach on each. A design counts by
its distance from the curve and its material, and the score is the area that the designs dominate.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import mechgraph as mg

_SAMPLES = 200
_WORST_DISTANCE, _MOST_LENGTH = 0.75, 10.0


def resampled(path: np.ndarray) -> np.ndarray:
    """At even steps along it, about its centroid."""
    lengths = np.append(0.0, np.cumsum(abs(np.diff(path))))
    even = np.interp(np.linspace(0, lengths[-1], _SAMPLES), lengths, path)
    return even - even.mean()


def distance(curve: np.ndarray, path: np.ndarray) -> float:
    """2π times the mean gap over the curve's RMS radius, for the start, the direction and the turn that suit best."""
    curve, path, least = resampled(curve), resampled(path), np.inf
    for way in (path, path[::-1]):
        for start in range(_SAMPLES):
            moved = np.roll(way, start)
            least = min(least, abs(curve - moved * np.exp(1j * np.angle(np.vdot(moved, curve)))).mean())
    return 2 * np.pi * least / curve.std()


def score(distances: np.ndarray, materials: np.ndarray) -> float:
    """The challenge counts each length twice."""
    order = np.argsort(materials)
    lengths = np.append(np.minimum(2 * materials[order], _MOST_LENGTH), _MOST_LENGTH)
    return float(
        np.diff(lengths) @ (_WORST_DISTANCE - np.minimum.accumulate(distances[order]).clip(0, _WORST_DISTANCE))
    )


def searched(curve: np.ndarray, seconds: float) -> tuple[float, float, int]:
    """The command's score, its time, and the number of its designs."""
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(table := Path(folder, "curve.csv"), curve, delimiter=",", header="x,y", comments="")
        options = ["--search", "--links", "8", "--pins-only", "--front", "--seconds", str(seconds), "--json"]
        began = time.perf_counter()
        command = [sys.executable, "-m", "mechgraph", "fit", str(table), *options, "--out", str(Path(folder, "out"))]
        designs = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["designs"]
        taken = time.perf_counter() - began
        paths = [mg.sweep(mg.load(design["file"]), _SAMPLES).points["P"] @ [1, 1j] for design in designs]
    distances = np.array([distance(curve @ [1, 1j], path) for path in paths])
    return score(distances, np.array([design["material"] for design in designs])), taken, len(designs)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    challenge, seconds, scores = json.loads(Path(sys.argv[1]).read_text()), float([*sys.argv, 120][2]), []
    for number in [int(text) - 1 for text in sys.argv[3:]] or range(len(challenge["curves"])):
        ours, taken, count = searched(np.array(challenge["curves"][number]), seconds)
        print(
            f"Curve {number + 1}: {ours:.3f} against {challenge['student'][number]}, {count} designs in {taken:.0f} s"
        )
        scores.append(ours)
    print(f"Mean: {np.mean(scores):.3f}")
