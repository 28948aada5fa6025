# A vibrating string, with two modes, over one period
n:        200
equation: u_tt = u_xx
exact:    sin(pi*x)*cos(pi*t) + sin(2*pi*x)*sin(2*pi*t)/2
time:     2
