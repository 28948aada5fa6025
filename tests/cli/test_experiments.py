"""Classroom experiments, against the same computations in NumPy."""
import numpy as np
import scipy.io

from harness import Case, column, needs


def read(path):
    matrix = scipy.io.mmread(path)
    return matrix.toarray() if hasattr(matrix, "toarray") else matrix


class Discretizations(Case):
    def test_the_rows_of_a_neumann_side(self):
        n = 8
        for formula, row in [("first-order", [1, -1, 0]), ("one-sided", [1.5, -2, 0.5])]:
            a = n**2 * (np.eye(n, k=-1) - 2 * np.eye(n) + np.eye(n, k=1))
            b = np.exp(np.arange(n) / n)
            a[0, :3], b[0] = -n * np.array(row), 3
            got = self.json(f"--equation 'u_xx = exp(x)' --left 'u_x = 3' --n {n} --neumann {formula} --probe 0")
            self.near(got["probes"], np.linalg.solve(a, b)[:1], 1e-10)

    def test_their_orders_with_corners_jumps_and_nonlinear_terms(self):
        for problem in ["'-div((1 + x*y)*grad(u)) + u_x = 0' --left u_n=0 --top 'u_n + 2*u = 0'", "'-laplace(u) + u^3 = 0' --boundary 'u_n + u = 0'",
                        "'-laplace(u) = 0' --right u_n=0 --map-x 's + s^2'"]:
            for formula, order in [("first-order", 1), ("one-sided", 2)]:
                self.near(self.order(f"--equation {problem} --manufacture 'sin(1 + x)*exp(y)' --neumann {formula}", 24), order, 0, 0.2)
        wall = self.json("--equation '-dx(if(x < 0.5, 1, 9)*u_x) = 0' --left u_n=1 --neumann one-sided --probe 0")
        self.near(wall["probes"], [0.5 + 0.5 / 9], 1e-10)

    def test_they_solve_what_the_usual_formula_solves(self):
        for problem in ["'-laplace(u) + u^3 = 1' --left u_n=0", "'-laplace(u) = 1' --left 'u_n + u^4 = 1'", "'-laplace(u) = 1' --left u_n=0",
                        "'-dx(if(x < 0.37, 1, 100)*u_x) = 0' --left u_n=1 --coefficients average"]:
            usual = self.json(f"--equation {problem} --n 64")["u_max"]
            for formula in ("first-order", "one-sided"):
                self.near(self.json(f"--equation {problem} --n 64 --neumann {formula}")["u_max"], usual, 0.03)
        self.assertIn("no effect", self.call("poisson2d --n 8 --neumann one-sided").stderr)

    def test_they_leave_the_balance_of_the_data_alone(self):
        rod = "--equation '-u_xx = 1' --right u_n=0 --neumann first-order --n 32"
        self.refused(f"{rod} --left u_n=-0.97", "no solution")
        got = self.json(f"{rod} --left u_n=-1 --probe 0 --probe 1")["probes"]
        self.near(got[1] - got[0], 0.5, 0.05)

    def test_they_are_refused_where_they_do_not_apply(self):
        for problem in ["nafems-t3", "pentagon", "poisson2d --discretization fd4", "--equation u_xx=delta(x) --left u_n=0",
                        "--unknowns u,v --equation u_xx=v --equation v_xx=1"]:
            self.refused(f"{problem} --neumann one-sided", "--neumann")

    def test_weights_tried_on_a_function(self):
        h = np.array([0.1, 0.01])
        got = self.json("stencil --derivative 2 --points -1:1 --test 'exp(2*x)' --h 0.1,0.01")
        self.near(got["errors"], 2 * (np.cosh(2 * h) - 1) / h**2 - 4, 1e-6)
        self.near(got["test"][1]["order"], 2, 1e-2)
        self.refused("stencil --derivative 1 --points 0,1 --test 'x*u'", "x alone")
        self.refused("stencil --derivative 1 --points 0,1 --test x --h 0", "positive")

    def test_romberg(self):
        self.near(self.order("--equation '-u_xx + u^3 = 0' --manufacture 'sin(3*x)' --improve romberg", 8), 6, 0, 0.2)
        self.near(self.order("--equation '-u_xx + u_x = 0' --manufacture 'sin(3*x)' --scheme upwind --improve romberg", 32), 3, 0, 0.2)

    def test_extrapolation_with_an_offset_and_of_readings(self):
        rod = "--equation '-dx((1 + x^2)*u_x) + 20*u_x = 0' --n 100 --improve romberg --manufacture"
        self.near(*(self.json(f"{rod} '{offset} + exp(x)*cos(2*x)'")["error_max"] for offset in (300, 0)), 0.01)
        self.assertLess(self.json("--equation 'laplace(u) = 0' --manufacture 'exp(x + y)' --improve romberg")["error_max"], 1e-10)
        self.assertLess(self.json("--equation '-u_xx + u^2/1e4 = 0' --manufacture '300 + exp(x)' --improve romberg")["error_max"], 1e-10)
        got = self.json("--equation '-u_xx = exp(x)' --improve romberg --n 8 --measure 'm=integral(u)'")
        self.near(got["flux_left"], np.e - 2, 1e-8)
        self.near(got["measure_errors"]["m"], abs(got["measures"]["m"] - (3 - np.e) / 2), 0.3)

    def test_a_jump_at_a_periodic_seam(self):
        ring = "--equation '-dx((1 + x)*u_x) + u = sin(2*pi*x)' --boundary periodic"
        for way in ["--discretization chebyshev", "--discretization fd4", "--improve deferred"]:
            self.refused(f"{ring} {way} --format json", "jumps", "periodic x")

    def test_chebyshev_mean_and_estimate(self):
        self.near(self.json("--equation '-u_xx = 1' --discretization chebyshev --n 8")["u_mean"], 1 / 12, 1e-12)
        got = self.json("--equation '-u_xx = 25*sin(5*x)' --domain '[0,2*pi]' --boundary periodic --discretization chebyshev --n 32")
        self.assertLess(got["error_estimate"], 1e-10)

    def test_fourier_collocation(self):
        for n in ("30x16", "31x16"):
            got = self.json("--equation '-laplace(u) + u_x + 0.1*u_xy = 0' --domain '[1,3]x[0,1]' --manufacture 'exp(sin(pi*x) + y)'"
                            f" --left periodic --right periodic --discretization chebyshev --n {n} --probe 1.01,0.3")
            self.assertLess(got["error_max"], 1e-9)
            self.near(got["probes"], [np.exp(np.sin(1.01 * np.pi) + 0.3)], 1e-9)

    def test_chebyshev_fluxes(self):
        got = self.json("--equation '-div((1 + x)*grad(u)) = 0' --manufacture 'exp(x)*sin(2*y)' --top u_n=0 --discretization chebyshev --n 18")
        across = (1 - np.cos(2)) / 2
        self.near([got[f"flux_{side}"] for side in ("left", "right", "bottom", "top")],
                  [across, -2 * np.e * across, 2 * np.e, -2 * np.e * np.cos(2)], 1e-9)

    def test_a_map_is_scaled(self):
        self.call("--equation '-u_xx = 1' --domain '[2,4]' --n 4 --map-x 'exp(3*s)' --output u.dat")
        self.near(np.loadtxt("u.dat")[:, 0], 2 + 2 * np.expm1(np.linspace(0, 3, 5)) / np.expm1(3), 1e-12)
        self.refused("--equation '-u_xx = 1' --map-x '-s'", "increase")


