# Bratu's problem on the unit square
# The solutions end at a fold near lambda = 6.808: try --continue lambda=1:7
let:      lambda = 6
equation: -laplace(u) = lambda*exp(u)
n:        64
