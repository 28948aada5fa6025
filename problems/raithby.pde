# Raithby's problem: a step in the inflow, carried straight up
# With supg, full GMRES finishes soonest at the default delta.
let:            nu = 0.00025
equation:       -nu*laplace(u) + u_y = 0
bottom:         u = (x >= 1/2)
right:          u = (y < 1)
boundary:       u = 0
discretization: supg
n:              7
