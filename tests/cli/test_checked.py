"""Answers that are right or say that they may not be, against closed forms."""
import random
import shlex
import shutil
import sys
import unittest
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import exp1

from harness import ROOT, Case, needs, thinned

sys.dont_write_bytecode = True
sys.path.append(str(ROOT / "scripts" / "bench"))
import estimates
import features

STEEL = "--unknowns u,v --let 'w = [u,v]' --let 'S = 1.6e11*sym(grad(w)) + 7e10*div(w)*identity'"
ELL = "--geometry 'polygon(0,0, 2,0, 2,1, 1,1, 1,2, 0,2)'"
with_gmsh = unittest.skipUnless(shutil.which("gmsh"), "no Gmsh")


class Conditions(Case):
    def test_ties_hold_in_any_units(self):
        # a = 1 - s x and b = unit r x, with a = 3 b / unit and a' + 5 b' / unit = 0 at x = 1: s = 5 r, r = 1/8.
        for kind in ("fd", "p1", "p2"):
            for unit in (1, 1e-9, 1e9):
                got = self.json(f"--unknowns a,b --equation 'a_xx = 0; 7*b_xx = 0' --left 'a = 1; b = 0' --n 5 --discretization {kind}"
                                f" --right 'a_n + 5*b_n/{unit} = 0; a = 3*b/{unit}' --probe 1")
                self.near(got["probes"], [[3 / 8, unit / 8]], 1e-9)
                self.assertLess(got["condition_misfit"], 1e-8)

    def test_a_tie_keeps_the_order(self):
        self.near(self.order("--unknowns a,b --equation 'laplace(a) = b; 4*laplace(b) = a' --manufacture 'a = sin(2*x + y); b = exp(x*y)'"
                             " --right 'a = 2*b; 2*a_n + b_n = 0' --top 'a = 0; a_n + b_n = 0' --discretization p1", 16, "error_l2"), 2, 0.1)

    def test_slopes_that_repeat_are_refused(self):
        self.refused("--unknowns a,b --equation 'a_xx = 1; b_xx = 1' --right 'a_n = a; a_n = b'", "repeat")

    def test_the_misfit_is_that_of_the_slopes(self):
        # Linear elements are exact at the nodes, so their last slope misses u' = 2 by h.
        got = self.json("--equation 'u_xx = 2' --left u=0 --right 'u_n = 2' --discretization p1 --on 'left: u = 0' --n 10")
        self.near(got["condition_misfit"], 0.1 / 1.9, 1e-6)
        self.assertIsNone(self.json("poisson2d --solver mg")["condition_misfit"])

    def test_a_value_that_no_node_sees_is_a_misfit(self):
        got = self.json("--equation 'laplace(u) = 0' --left 'u = sin(32*pi*y)^2' --on 'right: u = x*y' --discretization p1 --n 32 --quiet")
        self.near(got["condition_misfit"], 1, 1e-6)
        self.assertTrue(got["warnings"])

    def test_a_misfit_that_stays_draws_a_warning(self):
        self.assertIn("misses the condition 'u_n = 1'", self.call("--equation '-1e-8*u_xx + u = 1' --left u=1 --on 'right: u_n = 1'").stderr)
        outlets = "--unknowns a,b --equation 'a_x = 1e-7*a_xx + b - a; -b_x = 1e-7*b_xx + a - b' --left 'a = 1; b_n = 0' --right 'a_n = 0; b = 0'"
        self.assertNotIn("misses", self.call(outlets).stderr)

    def test_a_root_sets_the_level_where_no_condition_does(self):
        got = self.json("--equation 'u_xx = (u - 20)^1.25' --left 'u_n = 3' --right 'u_n = 0' --n 256 --measure 'lost = integral((u - 20)^1.25)'")
        self.near(got["measures"]["lost"], 3, 1e-4)

    def test_a_gradient_of_data_beside_a_free_side(self):
        bar = f"{STEEL} --n 4 --boundary free --left 'u = 0' --bottom 'v = 0' --estimate off --let 'f = 1e6*x'"
        self.assertIn("free side", self.call(f"{bar} --equation 'div(S) = grad(f)'").stderr)
        self.assertEqual(self.call(f"{bar} --equation 'div(S - f*identity) = 0'").stderr, "")

    @with_gmsh
    def test_a_corner_that_nodal_elements_cannot_serve(self):
        field = ("--unknowns a,b --let 'A = [a,b]' --size 0.3 --estimate off --equation 'curl(curl(A)) - grad(div(A)) = [1,x]'"
                 " --boundary 'dot(A, [[0,-1],[1,0]]*normal) = 0; free'")
        self.assertIn("re-entrant", self.call(f"{field} {ELL}").stderr)
        self.assertNotIn("re-entrant", self.call(f"{field} --geometry 'rectangle(0,0,2,1)'").stderr)


