"""Nonlinear problems, finite elements, higher orders and regions."""
import numpy as np

from harness import Case, column

SMOOTH = "--manufacture 'sin(3*x+1)*cos(2*y)'"


class Orders(Case):
    def test_fourth_order(self):
        variable = "--equation '-div((1+x*y)*grad(u)) + u_x - 0.3*u_xy + u = 0' --scheme central"
        for problem in [f"{variable} --discretization fd4", f"{variable} --discretization fd4 --map-x '(s+s^2)/2' --top 'u_n + u = 0'",
                        "--equation '-u_xx - 3*u_yy + 2*u = 0' --domain [0,1]x[0,2] --discretization compact",
                        f"{variable} --improve richardson", f"{variable} --improve deferred",
                        "--equation '-laplace(u) + u^3 = 0' --discretization fd4", "--equation '-laplace(u) + u^3 = 0' --improve deferred"]:
            self.assertGreater(self.order(f"{problem} {SMOOTH}", 24, "error_l2"), 3.7, problem)
        self.near(self.order("--problem poisson3d --manufacture 'exp(x)*sin(y+2*z)' --discretization compact", 8), 4, 0.05)
        periodic = "--equation '-u_xx + u = 0' --boundary periodic --manufacture 'sin(2*pi*x)' --discretization fd4"
        self.near(self.order(periodic, 16), 4, 0.05)

    def test_wide_stencils_keep_their_iteration_count(self):
        counts = column(self.json("study --problem poisson2d --discretization fd4 --vary n=40,160 --tol 1e-8")["runs"], "iterations")
        self.assertLessEqual(max(counts), 10)

    def test_chebyshev(self):
        line = "--domain [0,3] --equation \"u'' = exp(x)\" --exact 'exp(x) - 6 + x*(9 - exp(3))/3' --discretization chebyshev"
        self.near(self.json(f"{line} --n 11")["error_max"], 2.757e-10, 0.02)
        run = self.json(f"--equation '-laplace(u) + y*u_x = 0' {SMOOTH} --right 'u_n = 0' --discretization chebyshev --n 18 --probe 0.3,0.4")
        self.assertLess(run["error_max"], 1e-11)
        self.near(run["probes"], [np.sin(1.9) * np.cos(0.8)], 1e-11)

    def test_elements(self):
        for kind in ["p1", "q1", "supg"]:
            for more in ["", "--top 'u_n + u = 0' --left u_n=0 --map-y '(s+s^2)/2'", "--equation '-div((1+u^2)*grad(u)) = 0'"]:
                runs = self.json(f"study --equation '-(1+x)*div((1+x*y)*grad(u)) + u_x + u = 0' {SMOOTH} {more} "
                                 f"--discretization {kind} --vary n=16,32 --solver mg --tol 1e-10")["runs"]
                self.near([np.log2(runs[0]["error_l2_integral"] / runs[1]["error_l2_integral"]), runs[1]["order_h1"]], [2, 1], 0.03)
                self.assertLessEqual(runs[1]["iterations"], 12)

    def test_linear_elements_are_exact_at_the_nodes_in_1d(self):
        run = self.json("--equation '-u_xx = 2' --exact 'x*(1-x)' --discretization p1 --n 10")
        self.near([run["error_max"], run["error_l2_integral"]], [0, 0.01 / 30 ** 0.5], 1e-12, 1e-15)
        self.assertLess(self.json("--problem convdiff1d --n 10 --discretization supg --delta coth")["error_max"], 1e-12)

    def test_gmres_on_supg(self):
        runs = self.json("study --problem raithby --solver gmres --restart 0 --vary delta=auto,0.398,0.298,0.698 --histories")["runs"]
        self.near(column(runs, "iterations"), [22, 29, 35, 25], 0, 1)
        self.near([r["history"][5]["residual"] / r["history"][0]["residual"] for r in runs], [0.412017, 0.450256, 0.496946, 0.354266], 1e-3)

    def test_regions(self):
        box = "--domain [-1,1]x[-1,1]"
        for problem, n in [(f"{box} --region 'x^2+y^2 < 1' --equation '-laplace(u) = 0'", 40),
                           (f"{box} --region 'x^2+y^2 > 0.2' --left u_n=0 --equation '-div((2+x)*grad(u)) + u_y = 0'", 40),
                           (f"{box} --region 'x^2+y^2 < 0.9' --equation '-div((1+u^2)*grad(u)) = 0'", 40),
                           (f"{box}x[-1,1] --region 'x^2+y^2+z^2 < 0.9' --equation '-laplace(u) = 0'", 16)]:
            self.assertGreater(self.order(f"{problem} {SMOOTH}", n, "error_l2"), 1.7, problem)
        run = self.json("--problem disc --output u.npy --probe 0.70,0.70 --probe 0.9,0.9")
        self.assertLessEqual(run["iterations"], 25)
        self.near(run["probes"][0], 0.005, 0.05)
        self.assertIsNone(run["probes"][1])
        x = np.linspace(-1, 1, 65)
        self.assertTrue((np.isnan(np.load("u.npy")) == (x[:, None] ** 2 + x ** 2 >= 1)).all())

    def test_what_cannot_work_is_refused(self):
        for problem, word in [("convdiff2d --discretization compact", "first"), ("poisson3d --discretization q1", "2D"),
                              ("disc --discretization fd4", "region"), ("bratu2d --homogeneous", "linear"),
                              ("poisson2d --discretization fd4 --n 4", "at least 5"), ("poisson2d --discretization fd4 --solver mg", "narrow"),
                              ("poisson2d --discretization q1 --improve deferred", "fd only")]:
            self.refused(f"--problem {problem}", word)


