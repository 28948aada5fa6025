"""Every solver with every preconditioner, smoother and cycle; and the faults that solvers are known for."""
import itertools

import numpy as np
import scipy.io
import scipy.sparse

from harness import FEATURES, Case, thinned

KRYLOV = ["sd", "cg", "minres", "gmres", "bicgstab"]
TAKE_PRECOND = [*KRYLOV, "auto", "richardson", "chebyshev"]
PRECONDS = ["none", "jacobi", "tridiagonal", "ssor", "ic", "ilu"]
ON_MATRICES = [f"--solver {s} --precond {p}" for s in KRYLOV for p in PRECONDS] + [
    f"--solver {s}" for s in ["auto", "richardson --omega auto", "jacobi", "gs", "sor", "ssor", "direct"]]


def save(a, b):
    scipy.io.mmwrite("A.mtx", scipy.sparse.coo_matrix(a), precision=17)
    scipy.io.mmwrite("b.mtx", np.reshape(b, (len(b), -1)).astype(float), precision=17)
    return "--matrix A.mtx --rhs b.mtx"


def laplacian(n):
    t = 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    return np.kron(t, np.eye(n)) + np.kron(np.eye(n), t)


def obstacle(solver, part, symmetric):
    """The words with which the manual's rules refuse this pair on a 2D problem; None if it must run."""
    option, name = part.split()[:2]
    needs_symmetry = solver in ("sd", "cg", "minres")
    takes_precond = solver in TAKE_PRECOND
    runs_cycle = option != "--precond" and (takes_precond or solver in ("mg", "fas"))
    sweeps = {solver, name if takes_precond or runs_cycle or (solver, option) == ("amg", "--smoother") else ""}
    if solver == "fft" and not symmetric:
        return "no first or mixed derivatives"
    if not symmetric and (needs_symmetry or (takes_precond and name in ("ic", "mic"))):
        return "needs a symmetric matrix"
    if takes_precond and name in ("block", "coupled"):
        return "constraint"
    if takes_precond and name == "shifted":
        return "complex"
    if sweeps & {"zline", "plane"}:
        return "2D problem lacks" if "zline" in sweeps else "needs a 3D problem"
    if runs_cycle and name in ("FMG", "nested") and solver not in ("auto", "mg", "fas"):
        return "cannot precondition"
    if runs_cycle and name == "F" and (needs_symmetry or solver == "chebyshev"):
        return "needs a symmetric cycle"
    if name == "K" and solver in ("minres", "chebyshev"):
        return "fixed preconditioner"
    if solver == "chebyshev" and not symmetric and part not in ("--precond none", "--precond jacobi"):
        return "give --interval"
    return None


