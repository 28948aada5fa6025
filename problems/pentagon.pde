# Multigrid on the nested triangulations of a polygon
# Try: pdesolve study pentagon --solver mg --smoother gs --vary refine=2,3,4,5
geometry:       polygon(0,0, 2,0, 2,1, 1,1.5, 0,1)
size:           0.5
refine:         4
discretization: p1
equation:       -laplace(u) = 0
manufacture:    sin(2*x)*exp(y)
