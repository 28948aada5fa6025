# Smith and Hutton's test: a sharp front carried round a bend
# The bottom is an inlet for x <= 0 and an outlet beyond, where numerical diffusion shows.
let:      eps = 0.01
domain:   [-1,1]x[0,1]
equation: -eps*laplace(u) + 2*y*(1 - x^2)*u_x - 2*x*(1 - y^2)*u_y = 0
bottom:   if(x <= 0, u - 1 - tanh(10*(2*x + 1)), u_n) = 0
boundary: u = 1 - tanh(10)
n:        200x100
