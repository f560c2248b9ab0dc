"""Place a counterweight on the crank and another on the rocker, so that a four-bar's shaking force vanishes."""

import numpy as np

import mechgraph as mg

document = mg.load("crank_rocker").to_dict()
document["parameters"] |= dict.fromkeys(("crank_x", "crank_y", "rocker_x", "rocker_y"), 0)
document["units"], document["masses"] = "cm", {"coupler": {"mass": 0.3, "centre": "P", "inertia": 4e-5}}
for link in ("crank", "rocker"):
    document["masses"][link] = [{"density": 2.0}, {"mass": 0.4, "centre": [f"{link}_x", f"{link}_y"]}]
model, speed = mg.Model.from_dict(document), 150.0


def shaking(motion):
    return mg.forces(motion, speed).shaking_force


(design,) = mg.fit(model=model, free=["crank_x", "crank_y", "rocker_x", "rocker_y"], loss=shaking, starts=128, keep=1)
print({name: round(value, 4) for name, value in design.values.items()})
for title, each in (("before", model), ("after", design.model)):
    print(f"The peak {title}: {np.hypot(*shaking(mg.sweep(each)).T).max():.3g} N")
