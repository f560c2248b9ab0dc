"""Declare an offset slider-crank, and find its stroke and its piston's greatest acceleration."""

import numpy as np

import mechgraph as mg

model = mg.Model(
    units="mm",
    links={"ground": ["O", "S", "T"], "crank": ["O", "A"], "rod": ["A", "B"], "piston": ["B"]},
    points={"O": [0, 0], "S": [0, 15], "T": [200, 15], "A": [40, 0], "B": [180, 15]},
    lengths={"O-A": 40, "A-B": 140},
    sliders=[{"link": "piston", "point": "B", "along": ["S", "T"]}],
    inputs=[{"link": "crank"}],
)

cycle = mg.events(model, "piston").cycles[0]
print(f"Stroke {cycle.stroke:.3f} mm, time ratio {cycle.time_ratio:.4f}")

motion = mg.sweep(model)
velocity, acceleration, jerk = mg.rates(motion, speed=3000 * 2 * np.pi / 60).travels["piston"]
peak = np.abs(acceleration).argmax()
print(f"At 3000 rpm: {acceleration[peak] / 1000:.0f} m/s² with the crank at {np.degrees(motion.inputs[peak]):.0f}°")
