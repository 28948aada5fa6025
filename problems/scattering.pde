# A plane wave meets a soft disc; u is the scattered wave, and a stretched layer absorbs it
# The series in Hankel functions gives u = -0.58363 - 0.02613i at x = -2,
# and 0.94874 + 0.49103i at x = 2.
let:      k = 5
let:      sx = 1 + 8i*max(abs(x) - 2.5, 0)^2
let:      sy = 1 + 8i*max(abs(y) - 2.5, 0)^2
geometry: rectangle(-3.5, -3.5, 3.5, 3.5) - disc(0, 0, 1)
size:     0.12
equation: dx(sy/sx*u_x) + dy(sx/sy*u_y) + k^2*sx*sy*u = 0
on:       hypot(x, y) < 2: u = -exp(i*k*x)
measure:  back = at(u, -2, 0)
measure:  forward = at(u, 2, 0)