class Pairs(Case):
    def names(self, option):
        section = self.call("list").stdout.split(f"--{option}\n")[1].split("\n\n")[0]
        return [line.split()[0] for line in section.splitlines()]

    def test_each_pair_agrees_with_the_direct_solution_or_is_refused(self):
        solvers = [s for s in self.names("solver") if s != "fft" or "FFTW" in FEATURES]
        parts = [f"--{o} {name}" + " --precond mg" * (o != "precond") for o in ("precond", "smoother", "cycle") for name in self.names(o)]
        for problem in ["--equation '-laplace(u) = 1 + x' --n 8", "--equation '-laplace(u) + 3*u_x = 1' --n 9x6 --top u_n=0"]:
            want = self.json(f"{problem} --solver direct --probe 0.3,0.6")["probes"]
            pairs = [(solver, part) for k, solver in enumerate(solvers)
                     for part in (parts if solver in [*TAKE_PRECOND, "mg", "amg", "fas"] else parts[k % 9::9])]  # the others ignore them
            for solver, part in thinned(pairs):
                with self.subTest(f"{problem} --solver {solver} {part}"):
                    damping = "--omega auto" if solver == "richardson" and part in ("--precond none", "--precond tridiagonal", "--precond mic", "--precond milu") else ""
                    command = f"{problem} --solver {solver} {part} {damping} --probe 0.3,0.6 --quiet"
                    if words := obstacle(solver, part, symmetric="u_x" not in problem):
                        self.refused(command, words)
                    else:
                        self.near(self.json(command)["probes"], want, 1e-6)

    def test_each_transfer_and_coarse_operator(self):
        for r, i, c, n in itertools.product(["full", "half"], ["linear", "operator"], ["rediscretize", "galerkin"], ["16", "13x18"]):
            run = self.json(f"--equation '-div((1+x)*grad(u)) = 1' --right u_n=0 --n {n} --solver mg --smoother gs "
                            f"--restriction {r} --interpolation {i} --coarse {c}")
            self.assertLess(run["iterations"], 15 if r == "full" else 40, run["method"])
        self.assertLess(self.json("--problem poisson2d --solver mg --smoother gs --restriction injection")["iterations"], 10)

    def test_success_rests_on_the_true_residual(self):
        scale = np.diag(10.0 ** np.linspace(0, 2, 16))
        a, b = scale @ (laplacian(4) + 2 * np.eye(16)) @ scale, np.ones(16)
        system = save(a, b)
        for method in ON_MATRICES:
            done = self.call(f"{system} {method} --max-iterations 3000 --output x.npy --quiet", None)
            if done.returncode == 0:
                self.assertLessEqual(np.linalg.norm(b - a @ np.load("x.npy")), 1.001e-8 * np.linalg.norm(b), method)
            else:
                self.assertRegex(method, "sd --precond none|richardson")

    def test_nothing_to_do_gives_no_nan(self):
        cases = [(laplacian(3), np.zeros(9), "", 0), (laplacian(3), laplacian(3) @ np.ones(9), "--initial 1", 0), (2 * np.eye(4), np.ones(4), "", 1)]
        for (a, b, guess, steps), method in itertools.product(cases, ON_MATRICES):
            system = save(a, b)
            run = self.json(f"{system} {method} {guess}")
            self.assertEqual((run["status"], run["iterations"]), ("converged", steps), method)
            self.assertLess(self.json(f"{system} {method} {guess} --iterations 4")["residual"], 1e-14, method)

    def test_sign_and_scale_change_nothing(self):
        for method in ON_MATRICES:
            runs = [self.json(f"{save(s * laplacian(4), s * np.arange(16.0))} {method} --quiet") for s in (1, -1, 1e-20, 1e20)]
            counts = [run["iterations"] for run in runs]
            self.assertLessEqual(max(counts) - min(counts), 1, method)
        for size in ("1e-200", "1e200"):
            run = self.json(f"--equation '-u_xx = 8*{size}' --n 8 --solver cg --probe 0.5")
            self.near(run["probes"], [float(size)], 1e-9)

    def test_cg_notices_what_is_not_definite(self):
        system = save(laplacian(4) - 2.5 * np.eye(16), np.ones(16))
        for method in ["cg", "sd", "cg --precond jacobi", "cg --precond tridiagonal"]:
            done = self.call(f"{system} --solver {method}", exit=1)
            self.assertIn("not definite", done.stderr)
        self.call(f"{system} --solver minres")
        self.assertIn("preconditioner is not definite", self.call(f"{save(np.diag([1, -1]), [1, 2])} --solver minres --precond jacobi", 1).stderr)

    def test_a_bad_pivot_is_shifted_aloud(self):
        kershaw = np.array([[3, -2, 0, 2], [-2, 3, -2, 0], [0, -2, 3, -2], [2, 0, -2, 3]])
        self.assertIn("shifted", self.call(f"{save(kershaw, np.ones(4))} --solver cg --precond ic").stderr)
        self.refused(f"{save(np.array([[0, 1], [1, 0]]), [1, 2])} --solver jacobi", "zero in row 1")

    def test_restarts(self):
        system = save(np.roll(np.eye(10), 1, axis=0), np.eye(10)[0])
        self.assertEqual(self.json(f"{system} --solver gmres --restart 10")["status"], "converged")
        self.assertEqual(self.json(f"{system} --solver gmres --restart 5", exit=1)["status"], "stagnated")
        capped = self.json("--problem poisson2d --solver gmres --restart 5 --max-iterations 7", exit=1)
        free = self.json("--problem poisson2d --solver gmres --restart 5 --iterations 9")
        self.near(capped["residual"], free["history"][7]["residual"], 1e-9)

    def test_a_singular_matrix_is_no_success(self):
        for method in ["direct", "gmres", "cg", "minres", "bicgstab", "auto"]:
            self.call(f"{save(np.array([[1, -1], [-1, 1]]), [1, 0])} --solver {method}", exit=1)

    def test_the_ways_to_stop(self):
        for solver in ["mg", "cg", "gmres --precond ilu", "minres", "bicgstab", "sor", "direct"]:
            run = self.json(f"--problem poisson2d --n 32 --solver {solver} --tol 1e-20 --quiet")
            self.assertEqual(run["status"], "roundoff", solver)
            self.near(run["error_l2"], 2.577325e-5, 1e-6)
        self.assertEqual(self.json("--problem poisson2d --n 16 --solver jacobi --omega 1.5", exit=1)["status"], "diverged")
        self.assertEqual(self.json("--problem poisson2d --n 8 --solver sor --omega 2", exit=1)["status"], "stagnated")

    def test_huge_rows_do_not_hide_the_others(self):
        system = save(np.diag([1e12] + [0] * 15) + laplacian(4), [1e12] + [1] * 15)
        self.assertIn("rows differ", self.call(f"{system} --solver cg").stderr)

    def test_several_right_hand_sides(self):
        a, b = laplacian(3) + np.eye(9, k=2), np.arange(27.0).reshape(9, 3)
        run = self.json(f"{save(a, b)} --solver gmres --precond ilu --tol 1e-13 --output x.mtx")
        self.near(scipy.io.mmread("x.mtx"), np.linalg.solve(a, b), 1e-10)
        self.assertEqual([c["setup_seconds"] > 0 for c in run["columns"]], [True, False, False])
