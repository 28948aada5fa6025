"""study, analyze, lfa, stencil and eig."""
from math import cos, pi, sin, tan

import numpy as np
import scipy.io
import scipy.linalg
import scipy.sparse

from harness import Case, column, needs


class Study(Case):
    def test_orders_within_each_curve(self):
        runs = self.json("study --problem convdiff2d --vary scheme=upwind,central --vary n=64,128")["runs"]
        self.assertEqual([run["order_l2"] for run in runs[::2]], [None, None])
        self.near(column(runs[1::2], "order_l2"), [1, 2], 0.05)

    def test_three_grids_give_the_order_at_any_ratio(self):
        runs = self.json("study --equation '-laplace(u) = sin(pi*x)*y*(1-y)' --vary n=20,30,55 --tol 1e-12")["runs"]
        self.near(runs[2]["order_l2"], 2, 0.02)

    def test_failed_runs_keep_their_rows(self):
        runs = self.json("study --problem convdiff2d --n 8 --omega 1.9 --vary solver=cg,jacobi,gmres", exit=1)["runs"]
        self.assertEqual(column(runs, "status"), ["error", "diverged", "converged"])
        self.refused("study --problem poisson2d --vary solver=cg,gmress", "gmres")

    def test_table_layout(self):
        sets = self.call("study --problem convdiff1d --vary n=8,16 --vary eps=0.5:0.25:1").stdout.split("\n\n\n")
        self.assertEqual([[line.split()[:2] for line in s.splitlines() if line[0] != "#"] for s in sets],
                         [[["8", eps], ["16", eps]] for eps in ("0.5", "0.75", "1")])

    def test_stencil(self):
        run = self.json("stencil --derivative 2 --points -2:2")
        self.assertEqual(column(run["terms"], "fraction"), ["-1/12", "4/3", "-5/2", "4/3", "-1/12"])
        self.assertEqual((run["order"], run["error_term"]), (4, "-1/90 h^4 u^(6)"))
        self.assertEqual(self.json("stencil --derivative 1 --points 0,1 --at 0.5")["error_term"], "1/24 h^2 u^(3)")
        self.refused("stencil --derivative 1 --points 0,1,1", "repeated")


@needs("LAPACKE")
class Analyze(Case):
    def test_poisson_small_and_large(self):
        for n in (8, 48):
            for solver, radius in [("jacobi", cos(pi / n)), ("gs", cos(pi / n) ** 2), ("sor", 2 / (1 + sin(pi / n)) - 1)]:
                run = self.json(f"analyze --problem poisson2d --n {n} --solver {solver}")
                self.near([run["lambda_min"], run["condition"], run["spectral_radius"]],
                          [8 * n * n * sin(pi / 2 / n) ** 2, tan(pi / 2 / n) ** -2, radius], 1e-5)
                self.assertEqual([run[k] for k in ("m_matrix", "irreducible", "diagonal_dominance", "estimated")], [True, True, "weak", n > 8])
                self.assertIn("converges", run["guarantee"])

    def test_against_numpy(self):
        for n in (9, 24):
            run = self.json(f"analyze --problem vortex --set eps=0.02 --n {n} --solver gs --export-matrix A.mtx")
            a = scipy.io.mmread("A.mtx").toarray()
            values, g = np.linalg.eigvals(a).real, np.linalg.solve(np.tril(a), np.triu(a, 1))
            self.near([run[k] for k in ("lambda_min", "lambda_max", "condition", "spectral_radius")],
                      [values.min(), values.max(), np.linalg.cond(a), abs(np.linalg.eigvals(g)).max()], 2e-3)

    def test_the_weighted_bound_and_the_warning(self):
        upwind = "analyze --equation '-u_xx + 100*u_x = 1' --scheme upwind --n 20 --solver gs"
        run = self.json(upwind)
        self.near([run["radius_bound"], run["spectral_radius"], run["peclet"]], [24 / 49, 24 / 49 * cos(pi / 20) ** 2, 2.5], 1e-6)
        self.assertIn("far from normal", self.call(f"{upwind} --ordering reverse").stderr)
        self.near(self.json(f"{upwind} --n 200 --spectrum")["spectrum"][0]["modulus"], 0.96 * cos(pi / 200) ** 2, 1e-8)

    def test_cycles_and_modes(self):
        two_grid = self.json("analyze --problem poisson2d --n 32 --solver mg --cycle two-grid --smoother jacobi --pre 1 --post 1")
        self.near(two_grid["spectral_radius"], 0.357692, 1e-4)
        modes = self.json("analyze --problem poisson1d --n 12 --solver jacobi --omega 2/3 --modes")["modes"]
        self.near(column(modes, "factor"), [abs(1 - 4 / 3 * sin(k * pi / 24) ** 2) for k in range(1, 12)], 1e-12, 1e-15)

    def test_bounds(self):
        method = "--problem raithby --delta 0.298 --solver gmres --iterations 20"
        bounds, history = self.json(f"analyze {method}")["bounds"], self.json(method)["history"]
        self.near([bounds[k]["lower"] for k in (5, 10, 20)], [0.161, 0.0216, 7.8e-5], 0.02)
        for bound, row in zip(bounds, history):
            self.assertTrue(bound["lower"] * 0.999 <= row["residual"] / history[0]["residual"] <= bound["upper"])
        root = 1 / tan(pi / 16)
        self.near(self.json("analyze --problem poisson2d --n 8 --solver cg --iterations 3")["bounds"][3]["upper"], 2 * ((root - 1) / (root + 1)) ** 3, 1e-10)

    def test_a_nonlinear_problem_is_taken_at_its_solution(self):
        self.assertLess(self.json("analyze --problem bratu1d --set lambda=3.51")["lambda_min"], 1)