class Patches(Case):
    def test_a_load_keeps_its_total(self):
        rng = np.random.default_rng(3)
        for _ in range(3):
            x, y, half = *rng.uniform(0.3, 0.7, 2), 10 ** rng.uniform(-2, -0.6)
            square, disc = f"abs(x - {x}) < {half} && abs(y - {y}) < {half}", f"hypot(x - {x}, y - {y}) < {half}"
            slab = "--domain '[0,1]x[0,1]x[0,1]' --n 3 --discretization p2 --boundary u_n=0 --front u=0 --estimate off --equation"
            for load, total, tolerance in [(f"'laplace(u) = 0' --on 'z > 0.999 && {square}: u_n = 1'", 4 * half**2, 1e-6),
                                           (f"'laplace(u) = 0' --back 'u_n = {disc}'", np.pi * half**2, 3e-3),
                                           (f"'-laplace(u) = {square} && z > 0.41'", 4 * half**2 * 0.59, 1e-6)]:
                self.near(self.json(f"{slab} {load}")["flux_front"], total, tolerance)

    def test_a_flux_on_a_part_of_a_side_of_a_grid(self):
        for patch in ("2*t*(x > 0.21 && x < 0.57)", "if(abs(x - 0.39) < 0.18, 2*t, 0)", "t*if(abs(x - 0.39) < 0.18, 2, 0)"):
            got = self.json(f"--equation 'u_t = laplace(u)' --time 1 --boundary u_n=0 --top 'u_n = {patch}' --n 16 --measure 'heat = integral(u)'")
            self.near(got["measures"]["heat"], 0.36, 1e-5)

    def test_a_bar_allows_for_a_sampled_step_at_the_start(self):
        k = np.arange(1, 2000) * np.pi
        exact = np.sum(2 * (1 - np.cos(0.29 * k)) / k * np.sin(0.303 * k) * np.exp(-k**2 * 1e-4))
        step = "--equation 'u_t = u_xx' --initial 'x < 0.29' --time 1e-4 --probe 0.303 --n 999 --quiet"
        got = self.json(step)
        self.assertLess(abs(got["probes"][0] - exact), 1.5 * got["probe_errors"][0])
        self.near(self.json(f"{step} --coefficients average")["probes"], [exact], 1e-3)

    @needs("SuiteSparse")
    def test_what_is_zero_draws_no_alarm(self):
        couette = ("--coordinates cylindrical --unknowns u,v,s,p --let 'w = [u,v]' --domain [1,2]x[0,2] --n 12x16 --probe 1.5,1 --equation "
                   "'grad(w)*w - [s^2/r, 0] + grad(p) = laplace(w)/55; dot(w, grad(s)) + u*s/r = (laplace(s) - s/r^2)/55; div(w) = 0' "
                   "--left 'w = 0; s = 1' --right 'w = 0; s = 0' --bottom periodic --top periodic")
        still = ("--unknowns u,v,p,T --let 'w = [u,v]' --n 8 --equation 'grad(w)*w + grad(p) = laplace(w) + [0, 100*T]; div(w) = 0; "
                 "dot(w, grad(T)) = laplace(T)' --boundary 'w = 0; T = 1 - y' --measure 'm = maximum(abs(v))'")
        rigid = ("eig --unknowns u,v --let 'w = [u,v]' --domain [0,1]x[0,0.01] --n 100x2 --boundary free --count 2 "
                 "--equation '7850*[u_tt, v_tt] = div(2e11*sym(grad(w)))'")
        for problem in (couette, still, rigid):
            self.assertEqual(self.json(f"{problem} --quiet")["warnings"], [], problem)

    def test_a_bar_allows_for_the_chords_of_a_round_patch(self):
        got = self.json("--equation '-laplace(u) = hypot(x - 0.4, y - 0.5) < 0.1' --n 8 --discretization p2 --measure 'q = boundary_integral(-u_n)'")
        self.near(got["measures"]["q"], np.pi * 1e-2, 0, 2 * got["measure_errors"]["q"])
        self.near(got["measures"]["q"], np.pi * 1e-2, 2e-5)

    def test_tests_with_kinks_and_jumps(self):
        for dim, test, volume in [(2, "atan2(y - 0.45, x - 0.45) > 3*pi/4", 0.45**2 / 2), (2, "fmod(x, 0.3) < 0.11", 0.43),
                                  (3, "max(abs(x - 0.4), max(abs(y - 0.4), abs(z - 0.4))) < 0.17", 0.34**3), (3, "fmod(x + 0*z, 0.3) < 0.11", 0.43)]:
            got = self.json(f"poisson{dim}d --n 3 --discretization p2 --estimate off --measure 'v = integral({test})'")
            self.near(got["measures"]["v"], volume, 3e-3)

    def test_a_test_for_a_side_takes_no_strip_of_the_next(self):
        got = self.json("--equation 'laplace(u) = 0' --boundary u_n=0 --left u=0 --on 'x > 0.99: u_n = 1' --n 8 --probe 1,0")
        self.near(got["probes"], [1], 1e-8)

    def test_integrals_over_a_part(self):
        for kind in ("fd", "p1", "p2"):
            got = self.json(f"poisson2d --n 7 --discretization {kind} --measure 'a = integral(x*(x < 0.3))'"
                            " --measure 'b = boundary_integral(y, x == 0 && y > 0.37)' --measure 'c = boundary_integral(1, x > 0.99)'")
            self.near(list(got["measures"].values()), [0.045, (1 - 0.37**2) / 2, 1], 1e-6)


