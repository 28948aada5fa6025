"""Problems on which a small residual goes with a wrong answer. The values are closed forms."""
from math import asinh, atanh, cosh, exp, log, pi, sqrt, tanh

import numpy as np
import scipy.io
import scipy.sparse

from harness import Case, needs

SQUARE_PEAK = 0.07367135  # of -laplace(u) = 1 on the unit square, from its sine series
SIGMA = 5.670374e-8


class Offsets(Case):
    CLUSTERED = "--map-x '(1-cos(pi*s))/2' --map-y '(1-cos(pi*s))/2'"

    def test_a_space_charge_at_a_high_voltage(self):
        for more in ["", "--initial 4e5", self.CLUSTERED]:
            run = self.json(f"--equation '-laplace(u) = 1' --boundary u=4e5 --n 128 --probe 0.5,0.5 {more}")
            self.near([run["probes"][0] - 4e5, run["flux_top"]], [SQUARE_PEAK, 0.25], 3e-4)

    def test_a_named_solver_warns_of_a_visible_error(self):
        named = "--equation '-laplace(u) = 1' --solver cg --precond mg --n 128"
        self.assertIn("--tol", self.call(f"{named} --boundary u=4e5").stderr)
        self.assertEqual(self.call(named).stderr, "")

    def test_a_penalty_in_place_of_a_value(self):
        run = self.json("--equation '-laplace(u) = 1' --boundary 'u_n + 1e14*(u - 300) = 0' --probe 0.5,0.5")
        self.near([run["probes"][0] - 300, run["flux_left"]], [SQUARE_PEAK, 0.25], 3e-4)

    def test_the_flow_through_a_layer_of_clay(self):
        run = self.json("--domain [0,100]x[0,30] --equation 'div(if(y > 10 && y < 12, 1e-12, 1e-3)*grad(u)) = 0' "
                        "--boundary u_n=0 --top u=250 --bottom u=249 --n 100x60")
        self.near([run["flux_bottom"], -run["flux_top"]], [100 / (2e12 + 28e3)] * 2, 1e-3)

    def test_a_study_sees_only_the_discretization_error(self):
        runs = self.json("study --equation '-laplace(u) = 0' --manufacture '50 + cos(2*x + y)' --discretization fd4 --vary n=32,64,128")["runs"]
        self.assertGreater(runs[-1]["order_l2"], 3.7)


