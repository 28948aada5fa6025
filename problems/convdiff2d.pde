# Convection and diffusion in a steady flow
# The solution is smooth, so it shows the order of each scheme.
let:         eps = 0.05
let:         bx = 1
let:         by = 0
equation:    -eps*laplace(u) + bx*u_x + by*u_y = 0
manufacture: (x^2 - x^4)*(y^4 - y^2)
n:           64
