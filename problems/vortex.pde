# Heat in a closed flow
# No ordering follows a flow that goes round, and only diffusion carries the heat out.
let:      eps = 1e-4
let:      bx = 4*x*(x - 1)*(1 - 2*y)
let:      by = -4*y*(y - 1)*(1 - 2*x)
equation: -eps*laplace(u) + bx*u_x + by*u_y = 1
scheme:   upwind
n:        256