class Nonlinear(Case):
    def test_problems_in_si_units(self):
        debye = sqrt(78.5 * 8.854e-12 * 0.02569 / (2 * 96472 * 10))
        for problem, want, tolerance in [
                (f"--domain [0,0.01] --equation u_xx=0 --left 200*u_n=1361 --right '200*u_n + {SIGMA}*u^4 = 0' --probe 0.01",
                 (1361 / SIGMA) ** 0.25, 1e-7),
                ("--equation 'dx(u*u_x) = 0' --left u=2e7 --right u=101325 --n 100 --probe 0.9", sqrt(4e13 + 0.9 * 101325 ** 2), 1e-7),
                ("--domain [0,500]x[0,300] --equation '-div(1e-5*u*grad(u)) = 3e-9' --boundary u_n=0 --left u=0 --probe 500,100",
                 500 * sqrt(3e-4), 1e-6),
                ("--domain [0,1e-7] --equation '78.5*8.854e-12*u_xx = 2*96472*10*sinh(u/0.02569)' --left u=0.25 --n 2000 --map-x s^3 --probe 3e-9",
                 4 * 0.02569 * atanh(tanh(0.25 / 0.02569 / 4) * exp(-3e-9 / debye)), 1e-4),
                ("--domain [-2e-6,2e-6] --equation '-1.036e-10*u_xx = 1.602e-19*(1e22*sign(x) - 2e16*sinh(u/0.02585))' --boundary u_n=0 --n 999 --probe 2e-6",
                 0.02585 * asinh(5e5), 1e-6),
                ("--domain [0,3] --equation 'dx(exp(2*u)*(u_x + 1)) = 0' --right 'exp(2*u)*(u_x + 1) = 0.01' --n 300 --probe 3",
                 log(0.01 + 0.99 * exp(-6)) / 2, 1e-5),
                ("--domain [0,0.1] --equation -u_xx=1000 --left u_n=0 --right 'u_n + 1.3*(u - 293)^1.25 = 0' --probe 0.1",
                 293 + (100 / 1.3) ** 0.8, 1e-7),
                ("--equation 'dx(exp(4*u)*u_x) = 0' --left u=-10 --n 1000 --probe 0.5", log(0.5) / 4, 3e-3),
                ("--equation 'dx(exp(4*u)*(u_x + 1)) = 0' --left u=-10 --n 1000 --probe 0.5", log((1 - exp(-2)) / (1 - exp(-4))) / 4, 1e-2),
                ("--domain [0,1000] --equation '-dx(0.5e8*abs(u_x/2)^(-2/3)*u_x) = 88' --right u_n=0 --n 200 --probe 1000",
                 0.5e-12 * 88 ** 3, 1e-4)]:
            with self.subTest(problem):
                self.near(self.json(problem)["probes"], [want], tolerance)

    def test_concentrations_stay_positive(self):
        for rate, integral in [("100*u/(0.01 + u)", 100 * (1 - 0.01 * log(101))), ("300*sqrt(u)", 200)]:
            run = self.json(f"--equation 'u_xx = {rate}' --left u=1 --right u_n=0 --n 500")
            self.assertGreater(run["u_min"], -1e-9)
            self.near(run["flux_left"], -sqrt(2 * integral), 1e-3)

    def test_a_population_settles_at_its_capacity(self):
        self.near(self.json("--equation '-u_xx = 500*u*(1 - u)' --boundary u=0.01")["u_max"], 1, 1e-3)
        self.assertIn("unstable", self.call("--equation '-u_xx = 50*u*(1 - u)'").stderr)

    def test_a_steep_exponential_does_not_pass_for_convergence(self):
        run = self.json("--equation 'u_xx = 0' --left u=1 --right 'u_n + sinh(1e9*u) = 0' --initial '1 - x + 3e-8' --probe 1")
        self.near(run["probes"], [asinh(1) * 1e-9], 0.2)

    def test_a_shock_has_no_spurious_root(self):
        run = self.json("--equation '-0.06*u_xx + u*u_x = 0' --domain [-1,1] --left u=1 --right u=-1 --n 300 --probe 0.1")
        self.near(run["probes"], [-tanh(0.1 / 0.12)], 1e-3)

    def test_faults_are_blamed_on_their_step(self):
        self.refused("--equation '-u_xx = log(u)' --boundary u=1 --initial -1 --quiet", "first guess")
        done = self.call("--equation '-u_xx = -40*sqrt(u)' --boundary u=1 --initial 1 --line-search none", exit=1)
        self.assertIn("step 1", done.stderr)


class Steps(Case):
    def test_the_derivative_of_a_step_is_a_point_source(self):
        for discretization in ["fd", "p1"]:
            run = self.json(f"--equation '-u_xx = dx(if(x < 0.25, 0, 1))' --probe 0.25 --discretization {discretization}")
            self.near(run["probes"], [3 / 16], 1e-9)

    def test_methods_for_smooth_coefficients_refuse_a_jump(self):
        for more in ["--discretization fd4", "--discretization chebyshev", "--improve deferred"]:
            self.refused(f"--equation '-dx(if(x < 0.3, 1, 5)*u_x) = 1' --quiet {more}", "jump", "0.3")

    def test_a_manufactured_source_keeps_the_jump(self):
        self.assertLess(self.json("--equation '-dx(if(x < 0.3, 1, 5)*u_x) = 1' --manufacture x^2")["error_max"], 1e-3)

    def test_a_kink_is_no_jump(self):
        self.assertLess(self.json("--equation '-dx((1 + abs(x - 0.5))*u_x) = 0' --manufacture x^2")["error_max"], 1e-2)

    def test_a_slope_at_an_outflow_is_kept(self):
        self.near(self.json("--equation '-1e-3*u_xx + u_x = 0' --right u_n=1000")["u_max"], 1, 1e-9)
        self.near(self.json("--equation '-u_xx + 10*u_x = 0' --left u=1 --right 'u_x - 10*u = 0'")["u_max"], exp(10), 1e-6)

    def test_a_flux_form_conserves_at_a_unit_speed(self):
        closed = "--left '0.02*u_n + u = 0' --right '0.02*u_n - u = 0'"
        self.near(self.json(f"--equation '-0.02*u_xx + dx(u) + 2*u = 1' {closed}")["u_mean"], 0.5, 1e-8)


