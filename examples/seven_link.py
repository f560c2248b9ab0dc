"""Gadad's seven-link: the function generator, and the motion generator with the displacement that it cannot make."""

import numpy as np

import mechgraph as mg


def turns(**degrees):
    return {link: np.radians(angle) for link, angle in degrees.items()}


chosen = {"O1-A": (23.59, 18.53), "O2-C": (45.94, 41.31), "E-D": (-29.44, 4.22)}
first = turns(first_crank=32, first_rod=-18, plate=9, middle_rod=-32, second_rod=8)
second = turns(second_crank=83, second_rod=-37)
rocked = turns(middle_rod=-33)

for title, start, phases in [
    ("function", chosen | {"O2-B": (-3.212, 47.8)}, (first, second | rocked)),
    ("motion", chosen, (first | {"B": (-7.31, -1.081)}, second | rocked)),
    ("motion, as printed", chosen, (first | {"B": (-7.31, -1.081)}, second | {"D": (-1.74, -14.01)})),
]:
    try:
        (design,) = mg.synth.seven_link(start, *phases)
        print(f"{title}:", *(f"{name} {path[0].round(4)}" for name, path in design.poses.points.items()))
    except mg.NoSolutionError as error:
        print(f"{title}: {error}")
