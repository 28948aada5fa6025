# Kovasznay's exact flow behind a row of cylinders, typed in conservation form
unknowns: u, v, p
let:      Re = 40
let:      a = Re/2 - sqrt(Re^2/4 + 4*pi^2)
domain:   [-0.5,1]x[-0.5,1.5]
n:        32
equation: p_x + dx(u^2) + dy(u*v) = laplace(u)/Re
equation: p_y + dx(u*v) + dy(v^2) = laplace(v)/Re
equation: u_x + v_y = 0
exact:    u = 1 - exp(a*x)*cos(2*pi*y); v = a/(2*pi)*exp(a*x)*sin(2*pi*y); p = -exp(2*a*x)/2
