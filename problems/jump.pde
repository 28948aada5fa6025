# A square of high conductivity inside a poor conductor
# The jump is off the coarse grids, so interpolation must follow the operator.
let:      contrast = 1000
let:      K = if(abs(x - 0.5) < 0.2 && abs(y - 0.5) < 0.2, contrast, 1)
equation: -div(K*grad(u)) = 1
n:        256
