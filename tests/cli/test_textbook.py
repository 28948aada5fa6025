"""Named methods against closed forms, published tables and plain calculations in NumPy."""
from math import cos, pi, sin

import numpy as np
import scipy.io

from harness import Case, column, needs


class Textbook(Case):
    def test_headline_table(self):
        out = self.call("--problem poisson2d --solver mg --cycle V").stdout
        rows = np.loadtxt(out.splitlines())
        self.assertEqual(list(rows[:, 0]), list(range(len(rows))))
        self.near(rows[0, 1], 1.078462, 1e-6)
        self.assertLess(rows[-1, 1], 1.08e-8)
        self.assertLess(len(rows), 10)

    def test_errors_of_briggs_henson_and_mccormick(self):
        runs = self.json("study --problem poisson2d --vary n=16..128 --solver mg --tol 1e-11")["runs"]
        self.near(column(runs, "error_l2"), [1.031019e-4, 2.577325e-5, 6.443145e-6, 1.610775e-6], 1e-5)

    def test_cycles_step_by_step(self):
        for options, want in [
                ("--cycle V --smoother rbgs --pre 2 --post 1", [1.083254e-1, 7.826330e-3, 5.817262e-4]),
                ("--cycle W --smoother rbgs --pre 1 --post 1", [2.968607e-2, 1.364323e-3, 7.283623e-5]),
                ("--cycle V --smoother jacobi --pre 2 --post 2", [1.987442e-1, 3.623587e-2, 6.619180e-3])]:
            run = self.json(f"--problem poisson2d --solver mg {options} --iterations 3")
            self.near(column(run["history"], "residual")[1:], want, 1e-6)
            self.assertEqual(run["status"], "completed")

    def test_one_full_multigrid_pass_reaches_the_discretization_error(self):
        for problem in ["poisson2d --n 256", "poisson2d --n 100", "poisson2d --n 257", "poisson2d --manufacture 'exp(x+2*y)'",
                        "poisson2d --manufacture 'exp(x+2*y)' --n 250"]:
            exact = self.json(f"--problem {problem} --tol 1e-12")["error_l2"]
            one = self.json(f"--problem {problem} --solver mg --cycle FMG --iterations 1")["error_l2"]
            self.assertLess(one, 1.5 * exact, problem)

    def test_one_pass_does_so_in_any_dimension_and_with_any_sides(self):
        for problem, factor in [
                ("poisson1d --n 256", 1.01), ("poisson3d --n 32", 2.1), ("poisson3d --n 50", 2.1),
                ("poisson2d --n 128 --right u_n=0 --manufacture 'exp(x+2*y)'", 1.5),
                ("poisson2d --n 128 --boundary u_n=0 --manufacture 'cos(pi*x)*cos(2*pi*y)'", 1.2),
                ("poisson2d --n 128 --boundary periodic --manufacture 'sin(2*pi*x)*cos(4*pi*y)'", 1.2),
                ("--equation '-div((1+x*y)*grad(u)) = 0' --manufacture 'sin(pi*x)*sin(2*pi*y)' --n 128", 1.2),
                ("--equation '-laplace(u) + u = 0' --boundary u_n+u=0 --manufacture 'exp(x)*cos(y)' --n 128", 1.3),
                ("poisson2d --n 128 --discretization q1", 1.2), ("poisson2d --n 128 --map-x '(s+s^2)/2'", 1.2)]:
            exact = self.json(f"{problem} --tol 1e-12")["error_l2"]
            self.assertLess(self.json(f"{problem} --solver mg --cycle FMG --iterations 1")["error_l2"], factor * exact, problem)

    def test_odd_counts_with_every_kind_of_side(self):
        for more in ["", "--discretization compact", "--discretization p1", "--right u_n=0", "--boundary periodic"]:
            for equation in ["-u_xx + u = 0", "-laplace(u) + u = 0"]:
                for n in (99, 129, 131):
                    run = self.json(f"--equation '{equation}' --manufacture 'cos(2*pi*x)' --n {n} {more} --solver mg")
                    self.assertLessEqual(run["iterations"], 9, (more, equation, n))

    def test_stationary_rates(self):
        for solver, radius in [("jacobi", cos(pi / 16)), ("gs", cos(pi / 16) ** 2), ("richardson --omega auto", cos(pi / 16))]:
            run = self.json(f"--problem poisson2d --n 16 --solver {solver} --iterations 300")
            self.near(run["asymptotic_rate"], radius, 2e-4)
        self.assertIn(f"omega = {2 / (1 + sin(pi / 16)):.6g}", self.json("--problem poisson2d --n 16 --solver sor")["method"])

    def test_each_ordering_against_a_triangular_solve(self):
        problem = "--equation '-laplace(u) - u_xy + 3*u_x = 1 + x' --n 6x5"
        self.call(f"{problem} --export-matrix A.mtx --export-rhs b.mtx")
        a, b = scipy.io.mmread("A.mtx").toarray(), scipy.io.mmread("b.mtx").ravel()
        j, i = np.divmod(np.arange(20), 5) + np.ones((2, 1), int)
        for name, key in [("lex", np.arange(20)), ("reverse", -np.arange(20)), ("four-color", i % 2 + 2 * (j % 2)),
                          ("red-black", 2 * ((i + j) % 2) + i % 2)]:
            p = np.argsort(key, kind="stable")
            m = a[np.ix_(p, p)]
            want = np.linalg.solve(np.tril(m, -1) + np.diag(np.diag(m)) / 1.3, b[p])
            self.call(f"{problem} --solver sor --omega 1.3 --ordering {name} --iterations 1 --output u.npy")
            self.near(np.load("u.npy")[1:-1, 1:-1].ravel()[p], want, 1e-13)

    def test_downstream_ordering_follows_the_wind(self):
        run = self.json("--equation '-1e-9*laplace(u) - u_x + 2*u_y = 1' --n 30 --solver gs --ordering downstream")
        self.assertLessEqual(run["iterations"], 2)

    def test_krylov_counts(self):
        for options, count in [("none", 191), ("jacobi", 191), ("tridiagonal", 160), ("ic", 60)]:
            self.near(self.json(f"--problem poisson2d --solver cg --precond {options} --quiet")["iterations"], count, 0.03)
        self.near(self.json("--problem poisson2d --solver gmres --restart 0 --iterations 10")["relative_residual"], 0.577077, 1e-5)

    def test_minres_has_the_residuals_of_gmres(self):
        histories = [column(self.json(f"--equation '-laplace(u) - 60*u = x' --n 12 --solver {s} --iterations 12")["history"], "residual")
                     for s in ("minres", "gmres")]
        self.near(*histories, 1e-8)

    def test_effective_rates_grow_as_theory_says(self):
        runs = self.json("study --problem poisson2d --vary n=16,32 --vary solver=jacobi,cg,mg")["runs"]
        g = column(runs, "g_eff")
        self.near([g[1] / g[0], g[3] / g[2], g[5] / g[4]], [4, 2, 1], 0.15)

    def test_convection_schemes(self):
        for scheme, error in [("central", 0.6961247), ("upwind", 0.0908637), ("fitted", 0)]:
            done = self.call(f"--problem convdiff1d --n 10 --scheme {scheme}")
            self.assertEqual("Peclet number is 5" in done.stderr, scheme == "central")
            self.near(self.json(f"--problem convdiff1d --n 10 --scheme {scheme}")["error_max"], error, 1e-6, 1e-13)
        conservative = "--problem convdiff1d --n 10 --equation 'dx(u - eps*u_x) = 1'"
        self.assertLess(self.json(conservative)["error_max"], 1e-13)

    def test_threads_change_no_number(self):
        for problem in ["poisson2d --n 300 --solver cg --precond mg", "vortex --n 200", "jump --n 201", "poisson3d --n 40", "bratu2d --n 200"]:
            histories = [self.json(f"--problem {problem} --threads {t}")["history"] for t in (1, 2, 3)]
            self.assertEqual(histories[0], histories[1])
            self.assertEqual(histories[0], histories[2])

    @needs("FFTW")
    def test_fft_with_every_pair_of_sides(self):
        for sides in ["", "--boundary periodic", "--boundary u_n=0", "--left u_n=0", "--right u_n=1 --bottom periodic --top periodic",
                      "--discretization compact", "--discretization q1 --top u_n=0", "--domain [0,1]x[0,2]x[0,1] --n 6x5x7 --back u_n=0"]:
            problem = f"--equation '-laplace(u) - u_xx + 2*u = 1 + x*y' --n 9x12 {sides} --tol 1e-12"
            fast = self.json(f"{problem} --solver fft")
            self.assertEqual(fast["iterations"], 1)
            self.near(fast["u_mean"], self.json(f"{problem} --solver direct")["u_mean"], 1e-12)
        self.refused("--problem jump --n 16 --solver fft", "constant coefficients")
