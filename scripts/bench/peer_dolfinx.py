"""The peer on meshes: DOLFINx. The clock runs from a mesh in memory to the solution.

usage: peer_dolfinx.py poisson MESH SETUP | beam CELLS | cavity CELLS"""

import json
import sys
import time
from typing import Any, Callable

import numpy as np
import ufl
from dolfinx import fem, la, mesh
from dolfinx.fem import petsc
from dolfinx.nls.petsc import NewtonSolver
from mpi4py import MPI
from petsc4py import PETSc

WORLD = MPI.COMM_WORLD
SETUPS: dict[str, dict[str, Any]] = {"boomeramg": {"pc_type": "hypre"},
          "aggressive": {"pc_type": "hypre", "pc_hypre_boomeramg_coarsen_type": "HMIS",
                         "pc_hypre_boomeramg_interp_type": "ext+i", "pc_hypre_boomeramg_P_max": 4,
                         "pc_hypre_boomeramg_agg_nl": 1},
          "gamg": {"pc_type": "gamg", "mg_levels_ksp_type": "chebyshev", "mg_levels_pc_type": "jacobi"}}


def solver_for(options: Any) -> Any:
    for key, value in options.items():
        PETSc.Options()[key] = value
    solver = PETSc.KSP().create(WORLD)
    solver.setFromOptions()
    return solver


def integral(e: Any) -> float:
    return float(WORLD.allreduce(fem.assemble_scalar(fem.form(e * ufl.dx))))


def fixed(space: Any, where: Callable[[Any], Any], value: Any) -> Any:
    facets = mesh.locate_entities_boundary(space.mesh, space.mesh.topology.dim - 1, where)
    return fem.dirichletbc(value, fem.locate_dofs_topological(space, space.mesh.topology.dim - 1, facets), space)


def solve_linear(a: Any, load: Any, condition: Any, u: Any, setup: str, near_null: Any = None) -> int:
    matrix = petsc.assemble_matrix(fem.form(a), bcs=[condition])
    matrix.assemble()
    if near_null:
        matrix.setNearNullSpace(near_null)
    b = petsc.assemble_vector(fem.form(load))
    b.ghostUpdate(addv=PETSc.InsertMode.ADD, mode=PETSc.ScatterMode.REVERSE)
    petsc.set_bc(b, [condition])
    solver = solver_for({"ksp_type": "cg", "ksp_rtol": 1e-8, "ksp_norm_type": "unpreconditioned", **SETUPS[setup]})
    solver.setOperators(matrix)
    solver.solve(b, u.vector)
    u.x.scatter_forward()
    return int(solver.getIterationNumber())


def poisson(path: str, setup: str) -> tuple[float, int, Any]:
    saved = np.load(path)
    cells, points = saved["cells"].astype(np.int64), saved["points"]
    shape = ufl.Mesh(ufl.VectorElement("Lagrange", "triangle" if points.shape[1] == 2 else "tetrahedron", 1))
    domain = mesh.create_mesh(WORLD, cells[:0 if WORLD.rank else None], points[:0 if WORLD.rank else None], shape)
    start = time.perf_counter()
    space = fem.FunctionSpace(domain, ("Lagrange", 1))
    trial, test, u = ufl.TrialFunction(space), ufl.TestFunction(space), fem.Function(space)
    condition = fixed(space, lambda x: np.full(x.shape[1], True), PETSc.ScalarType(0))
    return start, solve_linear(ufl.dot(ufl.grad(trial), ufl.grad(test)) * ufl.dx, test * ufl.dx, condition, u, setup), u


def rigid_motions(space: Any) -> Any:
    vectors = []
    for k in range(6):
        motion, axis = fem.Function(space), np.eye(3)[k % 3]
        x = space.tabulate_dof_coordinates()
        motion.x.array[:] = (np.cross(axis, x) if k > 2 else 0 * x + axis).ravel()
        vectors.append(motion.vector.copy())
    la.orthonormalize(vectors)
    return PETSc.NullSpace().create(vectors=vectors)


def beam(cells: str) -> tuple[float, int, Any]:
    n = int(cells)
    domain = mesh.create_box(WORLD, [np.zeros(3), np.array([4.0, 1, 1])], [4 * n, n, n])
    start = time.perf_counter()
    space = fem.VectorFunctionSpace(domain, ("Lagrange", 2))
    trial, test, u = ufl.TrialFunction(space), ufl.TestFunction(space), fem.Function(space)
    stress = 2 * ufl.sym(ufl.grad(trial)) + 1.5 * ufl.div(trial) * ufl.Identity(3)
    condition = fixed(space, lambda x: np.isclose(x[0], 0), np.zeros(3))
    return start, solve_linear(ufl.inner(stress, ufl.grad(test)) * ufl.dx, -test[2] * ufl.dx, condition, u, "gamg",
                               rigid_motions(space)), u[2]


def cavity(cells: str) -> tuple[float, int, Any]:
    """Newton's method with MUMPS, at Re = 100, 400 and 1000 in turn."""
    domain = mesh.create_unit_square(WORLD, int(cells), int(cells))
    start = time.perf_counter()
    cell = domain.ufl_cell()
    space = fem.FunctionSpace(domain, ufl.VectorElement("Lagrange", cell, 2) * ufl.FiniteElement("Lagrange", cell, 1))
    state, velocities = fem.Function(space), space.sub(0).collapse()[0]
    (w, p), (v, q), viscosity = ufl.split(state), ufl.TestFunctions(space), fem.Constant(domain, 1.0)
    walls = fem.Function(velocities)
    walls.interpolate(lambda x: np.stack([1.0 * (x[1] > 1 - 1e-9) * (abs(x[0] - 0.5) < 0.5 - 1e-9), 0 * x[0]]))
    facets = mesh.locate_entities_boundary(domain, 1, lambda x: np.full(x.shape[1], True))
    condition = fem.dirichletbc(walls, fem.locate_dofs_topological((space.sub(0), velocities), 1, facets), space.sub(0))
    corner = mesh.locate_entities_boundary(domain, 0, lambda x: np.hypot(x[0], x[1]) < 1e-9)
    pin = fem.dirichletbc(PETSc.ScalarType(0), fem.locate_dofs_topological(space.sub(1), 0, corner), space.sub(1))
    problem = petsc.NonlinearProblem((viscosity * ufl.inner(ufl.grad(w), ufl.grad(v)) + ufl.dot(ufl.grad(w) * w, v)
                                      - p * ufl.div(v) - q * ufl.div(w)) * ufl.dx, state, [condition, pin])
    newton, steps = NewtonSolver(WORLD, problem), 0
    newton.convergence_criterion, newton.max_it = "incremental", 12
    newton.krylov_solver.setType("preonly")
    newton.krylov_solver.getPC().setType("lu")
    newton.krylov_solver.getPC().setFactorSolverType("mumps")
    for viscosity.value, newton.rtol in ((1e-2, 0.1), (2.5e-3, 0.1), (1e-3, 1e-4)):
        steps += newton.solve(state)[0]
    return start, steps, ufl.dot(w, w)


CASES: dict[str, Callable[..., tuple[float, int, Any]]] = {"poisson": poisson, "beam": beam, "cavity": cavity}
began, iterations, integrand = CASES[sys.argv[1]](*sys.argv[2:])
seconds = WORLD.allreduce(time.perf_counter() - began, MPI.MAX)
result = {"seconds": seconds, "iterations": iterations, "integral": integral(integrand)}
if WORLD.rank == 0:
    print(json.dumps(result))