class NoAnswer(Case):
    def test_a_sign_change_is_placed(self):
        self.refused("--equation '-dx((0.51 - x)*u_x) = 1'", "changes sign", "x = 0.51")
        self.refused("--equation '-dx((2 - u)*u_x) = 0' --right u=5", "changes sign", "u = 2")

    def test_a_small_heater_in_an_insulated_box(self):
        self.refused("--equation '-laplace(u) = if(hypot(x - 0.7, y - 0.4) < 0.015, 1, 0)' --boundary u_n=0", "imbalance")

    def test_a_pole_is_no_solution(self):
        for problem in ["'-u_xx + u/(1 + u) = 0' --left u_n=1 --right u_n=0", "'-u_xx = 1/(1 + u)' --boundary u_n=0"]:
            self.call(f"--equation {problem}", exit=1)

    def test_a_resonance(self):
        self.assertIn("resonance", self.call("--equation '-u_xx - 9*pi^2*u = 1'", exit=1).stderr)
        self.near(self.json("--equation '-u_xx - 9*u = 9' --n 400 --probe 0.5")["probes"], [1 / np.cos(1.5) - 1], 1e-3)

    def test_a_wind_that_traps(self):
        for problem in ["'-0.01*u_xx + u_x = 0' --left u_n=0 --right u=1",
                        "'-0.004*laplace(u) + (x - 0.5)*u_x/0.5 = 0' --boundary u_n=0 --left u=1 --right u=3"]:
            self.assertIn("ill-conditioned", self.call(f"--equation {problem}", exit=1).stderr)
        self.near(self.json("--equation '-0.1*u_xx + u_x = 0' --left u_n=0 --right u=1")["u_min"], 1, 1e-9)

    def test_a_singular_problem_in_a_wind(self):
        run = self.json("--equation '-0.01*laplace(u) + u_x = cos(pi*y)' --boundary u_n=0")
        self.near(run["u_max"], 1 / (0.01 * pi ** 2), 1e-3)

    def test_a_matrix_that_is_singular_to_rounding(self):
        factor = np.random.default_rng(1).normal(size=(40, 39))
        scipy.io.mmwrite("a.mtx", scipy.sparse.coo_matrix(factor @ factor.T), precision=17)
        self.assertIn("singular", self.call("--matrix a.mtx").stderr)


class Conditions(Case):
    def test_the_header_shows_each_side(self):
        out = self.call("--equation '-laplace(u) = 1' --top u_n=2").stdout
        self.assertIn("left, right, bottom: u = 0 (default)", out)
        self.assertIn("top: u_n=2\n", out)

    def test_what_is_dropped_is_named(self):
        run = "--equation 'u_xx = 4*u' --right u_n=0 --probe 1"
        self.assertIn("--left 'u=2'", self.call(f"{run} --left u=2 --left u=1").stderr)
        self.assertIn("--boundary is ignored", self.call(f"{run} --left u=1 --boundary u=2").stderr)
        self.near(self.json(f"{run} --left u=2 --left u=1")["probes"], [1 / cosh(2)], 1e-4)


@needs("LAPACKE")
class Estimates(Case):
    def matrix(self, size):
        """Triangular but for a permutation, so that its eigenvalues are those of the diagonal."""
        diagonal = np.append([-0.7, -0.3, 1e-4], np.linspace(0.1, 9, size - 3))
        order = np.random.default_rng(2).permutation(size)
        matrix = scipy.sparse.diags([diagonal, np.full(size - 1, 1e-3)], [0, 1]).tocsr()[order][:, order]
        scipy.io.mmwrite("a.mtx", matrix)

    def test_the_least_real_part_is_not_the_least_modulus(self):
        for size in [450, 1500]:
            self.matrix(size)
            self.near(self.json("analyze --matrix a.mtx --solver gmres")["lambda_min"], -0.7, 1e-4)
