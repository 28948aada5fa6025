# A steel angle bracket, clamped at its back and loaded at its tip, with its von Mises stress; SI units
unknowns: u, v, w
let:      E = 200e9
let:      nu = 0.3
let:      load = 500
let:      d = [u, v, w]
let:      hooke(e) = E/(1 + nu)*(e + nu/(1 - 2*nu)*trace(e)*identity)
let:      sigma = hooke(sym(grad(d)))
geometry: box(0,0,0, 0.08,0.04,0.06) - box(0.008,-1,0.02, 1,1,1) - box(0.02,-1,0.008, 1,1,1) \
          - cylinder(0.02,-1,0.02, 0.02,1,0.02, 0.012) - cylinder(0.055,0.02,-1, 0.055,0.02,1, 0.008)
size:     0.012
refine:   1
equation: div(sigma) = 0
boundary: free
left:     d = 0
right:    sigma*normal = [0, 0, -load/(0.04*0.008)]
field:    mises = sqrt(1.5*trace(sigma*sigma) - 0.5*trace(sigma)^2)
measure:  reaction = flux(w, left)
measure:  sag = -average(w, right)
draw:     mises
view:     50,25
title:    Von Mises stress in Pa; lengths in m
