"""Choose the spring that holds a lid against gravity at every angle."""

import numpy as np

import mechgraph as mg

lid = mg.load("balanced_lid")
found = mg.equilibria(lid)
print("As it is, it rests at", np.degrees(found.poses.inputs).round(1), "and is stable there:", found.stable)

designs = mg.fit(
    model=lid,
    free=["stiffness", "rest"],
    bounds={"stiffness": (0, 5000), "rest": (0, 100)},
    loss=lambda motion: mg.forces(motion).efforts,
    starts=128,
)
print(designs[0].values, "In theory the stiffness is", 4 * 9.81 * 0.3 / (0.1 * 0.15))
