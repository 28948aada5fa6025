# Poisson's equation on the unit disc
# The edge cuts the grid anywhere, and the error still falls as h^2.
domain:   [-1,1]x[-1,1]
region:   x^2 + y^2 < 1
equation: -laplace(u) = 1
exact:    (1 - x^2 - y^2)/4
n:        64
