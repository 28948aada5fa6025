"""A peer of `pdesolve eig`: the ten lowest modes by SLEPc, on matrices that pdesolve has exported.

usage: peer_slepc.py A.mtx A_PLUS_B.mtx cholmod|lobpcg
"""

import json
import sys
import time
from typing import Any

import scipy.io
from petsc4py import PETSc
from slepc4py import SLEPc

COUNT, MOST_ITERATIONS = 10, 40


def as_petsc(matrix: Any) -> Any:
    own = PETSc.Mat().createAIJ(matrix.shape, csr=(matrix.indptr, matrix.indices, matrix.data))
    own.setOption(PETSc.Mat.Option.SPD, True)
    return own


a, both = (scipy.io.mmread(path).tocsr() for path in sys.argv[1:3])
b = (both - a).tocsr()
b.eliminate_zeros()
is_scalar = b.nnz == b.shape[0]
options = {"cholmod": "-st_type sinvert -eps_target 0 -st_ksp_type preonly -st_pc_type cholesky "
                      "-st_pc_factor_mat_solver_type cholmod",
           "lobpcg": f"-eps_type lobpcg -eps_smallest_real -eps_max_it {MOST_ITERATIONS} -st_ksp_type preonly -st_pc_type hypre"}
PETSc.Options().insertString(options[sys.argv[3]])
solver = SLEPc.EPS().create()
solver.setOperators(as_petsc(a), None if is_scalar else as_petsc(b))
solver.setProblemType(SLEPc.EPS.ProblemType.HEP if is_scalar else SLEPc.EPS.ProblemType.GHEP)
solver.setDimensions(COUNT)
solver.setTolerances(1e-8)
solver.setFromOptions()
start = time.perf_counter()
solver.solve()
seconds = time.perf_counter() - start
values = sorted(solver.getEigenvalue(k).real / (b.diagonal().mean() if is_scalar else 1) for k in range(solver.getConverged()))
print(json.dumps({"seconds": seconds if len(values) >= COUNT else 1e9, "eigenvalues": values[:COUNT]}))