class Derivatives(Case):
    def test_a_flux_at_an_interface(self):
        for kind in ("fd", "p1", "p2"):
            got = self.json("--let 'k = if(x <= 1000.5, 300, 1)' --domain '[1000,1001]x[0,1]' --equation 'div(k*grad(u)) = 0' --boundary u_n=0"
                            f" --left u=0 --right u=1 --n 8 --discretization {kind}"
                            " --measure 'a = maximum(k*u_x)' --measure 'b = minimum(k*u_x)' --measure 'c = at(k*u_x, 1000.5, 0.3)'")
            self.near(list(got["measures"].values()), [600 / 301] * 3, 1e-6)

    def test_a_strain_on_the_axis(self):
        got = self.json(f"{STEEL} --coordinates cylindrical --n 4 --equation 'div(S) = 0' --boundary free --bottom 'v = 0' --right 'u = 0.01'"
                        " --measure 'hoop = at(u/r, 0, 0.4)' --measure 'least = minimum(u/r)'")
        self.near(list(got["measures"].values()), [0.01, 0.01], 1e-6)

    def test_a_clamp_obeys_statics(self):
        got = self.json(f"{STEEL} --domain '[0,2]x[0,0.1]' --n 10x2 --equation 'div(S) = 0' --boundary free --left 'w = 0'"
                        " --right 'S*normal = [0,-500]' --measure 'force = boundary_integral(dot([0,1], S*normal), left)'"
                        " --measure 'moment = boundary_integral(y*dot([1,0], S*normal), left)'")
        self.near(list(got["measures"].values()), [50, -100], 1e-6)


