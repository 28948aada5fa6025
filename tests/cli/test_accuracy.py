"""Error estimates, refinement, axes, point sources and folds, against closed forms."""
import numpy as np
from scipy.optimize import brentq
from scipy.special import i0, jn_zeros

from harness import Case, column, needs

ELL = "--geometry 'polygon(-1,-1, 0,-1, 0,0, 1,0, 1,1, -1,1)'"
CENTRE = 0.07367135328151382  # of the unit square with f = 1, by its series


class Estimates(Case):
    def test_smooth_problems_are_within_a_factor_of_two(self):
        random = np.random.default_rng(1)
        for way in ["--n 40", "--n 37x50 --map-x '(s + s^2)/2'", "--n 24 --discretization fd4", "--n 24 --discretization p1",
                    "--n 16 --discretization p2", "--n 32 --improve richardson", "--geometry 'disc(0.5,0.5,0.7)' --size 0.1"]:
            a, b = random.uniform(2, 5, 2)
            done = self.json(f"--equation '-div((1 + x*y)*grad(u)) + u = 0' --manufacture 'sin({a}*x)*cos({b}*y)' {way} --quiet")
            self.near(np.log2(done["error_estimate"] / done["error_l2"]), 0, 0, 1)

    def test_probes_and_measures_have_their_own(self):
        got = self.json("--equation '-laplace(u) = 1' --probe 0.5,0.5 --measure 'w = integral(u)' --quiet")
        self.near(got["probe_errors"], [1.25 * abs(got["probes"][0] - CENTRE)], 0.1)
        self.near(got["measure_errors"]["w"], 1.25 * abs(got["measures"]["w"] - 0.03514425374), 0.1)

    @needs("LAPACKE")
    def test_eigenvalues_have_their_own(self):
        got = self.json("eig poisson2d --n 40 --count 3")
        self.near(got["eigenvalue_errors"], 1.25 * (np.pi**2 * np.array([2, 5, 5]) - got["eigenvalues"]), 0.05)

    def test_only_the_default_method_pays(self):
        for options, wanted in [("", True), ("--solver mg", False), ("--estimate off", False), ("--n 600", False), ("--solver cg --estimate on", True)]:
            self.assertEqual(self.json(f"poisson2d {options} --quiet")["error_estimate"] is not None, wanted, options)

    def test_what_is_not_resolved_draws_a_warning(self):
        for problem in ["'-u_xx = 1e6*exp(-1e9*(x - 0.3141)^2)'", "'-dx(if(abs(x - 0.508) < 1e-4, 1e-5, 1)*u_x) = 1'",
                        "'-laplace(u) = 0' --top 'u = abs(x - 0.508) < 0.001'", "'-u_xx - pi^2*u = i'", "'-laplace(u) = sin(90*x)'",
                        "'-laplace(u) = hypot(x - 0.123, y - 0.2) < 1e-3' --geometry 'disc(0,0,1)'"]:
            self.assertIn("--accuracy", self.call(f"--equation {problem} --quiet").stderr, problem)

    def test_what_is_resolved_draws_none(self):
        for problem in ["'-laplace(u) = 1' --boundary 'u = 101325'", "'laplace(u) = 0' --boundary 'u = 5'", "'-laplace(u) = x - 0.5' --probe 0.5,0.5",
                        "'-div(if(x < 0.5, 1, 10)*grad(u)) = 1'", "'-laplace(u) + u/r^2 = 1' --coordinates cylindrical"]:
            self.assertEqual(self.call(f"--equation {problem} --quiet").stderr, "", problem)

    def test_averages_are_exact_for_layers(self):
        random = np.random.default_rng(2)
        for _ in range(4):
            at, width, k = random.uniform(0.1, 0.8), 10 ** random.uniform(-7, -1), 10 ** random.uniform(-6, 3)
            got = self.json(f"--equation '-dx(if(x > {at} && x < {at + width}, {k}, 1)*u_x) = 0' --left u=1 --coefficients average --n 13")
            self.near(got["flux_right"], 1 / (1 - width + width / k), 1e-6)


