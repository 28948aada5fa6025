"""Rates that can be quoted: analyze, lfa, the solver and a dense calculation must agree."""
from math import cos, pi, sqrt

import numpy as np
import scipy.io
from scipy.linalg import solve_triangular

from harness import Case, column, needs, thinned

MEASURE = "--homogeneous --initial random --quiet"


def radius(a, solver, omega):
    """Of the iteration matrix, without the eigenvalue 1 of a null vector."""
    d, one = np.diag(np.diag(a)), np.eye(len(a))
    if solver == "jacobi":
        g = one - omega * np.linalg.solve(d, a)
    else:
        g = one - solve_triangular(d / omega + np.tril(a, -1), a, lower=True)
    if solver == "ssor":
        g = (one - solve_triangular(d / omega + np.triu(a, 1), a)) @ g
    values = np.linalg.eigvals(g)
    return max(abs(values[abs(values - 1) > 1e-10]))


def random_problem(seed):
    rng = np.random.default_rng(seed)
    a, b = rng.uniform(0.3, 3, 2)
    kind = rng.choice(["fd", "fd", "mixed", "wind", "q1", "compact"])
    term = {"mixed": f" - {rng.uniform(0.2, 1) * sqrt(a * b)}*u_xy", "wind": f" + {rng.uniform(1, 5)}*u_x"}.get(kind, "")
    choices = ["u=0", "u=0", "u_n=0", "periodic"] if kind != "compact" else ["u=0"]
    x, y = rng.choice(choices, 2)
    return (f"--equation '-{a}*u_xx - {b}*u_yy{term} = 0' --left {x} --right {x} --bottom {y} --top {y} "
            f"--n {rng.integers(8, 13)} --discretization {kind if kind in ('q1', 'compact') else 'fd'}")


