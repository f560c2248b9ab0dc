"""Starns's example 1: every four-bar through five points, one of them bent to seven, and its geared five-bars."""

import numpy as np

import mechgraph as mg

points = [(0, 0), (-0.4535, -0.173), (-0.8385, -0.5228), (-1.084, -0.9358), (-1.1794, -1.2957)]
four_bars = mg.synth.path(points, pivots=[(-1.1353, -2.3972), (2.3673, -2.399)])
for design in four_bars:
    print("A, B =", design.poses.points["A"][0], design.poses.points["B"][0], *design.defects)

(seven,) = mg.synth.extend(four_bars[0], [(-1.18, -1.34), (-1.0, -1.61)], hold={"B-P": (-1.7287, 0.5016)})
(five_bar,) = mg.synth.cognates(seven, geared=True, number=1)
family = mg.synth.follow(five_bar, "ratio", 0, 2)
print(*family.notes, sep="\n")

for ratio in (1, 1.5, 1.99):
    at = {name: path[0] for name, path in family.at(ratio)[0].poses.points.items()}
    vectors = [at["A"] - at["O1"], at["P"] - at["A"], at["P"] - at["B"], at["B"] - at["O2"]]
    print(f"ratio {ratio}: Z1 to Z4 =", *np.round(vectors, 6))
