# NAFEMS benchmark T4: a plate with a hot, an insulated and two cooled sides
# It shows all three kinds of condition. The published temperature at the probe is 18.3.
let:      k = 52    # conductivity, W/(m K)
let:      h = 750   # heat transfer to air at 0 degrees, W/(m^2 K)
domain:   [0,0.6]x[0,1]
equation: -div(k*grad(u)) = 0
bottom:   u = 100
left:     u_n = 0
boundary: k*u_n + h*u = 0
n:        120x200
probe:    0.6, 0.2
