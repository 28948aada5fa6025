"""Elements of higher degree, and the choice of degree and cells for an accuracy, against closed forms."""
import shutil
import unittest

import numpy as np
from scipy.special import erf, jn_zeros

from harness import Case, needs

ELL = "--geometry 'polygon(-1,-1, 0,-1, 0,0, 1,0, 1,1, -1,1)'"
SMOOTH = "--equation '-div((1 + x*y)*grad(u)) = 0' --manufacture 'exp(x)*sin(3*y)' --top 'u_n + u = 0'"


class HigherDegrees(Case):
    def test_orders(self):
        wind = "--equation '-1e-5*laplace(u) + u_x + 2*u_y = 0' --manufacture 'sin(3*x + y)'"
        ring = "--equation '-laplace(u) + u = 0' --manufacture 'sin(2*pi*x)*exp(y)' --left periodic --right periodic"
        for degree in (3, 4):
            for problem, loss in ((SMOOTH, 0.2), ("--equation \"-u'' + u^3 = 0\" --manufacture 'sin(5*x)'", 0.2), (ring, 0.2), (wind, 0.6)):
                self.assertGreater(self.order(f"{problem} --discretization p{degree}", 6, "error_l2"), degree + 1 - loss, problem)

    def test_a_polynomial_of_the_degree_is_exact_in_3d(self):
        for degree in (3, 4):
            got = self.json(f"--equation '-laplace(u) = 0' --manufacture '(x + 2*y - z)^{degree} + x*y*z' --n 3 "
                            f"--discretization p{degree} --tol 1e-13 --quiet")
            self.assertLess(got["error_max"], 1e-9)

    def test_curved_cells_keep_the_order(self):
        disc = "--geometry 'disc(0,0,1)' --size 0.5 --equation '-laplace(u) = 0' --manufacture 'exp(x)*cos(2*y)' --tol 1e-13 --quiet"
        for degree in (3, 4):
            runs = [self.json(f"{disc} --discretization p{degree} --refine {k} --measure 'area = integral(1)'") for k in (1, 2)]
            self.assertGreater(np.log2(runs[0]["error_l2"] / runs[1]["error_l2"]), degree + 0.6)
            self.near(runs[1]["measures"]["area"], np.pi, 1e-6)

    def test_a_flow_keeps_the_order(self):
        errors = [self.json(f"kovasznay --discretization p3 --n {n} --quiet")["fields"]["u"]["error_l2"] for n in (6, 12)]
        self.assertGreater(np.log2(errors[0] / errors[1]), 3.6)

    def test_in_time(self):
        got = self.json("--equation 'u_t = laplace(u)' --initial 'sin(pi*x)*sin(pi*y)' --time 0.05 --time-tol 1e-9 --n 5 "
                        "--discretization p4 --probe 0.5,0.5 --estimate off --quiet")
        self.near(got["probes"], [np.exp(-np.pi**2 / 10)], 5e-5)

    @needs("LAPACKE")
    def test_eigenvalues(self):
        got = self.json("eig --equation '-laplace(u) = 0' --n 8 --discretization p4 --count 3")
        self.near(got["eigenvalues"], np.pi**2 * np.array([2, 5, 5]), 1e-6)

    def test_iterations_do_not_grow_with_the_degree_or_the_cells(self):
        for degree, n in ((3, 8), (3, 48), (4, 8), (4, 48)):
            got = self.json(f"poisson2d --discretization p{degree} --n {n} --solver cg --precond mg --quiet")
            self.assertLessEqual(got["iterations"], 14)

    def test_an_extreme_between_the_nodes(self):
        got = self.json("--equation '-laplace(u) = 0' --manufacture '1 - (x - 0.31)^2 - (y - 0.43)^2' --n 2 --discretization p3 "
                        "--measure 'top = maximum(u)' --quiet")
        self.near([got["measures"]["top"], got["u_max"]], 1, 1e-10)