class Refinement(Case):
    def test_a_layer_gets_its_nodes(self):
        got = self.json("--equation '-1e-5*u_xx + u_x = 1' --probe 0.99999 --accuracy 1e-5")
        self.near(got["probes"], [0.99999 - np.exp(-1)], 1e-5)
        self.assertLess(got["unknowns"], 20000)
        self.assertEqual(column(got["rounds"], "round"), list(range(1, len(got["rounds"]) + 1)))

    def test_a_spot_between_the_nodes_is_found(self):
        got = self.json("--equation '-laplace(u) = exp(-(x^2 + y^2)/1e-6)/(1e-6*pi)' --geometry 'disc(0,0,1)' --probe 0.5,0 --accuracy 1e-3")
        self.near(got["probes"], [np.log(2) / (2 * np.pi)], 1e-3)

    def test_a_corner_costs_few_unknowns(self):
        got = self.json(f"{ELL} --equation '-laplace(u) = 1' --measure 'w = integral(u)' --accuracy 1e-5 --quiet")
        self.near(got["measures"]["w"], 0.2140758036, 1e-5)
        self.assertLess(got["unknowns"], 60000)

    @needs("LAPACKE")
    def test_an_eigenvalue(self):
        self.near(self.json(f"eig {ELL} --equation '-laplace(u) = 0' --count 1 --size 0.2 --accuracy 1e-5")["eigenvalues"], [9.6397238440], 1e-5)

    def test_a_system(self):
        got = self.json("--unknowns a,b --equation '-a_xx + 2500*a = 0; -b_xx = a' --left 'a = 1; b = 0' --n 8 --probe 0.05 --accuracy 1e-6")
        a = np.sinh(47.5) / np.sinh(50)
        self.near(got["probes"], [[a, (0.95 - a) / 2500]], 1e-6)

    def test_out_of_reach_is_a_failure_that_saves_nothing(self):
        command = "--equation '-laplace(u) = 1' --accuracy 1e-10 --max-unknowns 5000 --output u.csv"
        got = self.json(command, 1)
        self.assertEqual(got["status"], "unresolved")
        self.assertLessEqual(got["unknowns"], 5000)
        self.refused("--equation '-u_xx = f' --let f=@u.csv", "u.csv")


class Axes(Case):
    def test_a_rod_on_grids_and_meshes(self):
        rod = "--coordinates cylindrical --equation 'laplace(u) = 4*u' --right u=1 --boundary u_n=0 --probe 0,0.5 --measure 'v = integral(1)' --quiet"
        for way in ["", "--discretization p2 --n 8", "--discretization p1", "--geometry 'rectangle(0,0,1,1)'"]:
            got = self.json(f"{rod} {way}")
            self.near([*got["probes"], got["measures"]["v"]], [1 / i0(2), np.pi], 1e-3)

    def test_a_sphere_loses_what_it_makes(self):
        self.near(self.json("--coordinates spherical --domain '[0,2]' --equation '-laplace(u) = 3'")["flux_right"], 32 * np.pi, 1e-3)

    def test_forms_typed_by_hand(self):
        self.near(self.json("--equation \"u'' + 2/x*u' + u = 0\" --right 'u = sin(1)' --probe 0")["probes"], [1], 1e-4)
        self.near(self.json("--equation '-dx(x*u_x) = 4*x' --probe 0")["probes"], [1], 1e-3)

    @needs("LAPACKE")
    def test_the_modes_of_a_disc(self):
        got = self.json("eig --coordinates polar --equation '-laplace(u) = 0' --count 3")
        self.near(got["eigenvalues"], np.array([jn_zeros(0, 1)[0], *[jn_zeros(1, 1)[0]] * 2]) ** 2, 3e-3)

    def test_a_solid_cylinder_under_radial_tension(self):
        done = self.call("--coordinates cylindrical --unknowns u,v --let 'w = [u, v]' --let 's = 2*sym(grad(w)) + div(w)*identity'"
                         " --equation 'div(s) = 0' --right 's*normal = [1, 0]' --top free --bottom 'v = 0; free' --probe 1,1 --n 4 --quiet")
        self.assertRegex(done.stdout, r"probes +0\.3 -0\.2\n")
        self.assertEqual(done.stderr, "")

    def test_refusals(self):
        self.refused("--coordinates spherical --equation '-laplace(u) = 1' --left u=1", "axis")
        self.refused("--coordinates cylindrical --domain '[-1,1]x[0,1]' --equation '-laplace(u) = 1'", "negative")


