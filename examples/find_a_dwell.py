"""Lengthen the planet's arm of Vadasz's five-bar, and watch a dwell part into two limits."""

import numpy as np

import mechgraph as mg

five_bar = mg.load("geared_five_bar").with_parameters(r1=1, r2=2.5, r4=3, r5=2.25, alpha=90)

for length in (1.24, 1.249004411146, 1.25, 1.3):
    events = mg.events(five_bar.with_parameters(r3=length), "output")
    near = [event for event in events if abs(np.degrees(event.pose.angles["output"][0]) % 360 - 27) < 5]
    print(
        f"r3 = {length}:", ", ".join(f"{e.kind} at {np.degrees(e.pose.inputs[0]) % 360:.3f}°" for e in near) or "none"
    )
