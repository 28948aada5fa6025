# The first of two drums that sound alike (Gordon, Webb and Wolpert, 1992)
# For eig. Driscoll (1997) found 2.537944, 3.655510 and 5.175559.
geometry: polygon(-1,-1, 1,-1, 1,-3, 3,-1, 3,1, -1,1, -1,3, -3,1)
size:     0.08
equation: -laplace(u) = 0