class ChosenDegree(Case):
    def meets(self, arguments, accuracy, exact, most_unknowns):
        got = self.json(f"{arguments} --accuracy {accuracy} --quiet")
        values = got["probes"] + list(got.get("measures", {}).values())
        errors = got["probe_errors"] + list(got.get("measure_errors", {}).values())
        self.near(values, exact, accuracy)
        self.assertTrue(np.all(np.abs(np.subtract(values, exact)) <= 2 * np.array(errors) + 1e-14), (values, errors))
        self.assertLess(got["unknowns"], most_unknowns)
        return got

    def test_ten_digits(self):
        self.meets(f"{SMOOTH} --probe 0.3,0.4", 1e-10, [np.exp(0.3) * np.sin(1.2)], 60000)

    def test_layers_in_1d(self):
        random = np.random.default_rng(3)
        for _ in range(8):
            e, accuracy, near = 10 ** random.uniform(-8, -2), 10.0 ** random.integers(-9, -3), random.uniform(0.2, 2)
            self.meets(f"--equation \"{e!r}*u'' + u' = 0\" --left u=1 --right u=2 --probe {near * e!r}", accuracy, [2 - np.exp(-near)], 3000)
            self.meets(f"--equation \"{e!r}*u'' + x*u' = 0\" --domain '[-1,1.3]' --left u=0 --right u=2 --probe {near * e**0.5!r}",
                       accuracy, [1 + erf(near / 2**0.5)], 3000)

    def test_a_nonlinear_layer_finds_its_place(self):
        """Outside the layer u = x - 7/6 or x + 1/2, and those are opposite at x = 1/3."""
        self.meets("--equation \"1e-5*u'' + u*u' - u = 0\" --left 'u = -7/6' --right 'u = 3/2' --probe 0.332 --probe 0.335",
                   1e-8, [0.332 - 7 / 6, 0.835], 3000)

    def test_differences_do_not_certify_a_layer_that_they_do_not_resolve(self):
        got = self.json("--equation \"1e-6*u'' + u*u' - u = 0\" --left 'u = -7/6' --right 'u = 3/2' --probe 0.335 --accuracy 1e-6 "
                        "--discretization fd --max-unknowns 2900 --quiet", exit=1)
        self.assertNotEqual(got["status"], "converged")

    @needs("SuiteSparse")
    def test_a_layer_along_a_side(self):
        self.meets("--equation '-1e-4*laplace(u) + u_x = 0' --manufacture '(1 - exp((x - 1)/1e-4))*cos(y)' --probe 0.9999,0.4",
                   1e-5, [(1 - np.exp(-1)) * np.cos(0.4)], 60000)

    def test_a_corner(self):
        self.meets(f"{ELL} --equation '-laplace(u) = 0' --exact 'hypot(x,y)^(2/3)*sin(2/3*(pi - atan2(y, -x)))' --probe -0.5,0.5",
                   1e-8, [0.5 ** (1 / 3)], 100000)

    @needs("LAPACKE")
    def test_an_eigenvalue_of_a_disc(self):
        got = self.json("eig --geometry 'disc(0,0,1)' --equation '-laplace(u) = 0' --count 1 --accuracy 1e-9")
        self.near(got["eigenvalues"], jn_zeros(0, 1) ** 2, 1e-9)

    def test_measures_of_each_kind(self):
        self.meets("--equation '-laplace(u) = 2*pi^2*sin(pi*x)*sin(pi*y)' --measure 'a = sqrt(integral(u^2))' --measure 'b = maximum(x*u)' "
                   "--measure 'c = flux(u, left)' --measure 'd = at(u_x, 0.2, 0.3)'", 1e-7,
                   [0.5, 0.5792303274, 2, np.pi * np.cos(0.2 * np.pi) * np.sin(0.3 * np.pi)], 100000)

    def test_a_flux_is_refined_by_its_adjoint(self):
        waves = np.pi * np.arange(1, 30, 2)
        for problem, exact in (
                ("--equation 'laplace(u) = 0' --top 'u = x*(1 - x)' --measure 'm = flux(u, bottom)'", sum(16 / waves**3 / np.sinh(waves))),
                ("--equation '-div((1 + u^2)*grad(u)) = 0' --manufacture 'x^2 + x*sin(2*y)' --right 'u_n + 3*u = 0' "
                 "--measure 'm = boundary_integral(u_n, right)'", 2 + (1 - np.cos(2)) / 2)):
            got = self.json(f"{problem} --accuracy 1e-9")
            self.near(got["measures"]["m"], exact, 1e-9)
            self.assertLess(got["unknowns"], 6000)

    @needs("SuiteSparse")
    def test_a_sharp_source_is_integrated_before_it_is_resolved(self):
        """The front is 1/200 thick, and the first cells are 40 times that."""
        got = self.json("--equation '-laplace(u) = 0' --manufacture 'atan(200*(hypot(x + 0.05, y + 0.05) - 0.7))' --probe 0.1,0.15 --accuracy 1e-2")
        self.near([row["value_1"] for row in got["rounds"]], np.arctan(200 * (0.25 - 0.7)), 1e-2)

    @unittest.skipUnless(shutil.which("gmsh"), "needs gmsh")
    def test_each_side_of_a_slit_has_its_own_data(self):
        got = self.json("--geometry 'rectangle(-1,-1,1,1) - line(0,0,1,0)' --equation 'laplace(u) = 0' --probe 0.5,-0.1 "
                        "--exact 'hypot(x, y)^1.5*cos(1.5*(pi - atan2(y, -x)))'")
        self.near(got["probes"], [np.hypot(0.5, 0.1) ** 1.5 * np.cos(1.5 * (2 * np.pi - np.arctan(0.2)))], 1e-4)

    @unittest.skipUnless(shutil.which("gmsh"), "needs gmsh")
    def test_a_manufactured_solution_may_jump_outside_the_domain(self):
        problem = "--equation '-laplace(u) = 0' --manufacture 'hypot(x, y)^2*(pi - atan2(y, -x))' --geometry 'rectangle(-1,-1,1,1){}'"
        self.assertLess(self.json(problem.format(" - rectangle(0,-1,1,0)"))["error_max"], 1e-3)
        self.refused(problem.format(""), "must be continuous")

    def test_a_complex_wave(self):
        got = self.json("--equation \"u'' + 900*u = 0\" --left 'u = 1' --right 'u_n = 30*i*u' --probe 0.7 --accuracy 1e-9 --quiet")
        self.near(got["probes"] + got["probes_imag"], [np.cos(21), np.sin(21)], 0, 1e-9)

    def test_sources_that_lie_on_a_node(self):
        for source in ("exp(-x/1e-7)/1e-7", "exp(-((x - 0.5)/1e-6)^2)/1e-6/sqrt(pi)"):
            self.meets(f"--equation \"-u'' = {source}\" --left 'u_n = 0' --probe 0.7", 1e-6, [0.3], 3000)

    def test_a_jump_at_a_binary_fraction_gets_a_node(self):
        self.meets("--equation '-div(if(x < 0.40625, 1, 100)*grad(u)) = 0' --n 40 --boundary 'u_n = 0' --left u=0 --right u=1 --probe 0.2,0.5",
                   1e-9, [0.2 / (0.40625 + 0.59375 / 100)], 8000)

    def test_what_cannot_be_reached_is_said(self):
        for arguments, reason in (("--equation \"-u'' = exp(x)\" --probe 0.3 --accuracy 1e-16", "rounding"),
                                  ("--equation \"1e-3*u'' + u - u^3 = 0\" --left u=-1 --right u=1 --probe 0.48 --accuracy 1e-3", "ill-conditioned"),
                                  (f"{SMOOTH} --probe 0.3,0.4 --accuracy 1e-10 --max-unknowns 900", "--max-unknowns")):
            done = self.call(f"{arguments} --quiet", exit=1)
            self.assertIn(reason, done.stderr)
            self.assertIn("the error is not known" if reason == "ill-conditioned" else "may still be wrong by", done.stderr)

    def test_a_slit_of_no_width_is_refused(self):
        self.refused("--domain '[-1,1]x[-1,1]' --region 'x < 0 || abs(y) > 0' --equation '-laplace(u) = 1' --accuracy 1e-3 --quiet", "slit")

    def test_the_columns_are_those_of_a_grid(self):
        chosen, named = (self.call(f"poisson2d --accuracy 1e-3 {way} --format csv --quiet").stdout.splitlines()[0]
                         for way in ("", "--discretization fd"))
        self.assertEqual(chosen, named)

    def test_a_box_that_became_a_mesh_is_saved_in_each_format(self):
        peak = "--equation '-laplace(u) = 0' --manufacture 'x + y + hypot(x - 0.5, y - 0.5)^0.5' --n 96 --probe 0.501,0.5 --accuracy 1e-2"
        for suffix in ("npy", "mtx", "dat", "csv", "vtk", "vtu", "msh"):
            self.assertIn(" cells, ", self.call(f"{peak} --output u.{suffix}").stdout)
            if suffix not in ("npy", "mtx"):
                got = self.json(f"--equation '-laplace(u) = 0' --initial @u.{suffix} --solver jacobi --iterations 0 --probe 0.25,0.5 --quiet")
                self.near(got["probes"], [1.25], 1e-3)
        self.near(np.load("u.npy")[[0, -1], [0, -1]], np.array([0, 2]) + 0.5**0.25, 1e-12)


