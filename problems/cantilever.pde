# A steel beam that is clamped at one end and sags under its own weight; SI units
# Slender-beam theory gives a sag of 9.2e-6. For its frequencies: eig cantilever --weight rho
unknowns: u, v, w
let:      E = 200e9
let:      nu = 0.3
let:      rho = 7850
let:      d = [u, v, w]
let:      sigma = E/(1 + nu)*(sym(grad(d)) + nu/(1 - 2*nu)*div(d)*identity)
domain:   [0,1]x[0,0.25]x[0,0.25]
n:        16x4x4
equation: -div(sigma) = [0, 0, -9.81*rho]
left:     d = 0
boundary: free
measure:  sag = -at(w, 1, 0.125, 0.125)
