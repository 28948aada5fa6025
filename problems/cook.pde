# Cook's membrane: a tapered panel in plane stress, clamped at one end and sheared at the other
# The middle of the loaded edge rises by about 23.96.
unknowns: u, v
let:      E = 1
let:      nu = 1/3
let:      w = [u, v]
let:      sigma = E/(1 + nu)*sym(grad(w)) + E*nu/(1 - nu^2)*div(w)*identity
geometry: polygon(0,0, 48,44, 48,60, 0,44)
size:     1
equation: div(sigma) = 0
left:     w = 0
right:    sigma*normal = [0, 1/16]
boundary: free
measure:  rise = at(v, 48, 52)
