# A nonlinear problem with a layer at x = 1/4
# For a thin layer, step towards it: --continue eps=0.05,0.02,0.01,0.005
let:      eps = 0.05
equation: eps*u'' + u*(u' - 1) = 0
left:     u = -1
right:    u = 1.5
initial:  2.5*x - 1
n:        1000
