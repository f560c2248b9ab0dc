"""Size a robot's ankle, in which two motors on the shin pitch and roll the foot through cranks and rods.

The foot's angles are the inputs here, so each motor's angle is an output. By virtual work, a motor's share of a torque
on the foot follows from the Jacobian.
"""

from itertools import product

import numpy as np

import mechgraph as mg

ankle = mg.Model(
    name="Ankle",
    units="mm",
    ground="shin",
    parameters={"crank": 40, "heel": 45, "half": 35},
    links={
        "shin": ["PITCH", "M1", "M2"],
        "cross": ["PITCH", "ROLL"],
        "foot": ["ROLL", "H1", "H2", "TOE"],
        "left": ["M1", "C1"],
        "right": ["M2", "C2"],
        "left_rod": ["C1", "H1"],
        "right_rod": ["C2", "H2"],
    },
    points={
        **{"PITCH": (0, 0, 0), "ROLL": (0, 0, 0), "TOE": (140, 0, -45)},
        **{"M1": (0, "half", 230), "C1": ("-crank", "half", 230), "H1": ("-heel", "half", 0)},
        **{"M2": (0, "-half", 160), "C2": ("-crank", "-half", 160), "H2": ("-heel", "-half", 0)},
    },
    axes={"PITCH": (0, 1, 0), "ROLL": (1, 0, 0), "M1": (0, 1, 0), "M2": (0, 1, 0)},
    inputs=[{"name": "pitch", "link": "cross"}, {"name": "roll", "link": "foot", "relative_to": "cross"}],
)
poses = np.radians(list(product((-30, 0, 30), (-15, 0, 15))))
torques = np.array([[60, 60], [15, -15]])  # N·m in pitch and roll: two load cases, as columns


def needs(parameters):
    """The greatest torque of a motor, and the least transmission angle. None if the foot cannot reach its poses."""
    motion = mg.solve(ankle, poses, parameters)
    if not motion.ok.all():
        return None
    gearing = mg.jacobian(motion, ["pitch", "roll"], wrt=["left", "right"])
    angles = mg.transmission_angles(motion)
    return abs(gearing.swapaxes(1, 2) @ torques).max(), np.degrees(min(angles["left"].min(), angles["right"].min()))


designs = [{"crank": crank, "heel": heel} for crank, heel in product(range(30, 65, 5), range(30, 65, 10))]
sound = [(found, design) for design in designs if (found := needs(design)) and found[1] >= 40]
(torque, angle), best = min(sound, key=lambda pair: pair[0])
print(f"As drawn, a motor needs {needs({})[0]:.1f} N·m, and the transmission angle falls to {needs({})[1]:.0f}°.")
print(f"Of {len(sound)} designs that keep 40°, {best} needs the least: {torque:.1f} N·m, at {angle:.0f}° or more.")