class Meshes(Case):
    def write(self, points, triangles):
        Path("m.msh").write_text("\n".join([
            "$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", str(len(points)), *(f"{k + 1} {x} {y} 0" for k, (x, y) in enumerate(points)),
            "$EndNodes", "$Elements", str(len(triangles)), *(f"{k + 1} 2 0 {a} {b} {c}" for k, (a, b, c) in enumerate(triangles)), "$EndElements", ""]))
        return "--mesh m.msh --equation '-laplace(u) = 1' --estimate off"

    def test_a_fold_is_refused_but_not_a_mixed_orientation(self):
        fan = [(1, 2, 4), (4, 3, 2), (3, 1, 4)]
        self.assertEqual(self.call(self.write([(0, 0), (3, 0), (0, 3), (1, 1)], fan)).stderr, "")
        self.refused(self.write([(0, 0), (3, 0), (0, 3), (2, 2)], fan), "inside out")

    def test_a_hanging_node_draws_a_warning(self):
        done = self.call(self.write([(0, 0), (2, 0), (0, 2), (2, 2), (1, 1)], [(1, 2, 3), (2, 4, 5), (5, 4, 3)]))
        self.assertIn("share no nodes", done.stderr)

    def test_a_volume_that_was_not_saved(self):
        Path("m.msh").write_text("$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Entities\n0 0 1 1\n1 0 0 0 1 1 0 0 0\n1 0 0 0 1 1 1 0 0\n$EndEntities\n"
                                 "$Nodes\n1 4 1 4\n2 1 0 4\n1\n2\n3\n4\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n$EndNodes\n"
                                 "$Elements\n1 2 1 2\n2 1 2 2\n1 1 2 3\n2 1 3 4\n$EndElements\n")
        self.assertIn("Physical Volume", self.call("--mesh m.msh --equation '-laplace(u) = 1' --estimate off").stderr)
        Path("m.msh").write_text(Path("m.msh").read_text().replace("0 0 1 1\n1 0 0 0 1 1 0 0 0\n1 0", "0 0 2 0\n1 0 0 0 1 1 0 0 0\n2 0"))
        self.assertIn("Physical Surface", self.call("--mesh m.msh --equation '-laplace(u) = 1' --estimate off").stderr)


class Time(Case):
    def test_a_closed_vessel(self):
        got = self.json("--unknowns a,b --equation 'a_t = a_xx - 3*a^2; b_t = 2*b_xx + a^2' --boundary free --initial 'a = 2; b = 1' --time 1 --probe 0.3")
        self.near(got["probes"], [[2 / 7, 1 + 4 / 7]], 1e-4)

    def test_a_rough_first_state_keeps_its_heat(self):
        for kind in ("p1", "p2"):
            got = self.json("--equation 'if(x < 0.5, 3, 1)*u_t = laplace(u)' --initial '300 + 100*(x < 0.3 && y > 0.45)' --on 'x > -1: u_n = 0'"
                            f" --time 20 --n 8 --discretization {kind} --probe 0.5,0.5")
            self.near(got["probes"], [300 + 100 * 3 * 0.3 * 0.55 / 2], 1e-6)

    def test_a_beam_whose_moment_has_no_rate(self):
        got = self.json("--unknowns w,m --equation 'w_tt + 4*m_xx = 0; m = w_xx' --initial 'w = sin(pi*x)' --time 0.04 --probe 0.5")
        self.near(got["probes"][0][0], np.cos(0.08 * np.pi**2), 1e-3)

    def test_roots_from_a_start_at_zero(self):
        want = solve_ivp(lambda t, u: 1 - np.abs(u) ** 1.25, [0, 2], [0], rtol=1e-9, atol=1e-12).y[0, -1]
        for kind in ("fd", "p2"):
            got = self.json(f"--equation 'u_t = u_xx + 1 - (u - 300)^0.25*(u - 300)' --boundary u_n=0 --initial 300 --time 2 --n 8 --discretization {kind}")
            self.near(got["u_mean"] - 300, want, 1e-4)
        self.assertIn("root", self.call("--equation 'u_t = u_xx + sqrt(u) - 2' --boundary u_n=0 --initial 1 --time 2", 1).stderr)

    def test_an_early_time_is_checked(self):
        got = self.json("--equation 'u_t = u_xx' --left u_n=1 --time 1 --times 1e-5,0.01,1 --probe 0 --quiet")
        self.assertIn("t = 1e-05", got["warnings"][0])
        first, second = got["earlier_errors"]
        self.assertEqual(first["probe_errors"], [None])
        self.near(second["probe_errors"], [0.01**-0.5 / 64**2 / 8 / np.sqrt(np.pi)], 0.7)