class Rates(Case):
    @needs("LAPACKE")
    def test_analyze_the_solver_and_dense_eigenvalues_agree(self):
        for seed in thinned(range(24)):
            solver = ["jacobi", "sor", "ssor"][seed // 3 % 3]
            options = f"{random_problem(seed)} --solver {solver} --omega auto"
            with self.subTest(options):
                said = self.json(f"analyze {options} --export-matrix A.mtx")
                a = scipy.io.mmread("A.mtx").toarray()
                self.near(said["spectral_radius"], radius(a, solver, said["omega_opt"]), 2e-4)
                least = min(radius(a, solver, w) for w in np.clip(said["omega_opt"] + np.linspace(-0.3, 0.3, 31), 0.05, 1.99))
                self.assertGreater(np.log(said["spectral_radius"]) / np.log(least), 0.93)
                ran = self.json(f"{options} {MEASURE} --tol 1e-12")
                self.assertEqual(ran["method"], said["method"])
                self.assertLess(ran["iterations"], 1.7 * np.log(1e-12) / np.log(said["spectral_radius"]))
                if ran["rate_settled"]:
                    self.near(np.log(ran["asymptotic_rate"]), np.log(said["spectral_radius"]), 0.1)

    @needs("LAPACKE")
    def test_lfa_analyze_and_the_cycle_agree(self):
        for seed in thinned(range(12)):
            rng = np.random.default_rng(seed)
            smoother = ["jacobi", "rbgs", "xline", "four-color"][seed % 4]
            options = (f"--equation '-u_xx - {rng.uniform(0.5, 2)}*u_yy + {rng.uniform(0.1, 5)}*u = 0' --boundary periodic --n 32 "
                       f"--discretization {rng.choice(['fd', 'q1'])} --solver mg --cycle two-grid --smoother {smoother} "
                       f"{rng.choice(['', '--sweeps 1', '--omega auto'])}")
            with self.subTest(options):
                predicted, said = self.json(f"lfa {options}"), self.json(f"analyze {options}")
                ran = self.json(f"{options} {MEASURE} --iterations 300")
                self.assertIn(f"omega = {predicted['omega']:.4g},", ran["method"])
                self.near([ran["asymptotic_rate"], said["spectral_radius"]], predicted["two_grid_factor"], 0.05)

    @needs("LAPACKE")
    def test_insulated_sides(self):
        """Jacobi's eigenvalues are (cos(k pi h) + cos(l pi h)) / 2, for k and l from 0 to n."""
        for n in (8, 32):
            insulated, mu = f"analyze --equation '-laplace(u) = 0' --boundary u_n=0 --n {n}", (1 + cos(pi / n)) / 2
            jacobi = self.json(f"{insulated} --solver jacobi")
            self.assertIsNone(jacobi["predicted_iterations"])
            self.assertIn("may never fade", jacobi["guarantee"])
            self.near(jacobi["omega_opt"], 2 / (3 - mu), 1e-6)
            self.near(self.json(f"{insulated} --solver sor")["omega_opt"], 2 / (1 + sqrt(1 - mu * mu)), 1e-6)

    def test_no_norm_leaves_its_range(self):
        jacobi = f"poisson1d --n 4 --solver jacobi {MEASURE}"
        for more, rate in [("--iterations 4000", cos(pi / 4)), ("--initial 1e-250*x --iterations 60", cos(pi / 4)),
                           ("--initial 1e250*x --iterations 60", cos(pi / 4)), ("--omega 3 --iterations 400", 2 + 3 * cos(pi / 4))]:
            run = self.json(f"{jacobi} {more}")
            self.near(run["asymptotic_rate"], rate, 1e-9)
            self.assertTrue(run["rate_settled"])
        self.assertEqual(self.json(f"{jacobi} --omega 3 --iterations 600", exit=1)["status"], "diverged")
        for more in ["", "--discretization p2", "--solver cg --precond mg", "--pre 0", "--solver amg"]:
            short, long = (self.json(f"poisson2d --n 16 --solver mg {MEASURE} {more} --iterations {k}") for k in (40, 700))
            self.near(np.log(long["rate"]), np.log(short["rate"]), 0.15)
        rows = self.json("poisson2d --n 16 --solver mg --homogeneous --initial random --iterations 200 --algebraic-error")["history"]
        self.near([rows[-1]["error_ratio"], rows[-1]["algebraic_energy"] / rows[-2]["algebraic_energy"]], rows[-1]["ratio"], 1e-3)

    def test_iterations_at_the_rounding_level_do_not_count(self):
        for solver in ["mg", "cg", "sor", "gmres --precond ilu", "cg --precond amg"]:
            just, long = (self.json(f"poisson2d --n 32 --solver {solver} {stop} --quiet") for stop in ("--tol 1e-12", "--iterations 600"))
            self.near(np.log(long["rate"]), np.log(just["rate"]), 0.08)
            self.near(long["g_eff"], just["g_eff"], 0.25)

    def test_a_homogeneous_study_has_no_order(self):
        runs = self.json(f"study poisson2d --solver gs {MEASURE} --iterations 30 --vary n=8..32")["runs"]
        self.assertEqual(column(runs, "order_l2"), [None] * 3)

    def test_the_solves_inside_steps(self):
        """Jacobi's radius is 2 r cos(pi h) / (1 + 2 r), with r = k / h^2 for the k of a stage."""
        heat = "--equation 'u_t = u_xx' --initial 'sin(pi*x)' --n 16 --time 0.01 --steps 5 --solver jacobi"
        for stepper, share in [("backward-euler", 1), ("crank-nicolson", 0.5), ("auto", 0.25), ("bdf2", 2 / 3)]:
            r = share * 0.002 * 256
            want = 2 * r * cos(pi / 16) / (1 + 2 * r)
            run = self.json(f"{heat} --stepper {stepper} --inner")
            self.near(run["inner"][-1]["history"][-1]["ratio"], want, 1e-3)
            self.assertEqual(sum(column(run["inner"], "iterations")), run["linear_iterations"])
            if self.call("lfa poisson1d", None).returncode == 0:
                self.near(self.json(f"analyze {heat} --stepper {stepper}")["spectral_radius"], want, 1e-9)
                step = self.json(f"lfa {heat} --stepper {stepper} --smoother jacobi --omega 1")
                self.near(step["smoothing_factor"], 2 * r / (1 + 2 * r), 1e-6)
        self.assertIn("explicit stepper", self.call(f"{heat} --stepper euler --steps 50").stderr)

    def test_the_solves_inside_newtons_method(self):
        run = self.json("bratu2d --n 32 --solver mg --inner")
        ratios = [row["ratio"] for solve in run["inner"] for row in solve["history"][1:]]
        self.near(run["linear_rate"], np.exp(np.mean(np.log(ratios))), 1e-9)
        sets = self.call("bratu2d --n 32 --solver mg --inner").stdout.split("\n\n\n")
        self.assertEqual(len(sets), 1 + len(run["inner"]))
        lines = self.call("bratu2d --n 32 --solver mg --inner --format csv").stdout.splitlines()
        self.assertEqual((lines[0], len(lines)), ("solve,iteration,residual,ratio", 1 + len(ratios) + len(run["inner"])))

    def test_an_exact_solution_does_not_steer(self):
        logistic = "--equation '-u_xx = 500*u*(1 - u)' --boundary u=0.01"
        self.near([self.json(f"{logistic} {more}")["u_max"] for more in ("", "--exact 1", "--exact 0")], 1, 1e-3)
