# Diffusion that is far weaker along x than along y
# Point smoothers fail with full coarsening; lines along y, or semicoarsening, do not.
let:         eps = 0.001
equation:    -eps*u_xx - u_yy = 0
manufacture: (x^2 - x^4)*(y^4 - y^2)
n:           64
