# Poisson's equation on an L
# The inner corner makes the solution singular, and costs the second order.
domain:   [-1,1]x[-1,1]
region:   x < 0 || y > 0
equation: -laplace(u) = 1
n:        64
