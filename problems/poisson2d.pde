# Poisson's equation on the unit square
# The model problem of Briggs, Henson and McCormick.
equation:    -laplace(u) = 0
manufacture: (x^2 - x^4)*(y^4 - y^2)
n:           64