class Solvers(Case):
    def test_fill_by_threshold(self):
        for problem, method in [("poisson2d", "cg --precond ic"), ("convdiff2d --scheme central", "gmres --precond ilu")]:
            counts = [self.json(f"{problem} --n 32 --solver {method} {fill} --quiet")["iterations"]
                      for fill in ("", "--drop-tol 1e9", "--drop-tol 1e-3", "--drop-tol 0")]
            self.assertEqual((counts[1], counts[3]), (counts[0], 1))
            self.assertLess(counts[2], counts[0] * 0.6)

    def test_the_algebraic_error(self):
        got = self.json("jump --n 8 --solver gs --iterations 5 --algebraic-error --export-matrix A.mtx --export-rhs b.mtx --output u.npy")
        a = read("A.mtx")
        e = np.load("u.npy")[1:-1, 1:-1].ravel() - np.linalg.solve(a, read("b.mtx").ravel())
        last = got["history"][-1]
        self.near([last["algebraic_l2"], last["algebraic_energy"]], got["h"] * np.sqrt([e @ e, e @ a @ e]), 1e-9)
        energy = column(self.json("poisson2d --n 16 --solver cg --algebraic-error")["history"], "algebraic_energy")
        self.assertEqual(energy, sorted(energy, reverse=True))

    @needs("LAPACKE")
    def test_its_picture_has_the_bound(self):
        self.assertIn("bound on the energy", self.call("poisson2d --n 16 --solver cg --algebraic-error --plot -").stdout)

    def test_an_extrapolated_sweep(self):
        self.call("--equation '-u_xx = x' --n 8 --solver gs --extrapolate 1.4 --iterations 3 --export-matrix A.mtx --export-rhs b.mtx --output u.npy")
        a, b, u = read("A.mtx"), read("b.mtx").ravel(), np.zeros(7)
        for _ in range(3):
            u += 1.4 * np.linalg.solve(np.tril(a), b - a @ u)
        self.near(np.load("u.npy")[1:-1], u, 1e-12)
        self.assertIn("--extrapolate", self.call("poisson2d --extrapolate 1.4").stderr)

    @needs("LAPACKE")
    def test_the_best_extrapolation_saves_iterations(self):
        rho = np.cos(np.pi / 6)**2
        self.near(self.json("analyze poisson1d --n 6 --solver gs --extrapolate auto")["spectral_radius"], rho / (2 - rho), 1e-3)
        for method in ["--n 12 --solver gs", "--n 40 --solver gs", "--n 20 --solver ssor", "--n 32 --solver mg --smoother jacobi --omega 0.4 --pre 1 --post 1"]:
            plain, best = (self.json(f"poisson2d {method} {more} --quiet")["iterations"] for more in ("", "--extrapolate auto"))
            self.assertLess(best, 0.85 * plain, method)

    def test_the_exported_levels_give_the_coarse_correction(self):
        for method in ["--solver mg", "--solver mg --coarse galerkin --interpolation operator", "--solver amg"]:
            self.call(f"--equation '-div((1 + x)*grad(u)) = 1' --n 16 {method} --cycle two-grid --pre 0 --post 0 --iterations 1"
                      " --export-levels m --export-matrix A.mtx --export-rhs b.mtx --output u.npy")
            self.near(read("m-A0.mtx"), read("A.mtx"), 0)
            u = read("m-P1.mtx") @ np.linalg.solve(read("m-A1.mtx"), read("m-R1.mtx") @ read("b.mtx"))
            self.near(np.load("u.npy")[1:-1, 1:-1].ravel(), u.ravel(), 1e-4)
        self.assertIn("needs", self.call("poisson2d --solver cg --export-levels m", 2).stderr)