class PointSources(Case):
    def test_greens_function_of_a_string(self):
        for way in ["", "--map-x 's^2'", "--discretization p1", "--discretization p2"]:
            self.near(self.json(f"--equation '-u_xx = 5*delta(x - 0.3141)' --probe 0.75 {way}")["probes"], [5 * 0.3141 * 0.25], 1e-8)

    def test_all_of_the_source_leaves(self):
        got = self.json("--equation '-laplace(u) = 2*delta(x - 0.31, y - 0.77)' --quiet")
        self.near(sum(got[f"flux_{side}"] for side in ("left", "right", "bottom", "top")), 2, 1e-3)


class Folds(Case):
    def test_bratus_fold_and_upper_branch(self):
        theta = brentq(lambda t: t * np.tanh(t) - 1, 1, 2)
        got = self.json("bratu1d --n 256 --follow 'lambda = 1, 4'")
        self.near(got["folds"], [8 * (theta / np.cosh(theta)) ** 2], 2e-5)
        upper = brentq(lambda t: 8 * (t / np.cosh(t)) ** 2 - 1, theta, 9)
        self.near(got["u_max"], 2 * np.log(np.cosh(upper)), 1e-3)

    def test_both_folds_of_an_s_curve(self):
        got = self.json("--equation '-u_xx + u^3 - u = a' --let a=-2 --boundary u_n=0 --n 8 --initial -1.5 --follow 'a = -2, 2'")
        self.near(got["folds"], np.array([2, -2]) / np.sqrt(27), 1e-6)

    def test_a_fold_of_the_grid_alone_draws_a_warning(self):
        done = self.call("--equation '-u_xx = a/(1 - u)^2' --let a=1 --follow 'a = 0, 2' --n 200 --quiet")
        self.assertRegex(done.stdout, r"folds +1\.40000")
        self.assertIn("fold at a = 0.00242", done.stderr)
        self.assertNotIn("fold at a = 1.4", done.stderr)


