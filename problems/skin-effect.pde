# An alternating current in a round copper wire keeps to its skin
# J is the current density over that at the surface. The ratio of the resistance to that for a direct
# current is Re(k a J0(k a) / 2 J1(k a)), with k^2 = -i omega mu sigma: 2.768108 at these values.
unknowns: J
let:      a = 1e-3
let:      depth = a/5
geometry: disc(0, 0, a)
equation: laplace(J) = 2i*J/depth^2
boundary: J = 1
measure:  resistance = real(pi*a^2/integral(J))
