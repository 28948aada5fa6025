# A fin whose root is hot. Its names are ones that a later release may also want.
let:      t = 0.4          # thickness
let:      i = 3
let:      r = 1 + x*y
let:      normal = 2
let:      delta = 0.5
domain:   [0, 1.5] x [0, t]
equation: -div(r*grad(u)) + delta*u_x \
          = i
left:     u = normal + y
top:      r*u_n + 4*u = 1
boundary: u_n = 0
map-x:    (s + s^2)/2
n:        10x4
solver:   direct
probe:    1, 0.2
