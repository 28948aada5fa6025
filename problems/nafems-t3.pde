# NAFEMS T3: a steel wall whose one face is heated and cooled; SI units
# The published temperature is 36.6.
domain:   [0,0.1]
n:        200
equation: 7200*440.5*u_t = 35*u_xx
right:    u = 100*sin(pi*t/40)
time:     32
measure:  temperature = at(u, 0.08)
