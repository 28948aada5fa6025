# The modes of a step-index fibre, for pdesolve eig
# An eigenvalue is -beta^2. The guided modes are those below -k^2.
let:      k = 20
let:      index = if((x - 0.5)^2 + (y - 0.5)^2 < 0.05, 1.5, 1)
equation: -laplace(u) - (k*index)^2*u = 0
n:        64
