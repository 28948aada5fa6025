# Poisson's equation on a line, with an oscillating solution
# Its smooth and rough parts show what relaxation removes and what it leaves (after LeVeque).
equation:    u'' = 0
manufacture: 1 + 12*x - 10*x^2 + sin(20*pi*x^3)/2
n:           256