@needs("LAPACKE")
class Fourier(Case):
    def test_published_factors(self):
        for d, omega, factor in [(1, 2 / 3, 1 / 3), (2, 4 / 5, 3 / 5), (3, 6 / 7, 5 / 7)]:
            run = self.json(f"lfa --problem poisson{d}d --n 8 --smoother jacobi --omega auto")
            self.near([run["omega"], run["smoothing_factor"]], [omega, factor], 1e-4)
        for smoother, factor in [("gs", 0.5), ("rbgs", 0.25), ("xline", 0.25)]:
            self.near(self.json(f"lfa --problem poisson2d --smoother {smoother} --pre 1 --post 0")["smoothing_factor"], factor, 1e-4)
        self.near([self.json(f"lfa --problem poisson2d --pre {v} --post 0")["two_grid_factor"] for v in (1, 2, 3, 4)], [0.25, 0.0741, 0.0527, 0.0410], 0.005)

    def test_predictions_against_cycles_that_run(self):
        for method in ["poisson2d --smoother jacobi", "poisson2d --smoother gs", "poisson2d --smoother rbgs --restriction half",
                       "poisson2d --smoother four-color --coarse galerkin", "poisson2d --smoother altline", "poisson2d --discretization q1 --smoother rbgs",
                       "anisotropic --set eps=0.1 --smoother xline", "convdiff2d --set eps=1 --smoother jacobi", "poisson3d --n 16 --smoother jacobi"]:
            options = f"--n 48 --problem {method} --pre 1 --post 1"
            run = self.json(f"{options} --solver mg --cycle two-grid --homogeneous --initial random --iterations 40 --quiet")
            self.near(run["asymptotic_rate"], self.json(f"lfa {options}")["two_grid_factor"], 0.13)


def square_modes(n, count):
    line = 4 * n * n * np.sin(np.arange(1, n) * pi / 2 / n) ** 2
    return np.sort((line[:, None] + line).ravel())[:count]


