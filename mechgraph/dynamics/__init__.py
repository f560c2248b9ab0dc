"""Forces, and the motion that they cause. Everything here is in SI units, and vectors are complex."""
