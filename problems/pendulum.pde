# A pendulum that is back at its angle after the time 2 pi
# There are several solutions: try --initial '0.7 + sin(x/2)' for another (after LeVeque).
# It takes the plain Newton steps of that book. These leave out the test of stability, which would read x as a place.
domain:   [0,2*pi]
equation: u'' + sin(u) = 0
boundary: u = 0.7
initial:  0.7*cos(x) + 0.5*sin(x)
n:        80
line-search: none
