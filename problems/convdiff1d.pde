# Convection and diffusion, with a boundary layer at x = 1
# Central differences oscillate once h > 2 eps, upwind smears the layer, and fitting is exact.
let:      eps = 0.01
domain:   [0,1]
equation: -eps*u_xx + u_x = 1
left:     u = 1
right:    u = 3
exact:    1 + x + (exp((x - 1)/eps) - exp(-1/eps))/(1 - exp(-1/eps))
n:        128
