"""Algebraic multigrid, against SciPy's direct solver."""
import os
from math import pi, sin

import numpy as np
import scipy.io
import scipy.sparse as sparse
from scipy.ndimage import gaussian_filter
from scipy.sparse.linalg import spsolve

from harness import Case, column, needs

FLOW = "--let k=@k.npy --equation '-div(k*grad(u)) = 0' --left u=1 --right u=0 --boundary u_n=0"
AS_IF_LARGE = {**os.environ, "PDESOLVE_SIZE_SCALE": "1000"}


def laplacian(n, ends=2):
    line = sparse.diags([-np.ones(n - 1), [ends, *[2] * (n - 2), ends], -np.ones(n - 1)], [-1, 0, 1])
    return sparse.kronsum(line, line).tocsr()


class Algebraic(Case):
    def solves(self, matrix, methods=("--solver gmres --precond amg", "--solver gmres --precond amg --amg aggregation"), most=30, **options):
        want = np.random.default_rng(3).normal(size=matrix.shape[0])
        scipy.io.mmwrite("a.mtx", sparse.coo_matrix(matrix), precision=17)
        scipy.io.mmwrite("b.mtx", (matrix @ want)[:, None], precision=17)
        for method in methods:
            run = self.json(f"--matrix a.mtx --rhs b.mtx {method} --output u.npy --tol 1e-10", **options)
            self.assertLessEqual(run["iterations"], most, method)
            self.near(matrix @ np.load("u.npy"), matrix @ want, 0, 1e-8 * abs(matrix @ want).max())

    def test_matrices_of_each_kind(self):
        a = laplacian(40)
        order = np.random.default_rng(1).permutation(1600)
        wind = sparse.kron(sparse.eye(40), sparse.diags([-3, 3], [-1, 0], shape=(40, 40)))
        mass = sparse.diags([1, 4, 1], [-1, 0, 1], shape=(1600, 1600))
        for name, matrix in dict(negative=-a, tiny=1e-50 * a, huge=1e50 * a, shuffled=a[order][:, order], windy=a + wind,
                                 singular=laplacian(40, ends=1), positive_couplings=mass, mixed=a + 0.1 * sparse.kron(*[mass.tocsr()[:40, :40]] * 2),
                                 diagonal=sparse.diags(np.linspace(-9, -1, 500)), one=sparse.eye(1)).items():
            with self.subTest(name):
                self.solves(matrix)
                self.solves(matrix, ["--solver gmres --precond amg --amg aggressive"], env=AS_IF_LARGE)

    def test_singular_matrices_converge_with_no_fallback(self):
        """Each part has its own constant, and a contrast makes the rounding of the right-hand side large."""
        random, line = np.random.default_rng(5), sparse.diags([-1, 1], [0, 1], shape=(59, 60))
        slopes = sparse.vstack([sparse.kron(sparse.eye(60), line), sparse.kron(line, sparse.eye(60))])
        part = slopes.T @ sparse.diags(10 ** random.uniform(0, 8, slopes.shape[0])) @ slopes
        for matrix in [laplacian(60, ends=1), part, sparse.block_diag([part, 3 * part])]:
            self.solves(matrix, ["--solver cg --precond amg"], env=AS_IF_LARGE)

    def test_a_zero_on_the_diagonal_is_named(self):
        a = laplacian(20).tolil()
        a[6, 6] = 0
        scipy.io.mmwrite("a.mtx", a)
        self.refused("--matrix a.mtx --solver amg", "row 7")

    def test_each_cycle_and_smoother(self):
        self.solves(laplacian(50), [f"--solver amg {more}" for more in
                                    ["", "--cycle W", "--cycle FMG", "--pre 0 --post 3", "--pre 2 --post 0", "--smoother jacobi --pre 2 --post 2",
                                     "--smoother sor --omega 1.1", "--levels 2"]])

    def test_auto_sees_rough_data_at_once(self):
        noise = np.random.default_rng(2).normal(size=(121, 121))
        for field in [np.exp(4 * noise), np.where(gaussian_filter(noise, 1.5) > 0, 1, 1e-6)]:
            np.save("k.npy", field)
            done = self.call(f"{FLOW} --n 120 --export-matrix a.mtx --export-rhs b.mtx --output u.npy")
            self.assertIn("preconditioned by amg", done.stdout)
            self.assertNotIn("moving to", done.stdout)
            want = spsolve(scipy.io.mmread("a.mtx").tocsc(), scipy.io.mmread("b.mtx").ravel())
            self.near(np.load("u.npy")[:, 1:-1].ravel(), want, 0, 1e-6)

    def test_an_aggressive_level_stops_at_jumps(self):
        random = np.random.default_rng(4)
        for shape, more in [((61, 50), ""), ((61, 50), "--region 'x + y < 1.5' --boundary u=0"), ((14, 17, 12), "")]:
            noise = random.normal(size=shape)
            for field in [np.exp(4 * noise), np.where(gaussian_filter(noise, 1.5) > 0, 1e4, 1e-4)]:
                np.save("k.npy", field)
                cells = "x".join(str(n - 1) for n in shape[::-1])
                run = self.json(f"{FLOW} {more} --n {cells} --domain {'x'.join(['[0,1]'] * len(shape))} --solver cg --precond amg --tol 1e-11"
                                " --export-matrix a.mtx --export-rhs b.mtx --output u.npy", env=AS_IF_LARGE)
                self.assertIn("aggressive", run["method"])
                self.assertLessEqual(run["iterations"], 30)
                want = spsolve(scipy.io.mmread("a.mtx").tocsc(), scipy.io.mmread("b.mtx").ravel())
                got = np.load("u.npy")
                self.near(np.nansum(got[..., 1:-1]), want.sum(), 1e-5)

    def test_the_iterations_do_not_grow(self):
        board = "--equation '-div(if(sin(19*x)*sin(17*y) > 0, 1e6, 1)*grad(u)) = 1'"
        self.assertLessEqual(max(column(self.json(f"study {board} --vary n=100,500")["runs"], "iterations")), 16)

    def test_threads_change_nothing(self):
        for method in ["--amg classical", "--amg aggregation", "--amg aggressive"]:
            one, three = (self.json(f"jump --n 400 {method} --verbose --threads {t}") for t in (1, 3))
            self.assertEqual(one["history"], three["history"])
            self.assertLess(one["operator_complexity"], 3)

    @needs("LAPACKE")
    def test_analyze_and_eig(self):
        radius = self.json("analyze poisson2d --n 20 --solver amg")["spectral_radius"]
        run = self.json("poisson2d --n 20 --solver amg --homogeneous --initial random --iterations 40")
        self.near(run["asymptotic_rate"], radius, 0.1)
        scipy.io.mmwrite("a.mtx", laplacian(120))
        self.near(self.json("eig --matrix a.mtx --count 1")["eigenvalues"], [8 * sin(pi / 242) ** 2], 1e-8)

    def test_many_waves_in_3d_are_not_factored(self):
        runs = [self.json(f"--equation '-laplace(u) - {k2}*u = z' --n 30") for k2 in ["500", "(500 + 1e-5*x)"]]
        self.assertIn("minres", runs[1]["method"])
        self.near(runs[0]["u_max"], runs[1]["u_max"], 1e-4)
