# The built-in laser in 3D, with its axis along z. A `mark` of 1 adds the mass matrix, for the peer.
unknowns: a, b
let:      k0 = 100*pi
let:      g = 50 + 5i
let:      gain = 20
let:      mark = 0
let:      k2 = k0^2 + (z < 0.5)*(i*gain - g^2*(x^2 + y^2)) - mark
domain:   [-1,1]x[-1,1]x[0,1]
equation: -laplace(a) + 2i*k0*a_z + (k0^2 - k2)*a = 0
equation: -laplace(b) - 2i*k0*b_z + (k0^2 - k2)*b = 0
front:    a + b = 0; a_z - b_z = 0
back:     a + b = 0; a_z - b_z = 0
boundary: a_n = 0; b_n = 0
shift:    140 - 50i
estimate: off
