"""List the circuits of Gupta's eight-link, with the size of the path that J traces on each."""

import numpy as np

import mechgraph as mg

model = mg.load("eight_link")
circuits = mg.circuits(model)
print(circuits.method)

for number, circuit in enumerate(circuits):
    low, high = np.degrees(circuit.input_range)
    width, height = np.ptp(mg.sweep(model, circuit=number).points["J"], axis=0)
    crank = "turns fully" if circuit.turns_fully else f"rocks from {low:.1f}° to {high:.1f}°"
    print(f"{number}: the crank {crank}, and J's path is {width:.3f} by {height:.3f}")
