# Steady flow past a cylinder in a channel at Re = 20: case 2D-1 of Schaefer and Turek (1996)
# The reference values are drag 5.5795352, lift 0.0106189 and drop 0.1175202.
unknowns: u, v, p
let:      w = [u, v]
let:      sigma = 0.001*grad(w) - p*identity
let:      r = hypot(x - 0.2, y - 0.2)
geometry: rectangle(0,0,2.2,0.41) - disc(0.2,0.2,0.05)
size:     min(0.08, 0.0003 + 0.14*r)
discretization: p3
equation: grad(w)*w = div(sigma)
equation: div(w) = 0
left:     w = [1.2*y*(0.41 - y)/0.41^2, 0]
right:    free
measure:  drag = -500*boundary_integral(dot(sigma*normal, [1, 0]), r < 0.06)
measure:  lift = -500*boundary_integral(dot(sigma*normal, [0, 1]), r < 0.06)
measure:  drop = at(p, 0.15, 0.2) - at(p, 0.25, 0.2)