@needs("LAPACKE")
class Spectra(Case):
    def test_krylov_steps_on_the_matrix_itself(self):
        for problem in ["poisson2d --n 20", "poisson2d --n 16 --which largest", "poisson2d --n 12 --discretization p1",
                        "--equation '-laplace(u) + 9*y*u_x = 0' --n 14"]:
            plain, dense = (self.json(f"eig {problem} --count 3 {method}") for method in ("--transform none", "--method dense"))
            self.near(plain["eigenvalues"], dense["eigenvalues"], 1e-8)
        self.refused("eig poisson2d --transform none --shift 50", "no shift")

    def test_the_condition_of_the_eigenvectors(self):
        for wind in (5, 40):
            got = self.json(f"analyze --equation '-u_xx + {wind}*u_x = 1' --n 10 --scheme central --export-matrix A.mtx")
            self.near(got["eigenvector_condition"], np.linalg.cond(np.linalg.eig(read("A.mtx"))[1]), 1e-6)
        self.assertEqual(self.json("analyze poisson2d --n 8")["eigenvector_condition"], 1)

    def test_a_spectrum_says_whose_it_is(self):
        self.assertIn("--solver gmres", self.call("analyze poisson2d --n 8 --spectrum").stderr)
        done = self.call("analyze poisson2d --n 8 --spectrum --solver gmres")
        self.assertEqual(done.stderr, "")
        self.assertIn("eigenvalues of the matrix", done.stdout)

    @needs("LAPACKE")
    def test_the_chosen_extrapolation_is_never_slower(self):
        for run in ["'-laplace(u) = cos(pi*x)' --boundary u_n=0 --n 15 --solver sor", "'-u_xx = 1' --n 100 --solver sor",
                    "'-u_xx = cos(2*pi*x)' --boundary periodic --n 8 --solver ssor"]:
            plain, chosen = (self.json(f"--equation {run} {more}")["iterations"] for more in ("", "--extrapolate auto"))
            self.assertLessEqual(chosen, 1.05 * plain)

    @needs("LAPACKE")
    def test_a_normal_matrix_with_repeated_eigenvalues(self):
        got = self.json("analyze --equation '-laplace(u) + u + 5*u_x + 5*u_y = 1' --boundary periodic --n 8")
        self.assertEqual(got["eigenvector_condition"], 1)

    def test_the_finest_level_of_a_region_is_its_matrix(self):
        self.call("l-shape --n 16 --solver mg --export-levels level --export-matrix A.mtx")
        self.near(read("level-A0.mtx"), read("A.mtx"), 1e-14)
        self.assertEqual(len(read("level-P1.mtx")), len(read("A.mtx")))
