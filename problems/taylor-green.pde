# The Taylor-Green vortex: an exact flow that decays
unknowns: u, v, p
let:      Re = 10
let:      w = [u, v]
let:      f = exp(-2*t/Re)
domain:   [0,pi]x[0,pi]
n:        16
equation: [u_t, v_t] + grad(w)*w + grad(p) = laplace(w)/Re
equation: div(w) = 0
exact:    u = sin(x)*cos(y)*f; v = -cos(x)*sin(y)*f; p = (cos(2*x) + cos(2*y))*f^2/4
time:     1
