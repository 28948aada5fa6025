# NAFEMS LE1: a quarter of an elliptic membrane that is pulled at its rim; metres and megapascals
# The published stress at the edge of the hole is 92.7.
unknowns: u, v
let:      E = 210e3
let:      nu = 0.3
let:      w = [u, v]
let:      sigma = E/(1 + nu)*sym(grad(w)) + E*nu/(1 - nu^2)*div(w)*identity
geometry: (ellipse(0,0,3.25,2.75) - ellipse(0,0,2,1)) * rectangle(0,0,4,4)
size:     0.01 + 0.05*hypot(x - 2, y)
equation: div(sigma) = 0
boundary: free
on:       (x/3.25)^2 + (y/2.75)^2 > 0.9: sigma*normal = 10*normal
on:       left: u = 0
on:       bottom: v = 0
measure:  stress = at(dot([0, 1], sigma*[0, 1]), 2, 0)
