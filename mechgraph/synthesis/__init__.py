"""Tasks in, checked models out. Points in the plane are complex numbers, and angles are in radians."""