class SharedErrors(Case):
    """Where a grid and its half would be wrong alike."""

    def meets(self, arguments, accuracy, want):
        got = self.json(f"{arguments} --accuracy {accuracy} --quiet")
        self.near(np.ravel(got["probes"] or list(got["measures"].values()))[0], want, accuracy)

    def test_a_thin_barrier(self):
        barrier = "-dx(if(abs(x - 0.3137) < 5e-5, 1e-4, 1)*u_x)"
        want = 1 - 0.25 / 1.9999
        self.meets(f"--unknowns u,v --equation '{barrier} = 0; -v_xx = u' --right 'u = 1; v = 0' --probe 0.75", 1e-4, want)
        self.meets(f"--equation '{barrier} + 1e-6i*u = 0' --right u=1 --probe 0.75", 1e-4, want)

    def test_sources_between_the_nodes(self):
        self.meets("--equation '-u_xx = 500*(abs(x - 0.5137) < 1e-3)' --probe 0.2", 1e-6, 0.2 * 0.4863)
        self.meets("--equation '-u_xx = (x > 0.5137)' --probe 0.2", 1e-7, 0.1 * 0.4863**2)
        self.meets("--equation '-u_xx = exp(-((x - 0.5137)/1e-4)^2)/(1e-4*sqrt(pi))' --probe 0.5137", 1e-5,
                   0.5137 * 0.4863 - 0.5e-4 / np.sqrt(np.pi))

    def test_a_short_wave(self):
        got = self.json("--equation '-u_xx - 500^2*u = 0' --left u=1 --right 'u_n = 500i*u' --probe 0.7 --accuracy 1e-2 --quiet")
        self.near(got["probes"][0] + 1j * got["probes_imag"][0], np.exp(350j), 1e-2)

    def test_measures_that_go_by_nodes(self):
        self.meets("--equation '-u_xx = 2' --right u=0.007 --measure 'm = maximum(u)'", 1e-6, 0.5035**2)
        self.meets("--equation '-u_xx = 2' --measure 'm = integral(u > 0.2)'", 1e-4, np.sqrt(0.2))

    def test_the_steps_in_time(self):
        self.meets("--equation 'u_t = u_xx' --initial 'sin(pi*x)' --time 1 --probe 0.5", 1e-3, np.exp(-np.pi**2))

    def test_a_wall_of_two_nonlinear_layers(self):
        self.meets("--equation '-dx(if(x < 0.3, 10, 1)*(1 + u)*u_x) = 0' --right u=1 --probe 0.75", 1e-5, np.sqrt(1 + 3 * 0.48 / 0.73) - 1)

    def test_axes_that_are_nearly_or_not_at_zero(self):
        self.meets("--coordinates spherical --domain '[1e-6,1]' --equation 'laplace(u) = 0' --left u=1 --probe 0.5", 1e-3, 1 / (1e6 - 1))
        self.meets("--domain '[5,6]' --equation 'u_xx + u_x/(x - 5) = -4' --probe 5", 1e-5, 1)

    def test_a_strong_singularity_and_a_map_with_a_jump(self):
        for power, accuracy in [(1.9, 1e-2), (1.5, 1e-3)]:
            got = self.json(f"--equation '-u_xx = x^(-{power})' --probe 0.5 --accuracy {accuracy} --quiet", None)
            if got["status"] != "unresolved" or power == 1.5:
                self.near(got["probes"], [(0.5**(2 - power) - 0.5) / (power - 1) / (2 - power)], accuracy)
        self.refused("--equation '-u_xx = exp(x)' --map-x 's + (s > 0.5)' --accuracy 1e-5", "no jump")

    def test_a_source_on_the_axis(self):
        for shape, point in [("cylindrical --domain '[0,1]'", "0.5"), ("cylindrical --domain '[0,1]x[0,1]' --top u_n=0 --bottom u_n=0", "0.5,0.5"), ("polar", "0.5,1")]:
            self.meets(f"--equation '-laplace(u) = delta(r)' --coordinates {shape} --probe {point}", 1e-3, np.log(2) / (2 * np.pi))

    def test_what_no_grid_within_the_limit_shows_is_a_failure(self):
        for problem in ["'-div(if(abs(x - 0.3 - 0.1*y) < 1e-6, 1e-6, 1)*grad(u)) = 1'", "'-laplace(u) - 1e7*u = 1'"]:
            self.assertIn("--max-unknowns", self.call(f"--equation {problem} --accuracy 1e-2 --max-unknowns 50000 --quiet", 1).stderr)

    @needs("LAPACKE")
    def test_narrow_wells(self):
        self.near(self.json("eig --equation '-u_xx - 100*delta(x - 0.5137)*u = 0' --count 1 --accuracy 1e-4")["eigenvalues"], [-2500], 1e-4)
        atom = self.json("eig --coordinates spherical --domain '[0,80]' --equation '-0.5*laplace(u) - u/r = 0' --count 3 --accuracy 1e-5")
        self.near(atom["eigenvalues"], -0.5 / np.arange(1, 4) ** 2, 1e-5)
