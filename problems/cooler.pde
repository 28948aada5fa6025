# A chip under a copper spreader and aluminium fins, with thermal paste between the metals; SI units
unknowns: T
let:      k = if(in(spreader), 390, 200)
let:      paste = 1e4
let:      h = 60
let:      air = 298
let:      watts = 20
part:     spreader = box(0.008,0.008,-0.003, 0.032,0.032,0)
part:     fins = box(0,0,0, 0.04,0.04,0.025) - box(0.004,-1,0.004, 0.018,1,1) - box(0.022,-1,0.004, 0.036,1,1)
size:     0.005
equation: -div(k*grad(T)) = 0
boundary: k*T_n = h*(air - T)
front:    k*T_n = watts/0.024^2
on:       between(spreader, fins): k*T_n = paste*(other(T) - T)
measure:  hottest = maximum(T)
measure:  into_fins = flux(T, between(spreader, fins))
measure:  given_off = flux(T, z > -0.00299)
view:     25,-15