class Bars(Case):
    def assert_honest(self, got, value, bar, want):
        self.assertTrue(got["warnings"] if bar is None else abs(value - want) <= 2 * bar + 1e-9, (value, bar, want))

    def test_a_well(self):
        for n in (50, 3000):
            got = self.json(f"--coordinates cylindrical --domain '[0.1,3000]' --equation 'u_t = laplace(u)' --left 'u_n = 20' --time 1e5 --probe 0.1 --n {n}")
            self.assert_honest(got, got["probes"][0], got["probe_errors"][0], exp1(0.1**2 / 4e5))

    def test_what_is_infinite_has_no_bar(self):
        got = self.json("--equation 'laplace(u) = 0' --top 'u = 1' --measure 'q = boundary_integral(u_n, left)' --measure 'm = integral(u)'")
        self.assertIsNone(got["measure_errors"]["q"])
        self.assertIn("error of q", got["warnings"][0])
        self.assert_honest(got, got["measures"]["m"], got["measure_errors"]["m"], 0.25)

    def test_a_flux_that_one_cell_carries_has_no_bar(self):
        # In a wind, the flux at a jump of the wall values settles on a number that only the shape of the cells sets.
        got = self.json("--equation '1e3*u_x = 1e-6*u_xx + u_yy' --domain '[0,1e3]x[0,1]' --left u=0 --bottom u=1 --boundary u_n=0"
                        " --measure 'q = boundary_integral(u_n, bottom)'")
        self.assertIsNone(got["measure_errors"]["q"])

    def test_a_wave_that_upwinding_wipes_out(self):
        got = self.json("--equation 'u_t + u_x = 1e-9*u_xx' --scheme upwind --boundary periodic --initial 'cos(2*pi*x)' --time 60 --probe 0")
        self.assertEqual(got["probe_errors"], [None])

    def test_grids_that_misplace_a_junction_alike(self):
        """On 53, 27 and 14 cells, the point where u gives way to its flux lies in nearly the same wrong place."""
        got = self.json("--equation 'laplace(u) = 0' --exact '1 + hypot(x - 0.53, y)^0.5*sin(atan2(y, x - 0.53)/2)' "
                        "--bottom 'if(x < 0.53, u_n, u - 1) = 0' --n 53")
        self.assertLess(got["error_l2"], 2 * got["error_estimate"])

    def test_the_peak_under_a_narrow_patch(self):
        """On the unit square it is the sum over k of 4 sin(k pi c) sin(k pi w) tanh(k pi) sin(k pi c) / (k pi)^2 w."""
        c, w, k = 0.507, 0.01, np.pi * np.arange(1, 200000)
        got = self.json(f"--equation 'laplace(u) = 0' --top 'u_n = (abs(x - {c}) < {w})/{w}' --measure 'm = maximum(u)'")
        bar = got["measure_errors"]["m"]
        self.assertTrue(got["warnings"] if bar is None else
                        abs(got["measures"]["m"] - sum(4 * np.sin(k * c)**2 * np.sin(k * w) * np.tanh(k) / k**2 / w)) < 2 * bar)

    @needs("LAPACKE")
    def test_an_eigenvalue_whose_errors_cancel(self):
        """That of the L-shape is 9.6397238 (Trefethen and Betcke, 2006)."""
        got = self.json("eig l-shape")
        self.assertLess(abs(got["eigenvalues"][0] - 9.6397238), 2 * got["eigenvalue_errors"][0])

    def test_each_row_of_a_study(self):
        runs = self.json("study --let k=1 --equation '-u_xx = k^2*sin(k*x)' --right 'u = sin(k)' --probe 0.5 --vary k=2,90")["runs"]
        self.near(runs[0]["probe_errors"], [1.25 * abs(runs[0]["probes"][0] - np.sin(1))], 0.1)
        self.assertEqual([bool(run["warnings"]) for run in runs], [False, True])

    def test_a_constant_pressure_draws_no_warning(self):
        got = self.json("--coordinates cylindrical --unknowns u,v,p --let 'w = [u,v]' --let 'S = 2*sym(grad(w)) - p*identity' --domain '[1,2]x[0,1]' --n 8x4"
                        " --equation 'div(S) = 0; div(w) = 0' --left 'S*normal = -normal' --right free --boundary 'v = 0; free' --probe 1,0.5")
        self.near(got["probes"], [[2 / 3, 0, -1 / 3]], 0, 2e-3)
        self.assertEqual(got["warnings"], [])

    @with_gmsh
    @needs("LAPACKE")
    @needs("SuiteSparse")
    def test_a_sample_of_the_experiment(self):
        for _, kind, is_smooth in thinned(estimates.KINDS):
            problem = kind(random.Random(f"{kind.__name__} 1"))
            got = self.json(shlex.join(problem.arguments + problem.probe()))
            for error, bar in estimates.errors(problem, {**got, "exit": 0}):
                self.assert_honest(got, error, bar, 0)
                self.assertFalse(is_smooth and bar is None, kind)

    @with_gmsh
    @needs("SuiteSparse")
    def test_a_sample_of_mixed_features(self):
        for draw in thinned([draw for draw in map(features.Draw, range(60)) if draw.dim == 1 or (draw.dim == 2 and not draw.order)]):
            got = self.json(shlex.join([*draw.arguments, "--estimate", "off"]))
            self.assertLess(max(error for error, _ in draw.errors(got)), features.TOLERANCE, draw.arguments)


