# The flow in a square cavity under a moving lid
# At Re = 1000, Botella and Peyret (1998) found u = -0.3885698 and v = -0.5270771 at these points.
unknowns: u, v, p
let:      Re = 1000
let:      w = [u, v]
equation: grad(w)*w + grad(p) = laplace(w)/Re
equation: div(w) = 0
top:      w = [x > 0 && x < 1, 0]
measure:  least_u = at(u, 0.5, 0.1717)
measure:  least_v = at(v, 0.9092, 0.5)
