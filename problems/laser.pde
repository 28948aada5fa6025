# A laser resonator, with a crystal that has a thermal lens and gain; run it with eig
# The field is a exp(-i k0 y) + b exp(i k0 y), between plane mirrors at y = 0 and y = 1.
# The gain falls off from the axis as the index does, which the imaginary part of g says.
# A mode grows where its eigenvalue has a negative imaginary part. Ray matrices give
# 35.374 - 6.459i for the lowest.
unknowns: a, b
let:      k0 = 100*pi
let:      g = 50 + 5i
let:      gain = 20
let:      length = 0.5
let:      k2 = k0^2 + (y < length)*(i*gain - g^2*x^2)
domain:   [-1,1]x[0,1]
n:        256x64
equation: -laplace(a) + 2i*k0*a_y + (k0^2 - k2)*a = 0
equation: -laplace(b) - 2i*k0*b_y + (k0^2 - k2)*b = 0
bottom:   a + b = 0; a_y - b_y = 0
top:      a + b = 0; a_y - b_y = 0
boundary: a_n = 0; b_n = 0
shift:    70 - 50i
count:    2
