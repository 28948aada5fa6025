# The quantum harmonic oscillator, for pdesolve eig
# The energies are 1, 3, 5, and so on.
domain:   [-10,10]
equation: -u'' + x^2*u = 0
n:        1000
