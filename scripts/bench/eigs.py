"""The peer of a complex `pdesolve eig`: SciPy's eigs with shift-invert, for six modes.

usage: eigs.py A.mtx A-PLUS-MASS.mtx SHIFT
"""

import json
import sys
import time

import scipy.io
import scipy.sparse.linalg

a, marked = (scipy.io.mmread(path).tocsc() for path in sys.argv[1:3])
mass, shift = (marked - a).real, complex(sys.argv[3])
start = time.perf_counter()
# With this ordering and these pivots, SuperLU is four times as fast as by default.
factors = scipy.sparse.linalg.splu(a - shift * mass, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01,
                                   options={"SymmetricMode": True})
inverse = scipy.sparse.linalg.LinearOperator(a.shape, factors.solve, dtype=complex)
values, _ = scipy.sparse.linalg.eigs(a, 6, mass.astype(complex), sigma=shift, OPinv=inverse, tol=1e-8)
print(json.dumps({"seconds": time.perf_counter() - start, "eigenvalues": sorted(values.real)}))
