# Poisson's equation on the unit cube
# Multigrid needs no more cycles here than on the square.
equation:    -laplace(u) = 0
manufacture: (x^2 - x^4)*(y^4 - y^2)*(z^2 - z^4)
n:           32
