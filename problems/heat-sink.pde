# An aluminium heat sink with three fins, heated from below and cooled by air; SI units
unknowns: T
let:      k = 200
let:      h = 40
let:      air = 298
let:      watts = 10
geometry: extrude(rectangle(0,0,0.04,0.025) - rectangle(0.004,0.004,0.018,0.03) \
                  - rectangle(0.022,0.004,0.036,0.03), 0, 0.04)
size:     0.004
equation: -div(k*grad(T)) = 0
bottom:   k*T_n = watts/0.04^2
boundary: k*T_n = h*(air - T)
measure:  resistance = (maximum(T) - air)/watts
measure:  given_off = boundary_integral(h*(T - air), y > 0)
