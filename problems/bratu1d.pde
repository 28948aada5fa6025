# Bratu's problem on a line: heat from a reaction that heat speeds up
# There are two solutions for lambda below 3.5138, and none above.
let:      lambda = 1
equation: -u'' = lambda*exp(u)
n:        128