class ThinInTheUnknown(Case):
    def test_a_measure_finds_it(self):
        got = self.json("--equation \"-u'' = 0\" --left u=293 --right u=393 --measure 'L = integral((u > 331.65)*(u < 331.75))' "
                        "--accuracy 1e-4 --quiet")
        self.near(got["measures"]["L"], 0.001, 1e-4)

    def test_a_coefficient_is_not_missed_in_silence(self):
        got = self.json("--equation '-dx(if(abs(u - 331.7) < 0.05, 10, 1)*u_x) = 0' --left u=293 --right u=393 "
                        "--measure 'f = flux(u, left)' --quiet")
        self.assertIsNone(got["measure_errors"]["f"])
        self.assertIn("thinner than a cell", got["warnings"][0])

    def test_nor_is_one_among_the_waves_of_a_long_series(self):
        series = " + ".join(f"sin({k}*x)*cos({k % 11}*y)/{k * k}" for k in range(1, 201))
        for hidden in ("0", "50*(x > 0.9031) - 50*(x > 0.9033)", "1e3*exp(-((x - 0.9031)^2 + (y - 0.9533)^2)/1e-7)"):
            for cells in ("--n 64", "--n 24 --discretization p2"):
                got = self.json(f"--equation '-laplace(u) = {series} + {hidden}' {cells} --probe 0.5,0.5 --quiet")
                self.assertEqual(["has a feature near x = 0.90" in warning for warning in got["warnings"]], [True] * (hidden != "0"), (hidden, cells))

    def test_nor_one_among_many_inclusions_or_fainter_peaks(self):
        discs = " + ".join(f"((x - {k % 10 / 10 + 0.05})^2 + (y - {k // 10 / 10 + 0.05})^2 < 0.03^2)" for k in range(90))
        faint = " + ".join(f"1e-4*exp(-((x - {k / 50})^2 + (y - 0.2)^2)/1e-9)" for k in range(50))
        for others in (discs, f"1 + {faint}"):
            got = self.json(f"--equation '-laplace(u) = {others} + 1e3*((x - 0.9031)^2 + (y - 0.9533)^2 < 1e-7)' --probe 0.5,0.5 --quiet")
            self.assertIn("has a feature near x = 0.903", got["warnings"][0])

    def test_a_curved_layer_leaks_if_it_is_averaged_and_a_plane_one_does_not(self):
        for place, leaks in (("hypot(x - 0.5, y - 0.5)", True), ("x", False)):
            got = self.json(f"--equation '-div(if(abs({place} - 0.2) < 0.001, 1e-3, 1)*grad(u)) = 1' --coefficients average --probe 0.5,0.5 --quiet")
            self.assertEqual(got["probe_errors"][0] is None, leaks, place)

    def test_a_round_conductor_that_cuts_through_cells_has_an_honest_bar(self):
        """In a uniform field it is a dipole."""
        for a, x, y in ((0.17, 0.56, 0.5), (0.11, 0.48, 0.41), (0.086, 0.6, 0.53), (0.19, 0.45, 0.57)):
            field = f"(x - {x})*(1 - 1999/2001*{a}^2/r2)"
            got = self.json(f"--let 'r2 = (x - {x})^2 + (y - {y})^2' --equation 'div(if(r2 < {a}^2, 2000, 1)*grad(u)) = 0' --boundary 'u = {field}' "
                            f"--discretization p2 --probe {x + 1.3 * a},{y} --quiet")
            self.assertLess(abs(got["probes"][0] - 1.3 * a * (1 - 1999 / 2001 / 1.3**2)), 2 * got["probe_errors"][0])

    def test_a_peak_is_found_however_it_is_typed(self):
        """To the rod it is a point source of strength sqrt(pi) at 0.4206."""
        for peak in ("exp(-1e8*(x - 0.4206)*(x - 0.4206))", "cos(x - 0.4206)^2e8", "e^(-1e8*(x - 0.4206)^2)"):
            got = self.json(f"--equation '-u_xx = 1 + 1e4*{peak}' --probe 0.25 --accuracy 1e-4 --quiet")
            self.near(got["probes"][0], 0.25 * 0.75 / 2 + np.sqrt(np.pi) * 0.25 * (1 - 0.4206), 1e-4)

    def test_a_maximum_finds_a_peak_in_x(self):
        got = self.json("--equation \"-u'' = 0\" --measure 'm = maximum(u + exp(-((x - 0.5123)/1e-4)^2))' --accuracy 1e-6 --quiet")
        self.near(got["measures"]["m"], 1, 1e-6)
