# Natural convection of air in a square between a hot and a cold wall (de Vahl Davis, 1983)
# Later, finer solutions give a Nusselt number of 2.2448 at Ra = 1e4, and 8.8252 at Ra = 1e6.
unknowns: u, v, p, T
let:      Ra = 1e4
let:      Pr = 0.71
let:      w = [u, v]
n:        32
equation: grad(w)*w + grad(p) = Pr*laplace(w) + [0, Ra*Pr*T]
equation: div(w) = 0
equation: dot(w, grad(T)) = laplace(T)
left:     T = 1
right:    T = 0
boundary: w = 0; T_n = 0
measure:  Nu = integral(u*T - T_x)
