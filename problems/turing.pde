# Spots grow out of a nearly even mixture, in Schnakenberg's reaction
unknowns: a, b
let:      rate = 400
n:        40
equation: a_t = laplace(a) + rate*(0.1 - a + a^2*b)
equation: b_t = 20*laplace(b) + rate*(0.9 - a^2*b)
boundary: free
initial:  a = 1 + 0.1*exp(-100*((x - 0.3)^2 + (y - 0.4)^2)); b = 0.9
time:     0.1
time-tol: 1e-3
