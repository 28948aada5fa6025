"""The peer of `pdesolve eig`: SciPy's eigsh with shift-invert, for the lowest modes of the square.

usage: eigsh.py N COUNT
"""

import json
import sys
import time

import scipy.sparse
import scipy.sparse.linalg

n, count = int(sys.argv[1]), int(sys.argv[2])
line = scipy.sparse.diags([-1, 2, -1], [-1, 0, 1], (n - 1, n - 1)) * n * n
matrix = scipy.sparse.kronsum(line, line, format="csc")
start = time.perf_counter()
values, _ = scipy.sparse.linalg.eigsh(matrix, count, sigma=0, tol=1e-8)
print(json.dumps({"seconds": time.perf_counter() - start, "eigenvalues": sorted(values)}))
