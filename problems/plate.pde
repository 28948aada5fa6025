# A clamped square plate under an even load, as two equations of second order
# The centre sinks by 0.00126532.
unknowns:       u, m
equation:       -laplace(u) = m
equation:       -laplace(m) = 1
boundary:       u = 0; u_n = 0
discretization: p2
n:              32
measure:        centre = at(u, 0.5, 0.5)