@needs("LAPACKE")
class Eigen(Case):
    METHODS = ["auto", "power", "inverse", "rayleigh-sd", "rayleigh-cg", "lanczos", "arnoldi", "jacobi-davidson", "lobpcg", "dense"]

    def test_every_method_finds_repeated_eigenvalues_at_both_ends(self):
        for method in self.METHODS:
            with self.subTest(method):
                problem = f"eig --problem poisson2d --n 10 --method {method}"
                self.near(self.json(f"{problem} --count 6")["eigenvalues"], square_modes(10, 6), 1e-9)
                self.near(self.json(f"{problem} --count 3 --which largest")["eigenvalues"], square_modes(10, 81)[:-4:-1], 1e-9)
                self.near(self.json(f"{problem} --n 4 --count 9")["eigenvalues"], square_modes(4, 9), 1e-9)

    def test_every_method_with_a_mass_matrix_and_eigenvalues_of_each_sign(self):
        line = 6 * 64 * (1 - np.cos(np.arange(9) * pi / 8)) / (2 + np.cos(np.arange(9) * pi / 8))
        for method in self.METHODS:
            for shift in (0, 5):
                run = self.json(f"eig --equation '-laplace(u) = {shift}*u' --boundary u_n=0 --discretization q1 --n 8 --count 4 --method {method}")
                self.near(run["eigenvalues"], np.sort((line[:, None] + line).ravel())[:4] - shift, 1e-8, 1e-9)

    def test_a_sixfold_eigenvalue(self):
        line = 4 * 64 * np.sin(np.arange(1, 8) * pi / 16) ** 2
        want = np.sort((line[:, None, None] + line[:, None] + line).ravel())[:17]
        for method in ["lanczos", "lobpcg", "jacobi-davidson"]:
            self.near(self.json(f"eig --problem poisson3d --n 8 --count 17 --method {method}")["eigenvalues"], want, 1e-9)

    def test_shifts_even_on_an_eigenvalue(self):
        modes = square_modes(16, 225)
        for method in ["auto", "inverse", "jacobi-davidson"]:
            for shift in (300, modes[3]):
                run = self.json(f"eig --problem poisson2d --n 16 --count 3 --shift {shift!r} --method {method}")
                self.near(sorted(run["eigenvalues"]), sorted(sorted(modes, key=lambda v: abs(v - shift))[:3]), 1e-9)

    def test_a_strong_wind(self):
        run = self.json("eig --equation '-u_xx + 150*u_x = 0' --scheme central --n 100 --count 2")
        self.near(run["eigenvalues"], [2e4 - 2 * (1e8 - 7500 ** 2) ** 0.5 * cos(k * pi / 100) for k in (1, 2)], 1e-10)

    def test_complex_pairs(self):
        run = self.json("eig --equation '-u_xx + 3*u_x + u = 0' --boundary periodic --scheme central --n 100 --count 3")
        self.near(run["eigenvalues"], [1] + [1 + 4e4 * sin(pi / 100) ** 2] * 2, 1e-8)
        self.near(sorted(run["eigenvalues_imag"]), [-300 * sin(pi / 50), 0, 300 * sin(pi / 50)], 1e-8, 1e-9)

    def test_matrices_against_scipy(self):
        rng = np.random.default_rng(1)
        a = scipy.sparse.random(120, 120, 0.05, random_state=rng).toarray()
        a, b = a + a.T, np.eye(120) + 0.3 * (np.eye(120, k=1) + np.eye(120, k=-1))
        scipy.io.mmwrite("A.mtx", scipy.sparse.coo_matrix(a), precision=17)
        scipy.io.mmwrite("B.mtx", scipy.sparse.coo_matrix(b), precision=17)
        for method in ["lobpcg", "lanczos"]:
            self.near(self.json(f"eig --matrix A.mtx --mass B.mtx --method {method}")["eigenvalues"], scipy.linalg.eigvalsh(a, b)[:6], 1e-9)

    def test_modes_are_normalised_and_signed(self):
        run = self.json("eig --equation 'u_xx = 0' --n 200 --count 2 --output m.npy")
        self.near(run["eigenvalues"], [-pi ** 2, -4 * pi ** 2], 1e-4)
        self.near(np.load("m.npy"), [2 ** 0.5 * np.sin(k * pi * np.linspace(0, 1, 201)) for k in (1, 2)], 0, 1e-7)

    def test_built_ins_and_their_order(self):
        self.near(self.json("eig --problem waveguide --count 3")["eigenvalues"], [-820.392861, -701.279114, -701.279114], 1e-8)
        self.near(self.json("eig --problem oscillator --count 3")["eigenvalues"], [1, 3, 5], 1e-4)
        runs = self.json("study --problem poisson2d --count 2 --vary n=16..128")["runs"]
        self.near(runs[-1]["orders"], [2, 2], 0.01)
        self.assertLessEqual(runs[-1]["iterations"], runs[1]["iterations"] + 3)

    def test_failure_is_marked(self):
        run = self.json("eig --problem poisson2d --max-iterations 2", exit=1)
        self.assertEqual((run["status"], run["pairs"][-1]["converged"]), ("max-iterations", 0))
        self.refused("eig --problem convdiff2d --method lobpcg", "symmetric")
