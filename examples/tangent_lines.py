"""Shirkhodaie's six geared five-bars, whose line envelops a curve. A model's ratio is the negative of the thesis's."""

import numpy as np

import mechgraph as mg

TASKS = [  # pattern, curve, x, the crank's angles, ratio, phase
    ("P-P-P-P-P", "-0.3*x**3 + 0.2*x**2 - 0.3*x + 3", [-1, -0.5, 0, 0.5, 1], [160, 150, 140, 130, 120], -1, 60),
    ("PP-P-P-P", "-0.3*x**3 + 0.2*x**2 - 0.3*x + 3", [-1, -0.5, 0.5, 1.5], [110, 100, 90, 70], -6, -55),
    ("PP-PP-P", "-0.3*x**3 + 0.2*x**2 - 0.2*x + 3", [-1, 0.5, 1.5], [95, 75, 55], -6, 10),
    ("PP-PPP", "1.25*exp(x) - 0.75", [-1.5, -0.25], [130, 60], -3, -55),
    ("PPPP-P", "0.75*exp(x) + 0.15", [-1, 1], [110, 100], -6, -22.5),
    ("PPPPP", "0.4*exp(x) + 4", [-1], [40], -1, 120),
]

for pattern, curve, x, inputs, ratio, phase in TASKS:
    try:
        designs = mg.synth.tangent_line(
            curve, x, np.radians(inputs), pattern=pattern, ratio=ratio, phase=np.radians(phase)
        )
    except mg.NoSolutionError as error:
        print(f"{pattern}: {error}")
        continue
    for design in designs:
        print(f"{pattern}:", *(f"{name} = {value:.6g}," for name, value in design.values.items()), design.defects)