class Newton(Case):
    def test_the_pendulum_of_leveque(self):
        history = self.json("--problem pendulum --solver direct --line-search none --tol 1e-13")["history"]
        self.near(column(history, "step_max")[1:5], [3.2841e-1, 1.7518e-1, 3.1045e-2, 2.3739e-4], 1e-4)

    def test_bratu(self):
        for more in ["", "--jacobian free", "--initial zero", "--initial zero --jacobian free"]:
            run = self.json(f"--problem bratu2d --probe 0.5,0.5 {more}")
            self.near(run["probes"], [0.7970690], 1e-6)
            self.assertLessEqual(run["iterations"], 8)
        self.assertIn("no solution", self.call("--problem bratu2d --n 32 --set lambda=7", exit=1).stderr)

    def test_convergence_is_quadratic_for_a_flux_in_the_gradient(self):
        scherk = ("--domain [-1,1]x[-1,1] --equation 'div(grad(u)/sqrt(1 + dot(grad(u), grad(u)))) = 0' "
                  "--exact 'log(cos(y)/cos(x))' --initial 'exact + 0.01*(1-x^2)*(1-y^2)'")
        steps = column(self.json(f"{scherk} --n 16 --solver direct --tol 1e-12")["history"], "step_max")
        self.assertLess(steps[3], 20 * steps[2] ** 2)
        self.near(self.order(scherk, 16), 2, 0.05)

    def test_nonlinear_conditions(self):
        for right, value in [("u_n + u^4 = 18", 2), ("u_n^3 + u = 10", 2), ("u^3 = 27", 3)]:
            self.near(self.json(f"--equation u_xx=0 --right '{right}' --n 8 --initial x --probe 1 --tol 1e-12")["probes"], [value], 1e-9)

    def test_a_diffusion_that_vanishes_at_zero(self):
        self.near(self.json("--equation '-dx(u*u_x) = 12' --boundary u=1 --probe 0.5")["probes"], [2], 1e-8)
        self.near(self.json("--equation '-dx(u_x^3) = 2' --n 256 --probe 0.5")["probes"], [3 / 8], 1e-3)

    def test_a_continued_parameter_may_shape_the_box_or_turn_the_sign(self):
        for problem, peaks in [("--let p=1 --domain [0,p] --equation=-u_xx=8 --continue p=1,2,3", [1, 4, 9]),
                               ("--let p=1 --equation 'p*u_xx = -8*p^2' --boundary u=p --continue p=1,-2,3", [2, -2, 6])]:
            self.near(column(self.json(problem)["continuation"], "u_max"), peaks, 1e-10)

    def test_continuation(self):
        run = self.json("--problem interior-layer --continue eps=0.1,0.005 --probe 0.1 --probe 0.5 --tol 1e-11")
        self.near(run["probes"], [-0.9, 1], 1e-3)
        self.assertEqual(column(run["continuation"], "eps"), [0.1, 0.005])
        done = self.call("--problem bratu1d --continue lambda=1:4", exit=1)
        self.assertIn("beyond lambda = 3.51", done.stderr)
