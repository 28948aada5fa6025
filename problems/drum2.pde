# The second of two drums that sound alike (Gordon, Webb and Wolpert, 1992)
# For eig. It has the eigenvalues of drum1.
geometry: polygon(1,1, -1,1, -1,3, -3,3, -3,1, 1,-3, 1,-1, 3,-1)
size:     0.08
equation: -laplace(u) = 0