class Unseen(Case):
    def test_a_diffusion_that_vanishes_between_the_samples(self):
        for k, place in [("(x - 0.5)^2", "x = 0.5"), ("(x - 0.51)^2 + (y - 0.3)^2 - 1e-6", "x = 0.5")]:
            warnings = self.json(f"--equation '-div(({k})*grad(u)) = 1' --n 31 --solver cg")["warnings"]
            self.assertIn(f"zero or negative near {place}", warnings[0])
        for k in ["x*x - x + 0.26", "exp(-30*x)", "x*(1 - x)", "if(x < 0.5, 1e-9, 1)"]:
            self.assertNotIn("zero or negative", self.call(f"--equation '-div(({k})*grad(u)) + u = 1' --n 31").stderr)

    def test_a_named_cycle_that_loses_a_small_flux(self):
        """The flux through the wall is 1 / (0.1 / 1e-8 + 0.9)."""
        wall = "--equation '-div(if(abs(x - 0.5) < 0.05, 1e-8, 1)*grad(u)) + 0*y = 0' --left u=1 --right u=0 --boundary u_n=0 --n 200 --solver mg"
        self.assertIn("does not balance", self.call(wall).stderr)
        run = self.json(f"{wall} --tol 1e-13")
        self.near(run["flux_left"], -1e-7, 1e-3)
        self.assertNotIn("does not balance", str(run["warnings"]))
